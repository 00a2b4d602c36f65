#include "cbsim/sim/report/size_verdict.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

const Task& task_of(const SizeStudy& study, const SizedTask& sized) {
    return study.updated.tasks[index_of(sized.task)];
}

std::string target_text(const Target& target) {
    return (target.misses > 0 ? "at most " + probability(target.misses) + " misses" : "no miss") +
           (target.latency ? " and a latency of at most " + to_string(*target.latency) : "");
}

/// Empty unless all have the same.
std::string shared_target(const SizeStudy& study) {
    const std::string first = target_text(study.tasks.front().target);
    return std::ranges::all_of(
               study.tasks,
               [&](const SizedTask& sized) { return target_text(sized.target) == first; })
               ? first
               : "";
}

template <class Test>
std::string sized_where(const SizeStudy& study, Test test) {
    std::vector<std::string> names;
    for (const SizedTask& sized : study.tasks) {
        if (test(sized)) {
            names.push_back(printable(task_of(study, sized).name));
        }
    }
    return listed(names);
}

std::string failure_verdict(const SizeStudy& study) {
    const std::string target = shared_target(study);
    const std::string failing = sized_where(study, [](const SizedTask& sized) {
        return sized.obstacle || !sized.seen.is_within(sized.target);
    });
    std::string text =
        fmt::format("No reservations were found that give {} {}, {}",
                    failing.empty() || !study.plan ? "these tasks" : failing,
                    target.empty() ? "their targets" : target, assumptions_of(study.updated));
    if (!study.plan) {
        text += ": the platform does not admit what they need";
    } else if (failing.empty()) {
        text += ": no test shows so rare a miss, and a simulation cannot";
    }
    for (const SizedTask& sized : study.tasks) {
        if (sized.obstacle == SizeObstacle::BeyondWholeCpu) {
            return fmt::format(
                "{}. Task {} cannot be sized: {}. If it has no real deadline, remove it.", text,
                in_quotes(task_of(study, sized).name), describe(*sized.obstacle));
        }
    }
    if (!study.remedies.empty()) {
        return fmt::format("{}. It works with {}.", text,
                           fmt::join(remedies_of(study), ", or with "));
    }
    return fmt::format("{}. {}The tasks need less work or later deadlines.", text,
                       study.most_cpus_tried > 0
                           ? fmt::format("Even {} CPUs do not help. ", study.most_cpus_tried)
                           : "");
}

std::string additions_of(const SizeStudy& study) {
    const Platform& platform = study.updated.platform;
    const SizeRequest& request = study.request;
    std::vector<std::string> parts;
    if (platform.allowance > 0_ns) {
        parts.push_back("the platform's allowance of " + to_string(platform.allowance));
    }
    if (analysis::has_costs(platform)) {
        parts.emplace_back("the stated overheads");
    }
    if (request.headroom > Bandwidth{}) {
        parts.push_back(fmt::format("{:.4g}% of headroom", request.headroom.approximate() * 100));
    }
    if (request.margin > 0_ns) {
        parts.push_back(to_string(request.margin) + " of headroom");
    }
    if (std::ranges::any_of(study.tasks, [](const SizedTask& one) { return one.slack > 0_ns; })) {
        parts.emplace_back("slack to catch up");
    }
    return parts.empty() ? "" : "\"added\" is " + listed(parts) + '.';
}

std::string catching_up_of(const SizeStudy& study) {
    const auto target = study.catch_up_target();
    const std::string slow = sized_where(
        study, [&](const SizedTask& sized) { return study.is_slow_to_catch_up(sized); });
    const std::string reclaimers = sized_where(study, [&](const SizedTask& sized) {
        return !sized.obstacle && task_of(study, sized).scheduling.reservation->reclaim;
    });
    std::string text = "\"catches up\" is after a stall of " + to_string(study.request.stall);
    if (!target) {
        return text + "; --catch-up TIME sets a target for it.";
    }
    if (!slow.empty()) {
        return fmt::format("{}. There is no bandwidth left for {} to do that within {}.", text,
                           slow, to_string(*target));
    }
    return fmt::format("{}; the target is {} (--catch-up).{}", text, to_string(*target),
                       reclaimers.empty() ? "" : " It counts on reclaiming by " + reclaimers + '.');
}

