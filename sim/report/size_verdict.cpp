#include "cbsim/sim/report/size_verdict.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

/// Empty unless all the tasks have the same target.
std::string shared_target(const SizeStudy& study) {
    const std::string first = describe(study.tasks.front().target);
    return std::ranges::all_of(
               study.tasks, [&](const SizedTask& sized) { return describe(sized.target) == first; })
               ? first
               : "";
}

bool has_obstacle(const SizedTask& sized) { return sized.obstacle.has_value(); }

std::vector<std::string> failing_tasks(const SizeStudy& study) {
    return sized_where(study, [](const SizedTask& sized) {
        return sized.obstacle || !sized.seen.is_within(sized.target);
    });
}

std::vector<std::string> failure_wordings(const SizeStudy& study) {
    const std::string none = "No reservations were found that ";
    const std::string target = shared_target(study);
    const std::vector<std::string> failing = failing_tasks(study);
    std::string claim = none + "meet the targets";
    if (!study.plan) {
        claim += " and pass admission on " + counted(study.updated.platform.cpus, "CPU");
    } else if (!failing.empty()) {
        claim = target.empty()
                    ? none + "meet the targets of " + short_list(failing)
                    : fmt::format("{}let {} run with {}", none, short_list(failing), target);
    }
    const std::string remedy = study.remedies.empty()
                                   ? ""
                                   : ", but the tasks fit with " + describe(study.remedies.front());
    return {claim + remedy, none + "meet the targets" + remedy};
}

/// What most qualifies the sizes, as the end of a sentence. The notes have every such caveat.
std::string main_caveat(const SizeStudy& study) {
    constexpr std::array kErrors{"EINVAL", "EPERM", "EBUSY"};
    if (study.stock_refusal) {
        return fmt::format(", but a stock Linux 6.12 refuses this with {}",
                           kErrors.at(index_of(study.stock_refusal->cause)));
    }
    const auto is_slow = [&](const SizedTask& sized) { return study.is_slow_to_catch_up(sized); };
    if (std::ranges::any_of(study.tasks, is_slow)) {
        return ", but are slow to catch up after a stall";
    }
    if (!study.others_that_miss.empty() && std::ranges::none_of(study.tasks, has_obstacle)) {
        return ", but other tasks miss";
    }
    const auto is_tight = [&](const SizedTask& sized) {
        return !sized.obstacle && has_no_spare_runtime(task_of(study, sized));
    };
    return std::ranges::any_of(study.tasks, is_tight)
               ? ", but leave no room for a real machine's overheads"
               : "";
}

std::vector<std::string> success_wordings(const SizeStudy& study) {
    double bandwidth = 0;
    bool allows_misses = false;
    bool is_proved = true;
    for (const SizedTask& sized : study.tasks) {
        if (!sized.obstacle) {
            bandwidth += share_of(*task_of(study, sized).scheduling.reservation);
            allows_misses = allows_misses || sized.target.misses > 0;
            is_proved = is_proved && sized.is_proved;
        }
    }
    const std::vector<std::string> unsized = sized_where(study, has_obstacle);
    const auto subject = [&](const std::string& names) {
        return unsized.empty() ? "These reservations" : names + " cannot be sized; the others";
    };
    const std::string target = shared_target(study);
    const std::string basis = is_proved ? "" : " in simulation";
    const std::string general = allows_misses ? " meet their targets" : " meet every deadline";
    const std::string claim = allows_misses && !target.empty() ? " give " + target : general;
    const std::size_t cpus = study.updated.platform.cpus;
    const std::string cost =
        fmt::format(", and take {} of {}", percent(bandwidth / static_cast<double>(cpus)),
                    counted(cpus, "CPU"));
    const std::string caveat = main_caveat(study);
    const std::string some = counted(unsized.size(), "task");
    return {subject((unsized.size() == 1 ? "Task " : "Tasks ") + short_list(unsized)) + claim +
                basis + cost + caveat,
            subject(some) + general + basis + cost + caveat,
            subject(some) + general + basis + caveat};
}

}  // namespace

