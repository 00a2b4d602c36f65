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
    return text +
           (study.remedies.empty()
                ? ". More CPUs do not help; the tasks need less work or later deadlines."
                : fmt::format(". It works with {}.", fmt::join(remedies_of(study), ", or with ")));
}

std::string basis_of(const SizeStudy& study) {
    std::uint64_t fewest = UINT64_MAX;
    double highest = 0;
    const std::string names = sized_where(study, [&](const SizedTask& sized) {
        const bool is_unproved = !sized.obstacle && !sized.is_proved;
        fewest = is_unproved ? std::min(fewest, sized.seen.released) : fewest;
        highest = is_unproved ? std::max(highest, sized.seen.interval().high) : highest;
        return is_unproved;
    });
    return names.empty() ? ""
                         : fmt::format(
                               " For {} that rests on simulation, not proof: {} or more, so under "
                               "{} miss, with 95% confidence.",
                               names, counted(fewest, "job"), probability(highest));
}

std::string caveats_of(const SizeStudy& study) {
    std::string text;
    if (const std::string names = sized_where(study, std::mem_fn(&SizedTask::is_clipped));
        !names.empty()) {
        text +=
            " The headroom of " + names + " is clipped, as a runtime cannot exceed its deadline.";
    }
    if (const std::string names =
            sized_where(study, [](const SizedTask& sized) { return sized.obstacle.has_value(); });
        !names.empty()) {
        text += " Not sized: " + names + '.';
    }
    if (!study.others_that_miss.empty()) {
        text += " Beside them, " + printable(listed(study.others_that_miss)) + " can miss.";
    }
    if (!study.updated.omissions.empty()) {
        text += " That leaves out part of the file; see the warnings.";
    }
    if (study.stock_refusal) {
        constexpr std::array kErrors{"EINVAL", "EPERM", "EBUSY"};
        text += fmt::format(" A stock Linux 6.12 refuses this with {}.",
                            kErrors.at(index_of(study.stock_refusal->cause)));
    }
    return text;
}

std::string kernel_verdict(const SizeStudy& study, const KernelCheck& check) {
    if (!check.unconfirmed) {
        std::uint64_t fewest = UINT64_MAX;
        for (std::size_t index = 0; index < check.seen.size(); ++index) {
            fewest = !study.tasks[index].obstacle ? std::min(fewest, check.seen[index].released)
                                                  : fewest;
        }
        return fmt::format(" Confirmed on {}, by {} or more of each task.", describe(check.kernel),
                           counted(fewest, "job"));
    }
    const SizedTask& sized = study.tasks[*check.unconfirmed];
    const Seen& seen = check.seen[*check.unconfirmed];
    const Duration enough = time_to_confirm(study);
    return fmt::format(
        " The run on {} is too short to confirm that: {} had {}, and {} missed. {}.",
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
            "No reservations are recommended: those that work in simulation {} on {}. Try more "
            "--headroom, or another CPU.",
            !check->refusal ? "miss their targets" : "are refused", describe(check->kernel));
    }
    const std::string target = shared_target(study);
    std::vector<std::string> sizes;
    for (const SizedTask& sized : study.tasks) {
        if (!sized.obstacle) {
            const Task& task = task_of(study, sized);
            sizes.push_back(fmt::format(
                "{} {} ({}{})", printable(task.name), describe(*task.scheduling.reservation),
                percent(bandwidth_of(*task.scheduling.reservation).approximate()),
                target.empty() ? ", for " + target_text(sized.target) : ""));
        }
    }
    const double headroom = study.request.headroom.approximate();
    return fmt::format("For {}{}, give {}, {}.{}{}{}", target.empty() ? "their targets" : target,
                       headroom > 0 ? fmt::format(" with {:.4g}% headroom", headroom * 100) : "",
                       listed(sizes), assumptions_of(study.updated), basis_of(study),
                       caveats_of(study),
                       study.kernel_check ? kernel_verdict(study, *study.kernel_check) : "");
}

}  // namespace cbsim