std::string chains_of(const SizeStudy& study) {
    std::vector<std::string> ends;
    for (const SizedTask& sized : study.tasks) {
        if (sized.target.latency && !sized.obstacle) {
            const bool is_assumed = sized.target.is_latency_assumed ||
                                    task_of(study, sized).workload->is_deadline_assumed;
            ends.push_back(
                fmt::format("{} within {}{} (at most {} in simulation)",
                            printable(task_of(study, sized).name), is_assumed ? "the assumed " : "",
                            to_string(*sized.target.latency), brief(sized.seen.latency)));
        }
    }
    if (study.chains_overlap) {
        return "No sizes were found that keep each chain within its period, so one cycle may "
               "overlap the next.";
    }
    return ends.empty() ? "" : "From the start of its chain, each job ends: " + listed(ends) + '.';
}

std::string basis_of(const SizeStudy& study) {
    double highest = 0;
    const std::string names = sized_where(study, [&](const SizedTask& sized) {
        const bool is_unproved = !sized.obstacle && !sized.is_proved;
        highest = is_unproved ? std::max(highest, sized.seen.interval().high) : highest;
        return is_unproved;
    });
    return names.empty()
               ? ""
               : fmt::format(
                     "For {} this rests on simulation, not proof: under {} miss, with 95% "
                     "confidence.",
                     names, probability(highest));
}

std::string alternatives_of(const SizeStudy& study) {
    constexpr std::string_view kBenefit =
        "; reservations also protect each thread from another that overruns.";
    const auto is_fixed = [](const SizedTask& sized) {
        return sized.present && has_priority(sized.present->policy);
    };
    if (study.present_policies_serve && std::ranges::any_of(study.tasks, is_fixed)) {
        return fmt::format("In simulation the present FIFO priorities serve as well{}", kBenefit);
    }
    std::vector<std::string> priorities;
    for (std::size_t index = 0; index < study.fifo_priorities.size(); ++index) {
        priorities.push_back(fmt::format("{} at {}",
                                         printable(task_of(study, study.tasks[index]).name),
                                         study.fifo_priorities[index]));
    }
    return priorities.empty()
               ? ""
               : fmt::format("In simulation SCHED_FIFO would serve as well, with {}{}",
                             listed(priorities), kBenefit);
}

void add_caveats(const SizeStudy& study, std::vector<std::string>& notes) {
    if (const std::string names = sized_where(study, std::mem_fn(&SizedTask::is_clipped));
        !names.empty()) {
        notes.push_back("The headroom of " + names +
                        " is clipped, as a runtime cannot exceed its deadline.");
    }
    for (const SizedTask& sized : study.tasks) {
        if (sized.obstacle) {
            notes.push_back(fmt::format("Not sized: {}, as {}.",
                                        printable(task_of(study, sized).name),
                                        describe(*sized.obstacle)));
        }
    }
    if (const std::string names = sized_where(study,
                                              [&](const SizedTask& sized) {
                                                  return !sized.obstacle &&
                                                         caution_for(task_of(study, sized));
                                              });
        !names.empty()) {
        notes.push_back("Warning: the runtime of " + names +
                        " just equals its longest job, and a real machine charges its overheads to "
                        "the budget; for one, size with --config this-machine.");
    }
    if (!study.others_that_miss.empty()) {
        notes.push_back("Beside them, " + printable(listed(study.others_that_miss)) + " can miss.");
    }
    if (!study.updated.omissions.empty()) {
        notes.emplace_back("That leaves out part of the file; see the warnings.");
    }
    if (study.stock_refusal) {
        notes.push_back("On a stock Linux 6.12: " + study.stock_refusal->message);
    }
}

std::string kernel_verdict(const SizeStudy& study, const KernelCheck& check) {
    if (!check.unconfirmed) {
        std::uint64_t fewest = UINT64_MAX;
        for (std::size_t index = 0; index < check.seen.size(); ++index) {
            fewest = !study.tasks[index].obstacle ? std::min(fewest, check.seen[index].released)
                                                  : fewest;
        }
        return fmt::format("Confirmed on {}, by {} or more of each task.", describe(check.kernel),
                           counted(fewest, "job"));
    }
    const SizedTask& sized = study.tasks[*check.unconfirmed];
    const Seen& seen = check.seen[*check.unconfirmed];
    const Duration enough = time_to_confirm(study);
    return fmt::format(
        "The run on {} is too short to confirm that: {} had {}, and {} missed. {}.",
        describe(check.kernel), printable(task_of(study, sized).name),
        counted(seen.released, "job"), seen.misses == 0 ? "none" : std::to_string(seen.misses),
        task_of(study, sized).workload->jobs.empty()
            ? "Try --duration " + to_string(enough > check.duration ? enough : check.duration * 4)
            : fmt::format("It takes {} jobs or more, so list more of them",
                          jobs_to_confirm(sized.target)));
}