std::string describe(SizeObstacle obstacle) {
    switch (obstacle) {
    case SizeObstacle::NoDeadline:
        return R"(there is no deadline to meet; give the task a "deadline")";
    case SizeObstacle::UnboundedTimes:
        return "the execution or sleep time has no upper bound, so no runtime rules out a miss; "
               "allow some misses with --miss, or give the distribution a \"max\"";
    case SizeObstacle::YieldsWithoutReservation:
        return "a task that yields takes its period from its reservation, and there is none; give "
               "the task a \"reservation\"";
    case SizeObstacle::BeyondWholeCpu:
        break;
    }
    return "not even a whole CPU meets the target; give the task less work or a later deadline, or "
           "leave it out if it has no real deadline";
}

std::string catch_up_text(const SizedTask& sized) {
    return sized.catch_up == kLongestDuration ? "never" : brief(sized.catch_up);
}

std::vector<std::string> size_wordings(const SizeStudy& study) {
    if (!study.is_confirmed) {
        return failure_wordings(study);
    }
    if (const auto& check = study.kernel_check; check && !check->agrees) {
        return {fmt::format(
            "No reservations are recommended: those that work in simulation {} on {}",
            !check->refusal ? "miss their targets" : "are refused", describe(check->kernel))};
    }
    return success_wordings(study);
}

std::vector<std::string> obstacle_notes(const SizeStudy& study) {
    std::map<SizeObstacle, std::vector<std::string>> names;
    for (const SizedTask& sized : study.tasks) {
        if (sized.obstacle) {
            names[*sized.obstacle].push_back(in_quotes(task_of(study, sized).name));
        }
    }
    std::vector<std::string> notes;
    std::ranges::transform(names, std::back_inserter(notes), [&](const auto& entry) {
        return fmt::format("{} cannot be sized{}: {}.", listed(entry.second),
                           has_advice(study) ? ", and will stay as in the file" : "",
                           describe(entry.first));
    });
    return notes;
}

std::vector<std::string> failure_notes(const SizeStudy& study) {
    if (study.is_confirmed) {
        const auto& refusal = study.kernel_check->refusal;
        return {refusal ? *refusal
                        : fmt::format("They were tried there with up to {} of headroom. To try "
                                      "more, add --headroom.",
                                      to_string(study.request.margin))};
    }
    std::vector<std::string> notes = obstacle_notes(study);
    const bool is_explained = std::ranges::any_of(study.tasks, [](const SizedTask& sized) {
        return sized.obstacle == SizeObstacle::BeyondWholeCpu;
    });
    if (!study.plan) {
        notes.push_back(
            with_full_stop("The platform refuses what the tasks need: " + study.refusal));
    } else if (failing_tasks(study).empty()) {
        notes.emplace_back(
            "No test proves that misses are as rare as the target, and a simulation is too short "
            "to show it. Allow more with --miss.");
    }
    std::vector<std::string> remedies;
    std::ranges::transform(study.remedies, std::back_inserter(remedies),
                           [](const SizeRemedy& one) { return describe(one); });
    if (remedies.size() > 1) {
        notes.push_back(fmt::format("The tasks fit with {}.", fmt::join(remedies, ", or with ")));
    } else if (remedies.empty() && !is_explained) {
        notes.push_back((study.most_cpus_tried > 0
                             ? fmt::format("Even {} CPUs do not help. ", study.most_cpus_tried)
                             : "") +
                        "The tasks need less work or later deadlines.");
    }
    return notes;
}

std::string size_verdict(const SizeStudy& study) {
    std::string text = size_wordings(study).front() + assuming_clause(study.updated) + '.';
    if (!has_advice(study)) {
        text += fmt::format(" That is {}. {}", machine_of(study.updated),
                            fmt::join(failure_notes(study), " "));
    }
    return std::string{trimmed(text)};
}

}  // namespace cbsim