struct RemedyText {
    std::string operator()(remedy::NoTick /*change*/) const { return "HRTICK_DL (--set tick=0)"; }
    std::string operator()(remedy::OtherMode change) const {
        return change.mode == Mode::Global ? "global scheduling (--mode global)"
                                           : "partitioning (--mode partitioned)";
    }
    std::string operator()(remedy::MoreCpus change) const {
        return fmt::format("{0} CPUs (--cpus {0})", change.cpus);
    }
};

}  // namespace

std::string describe(SizeObstacle obstacle) {
    switch (obstacle) {
    case SizeObstacle::NoDeadline:
        return R"(it has no deadline; add "deadline")";
    case SizeObstacle::UnboundedTimes:
        return "its times have no upper bound, so no runtime rules out a miss; pass --miss, or "
               "give its distribution a \"max\"";
    case SizeObstacle::YieldsWithoutReservation:
        return "it yields, and has no reservation to give it a period; add one";
    case SizeObstacle::BeyondWholeCpu:
        break;
    }
    return "no reservation meets its target, not even a whole CPU; it needs less work or a later "
           "deadline";
}

std::vector<std::string> remedies_of(const SizeStudy& study) {
    std::vector<std::string> texts;
    std::ranges::transform(study.remedies, std::back_inserter(texts),
                           [](const SizeRemedy& one) { return std::visit(RemedyText{}, one); });
    return texts;
}

std::string catch_up_text(const SizedTask& sized) {
    return sized.catch_up == kLongestDuration ? "never" : brief(sized.catch_up);
}

bool is_recommended(const SizeStudy& study, const SizedTask& sized) {
    return study.is_confirmed && !sized.obstacle &&
           (!study.kernel_check || study.kernel_check->agrees);
}

std::optional<std::string> caution_for(const Task& task) {
    const Duration spare =
        task.scheduling.reservation->runtime - execution_time(*task.workload).planned;
    if (spare < 0_ns || spare > linux_cbs::kResolution * 3) {
        return std::nullopt;
    }
    return "the runtime just equals its longest job, and a real machine charges its overheads to "
           "the budget; add --headroom, or confirm with --backend vm";
}

std::string size_verdict(const SizeStudy& study) {
    if (!study.is_confirmed) {
        return failure_verdict(study);
    }
    if (const auto& check = study.kernel_check; check && !check->agrees) {
        return fmt::format(
            "No reservations are recommended: those that work in simulation {} on {}, with up to "
            "{} of headroom.",
            !check->refusal ? "miss their targets" : "are refused", describe(check->kernel),
            to_string(study.request.margin));
    }
    double bandwidth = 0;
    bool allows_misses = false;
    for (const SizedTask& sized : study.tasks) {
        const auto& reservation = task_of(study, sized).scheduling.reservation;
        bandwidth += sized.obstacle ? 0 : bandwidth_of(*reservation).approximate();
        allows_misses = allows_misses || sized.target.misses > 0;
    }
    const std::size_t cpus = study.updated.platform.cpus;
    const std::string target = shared_target(study);
    const bool is_partial = std::ranges::any_of(
        study.tasks, [](const SizedTask& sized) { return sized.obstacle.has_value(); });
    constexpr std::array kErrors{"EINVAL", "EPERM", "EBUSY"};
    const std::string refusal = study.stock_refusal
                                    ? fmt::format(" A stock Linux 6.12 refuses this with {}.",
                                                  kErrors.at(index_of(study.stock_refusal->cause)))
                                    : "";
    return fmt::format(
        "{} {}, and take {} of {}{}.{}",
        is_partial ? "Not every task has a size. The others' reservations" : "These reservations",
        !allows_misses ? "meet every deadline"
                       : "give " + (target.empty() ? "each task its target" : target),
        percent(bandwidth / static_cast<double>(cpus)), counted(cpus, "CPU"),
        assuming_clause(study.updated), refusal);
}

std::vector<std::string> size_notes(const SizeStudy& study) {
    // The verdict has the scenario's own assumptions.
    const Scenario machine{.platform = study.updated.platform,
                           .assumes_cpus = study.updated.assumes_cpus};
    std::vector<std::string> notes{"That is " + assumptions_of(machine) + '.',
                                   additions_of(study),
                                   catching_up_of(study),
                                   chains_of(study),
                                   basis_of(study),
                                   alternatives_of(study)};
    add_caveats(study, notes);
    if (study.kernel_check && study.kernel_check->agrees) {
        notes.push_back(kernel_verdict(study, *study.kernel_check));
    }
    std::erase(notes, "");
    return notes;
}

}  // namespace cbsim
