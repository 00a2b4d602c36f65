// What the recommended sizes include, rest on and leave open.

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

std::string additions_of(const SizeStudy& study) {
    const Platform& platform = study.updated.platform;
    const SizeRequest& request = study.request;
    Duration slack;
    Duration growth;
    Duration rounding;
    for (const SizedTask& sized : study.tasks) {
        slack = std::max(slack, sized.slack);
        growth = std::max(growth, sized.growth);
        rounding = std::max(rounding, rounding_of(study, sized));
    }
    std::vector<std::string> parts;
    if (platform.allowance > 0_ns) {
        parts.push_back(to_string(platform.allowance) +
                        " for a real machine's overheads (the allowance)");
    }
    if (analysis::has_costs(platform)) {
        parts.emplace_back("the stated costs of switches, wake-ups and interrupts");
    }
    if (request.headroom > Bandwidth{}) {
        parts.push_back(fmt::format("{:.4g}% of headroom", request.headroom.approximate() * 100));
    }
    if (request.margin > 0_ns) {
        parts.push_back(to_string(request.margin) + " of headroom");
    }
    if (slack > 0_ns) {
        parts.push_back("up to " + brief(slack) + " to catch up after a stall");
    }
    if (growth > 0_ns) {
        parts.push_back("up to " + brief(growth) +
                        " because smaller runtimes missed in simulation");
    }
    if (rounding > 0_ns) {
        parts.push_back(fmt::format("up to {} {}", brief(rounding), kWhyRounding));
    }
    return parts.empty() ? "" : fmt::format("Added to the runtimes: {}.", fmt::join(parts, "; "));
}

std::string catching_up_of(const SizeStudy& study) {
    const auto target = study.catch_up_target();
    const std::string slow = listed(sized_where(
        study, [&](const SizedTask& sized) { return study.is_slow_to_catch_up(sized); }));
    const std::string reclaimers = listed(sized_where(study, [&](const SizedTask& sized) {
        return !sized.obstacle && task_of(study, sized).scheduling.reservation->reclaim;
    }));
    const std::string text = "\"catches up\" is the time to clear the backlog of a " +
                             to_string(study.request.stall) + " stall";
    const std::string reclaiming =
        reclaimers.empty() ? "" : " That counts on reclaiming by " + reclaimers + '.';
    if (!target) {
        return text + "; --catch-up TIME sets a target." + reclaiming;
    }
    if (!slow.empty()) {
        return fmt::format("{}. There is no bandwidth left for {} to do that within {}.{}", text,
                           slow, to_string(*target), reclaiming);
    }
    return fmt::format("{}; the target is {} (--catch-up).{}", text, to_string(*target),
                       reclaiming);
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
    return ends.empty()
               ? ""
               : "Counted from the start of its chain, each job ends in time: " + listed(ends) +
                     '.';
}

std::string basis_of(const SizeStudy& study) {
    double highest = 0;
    const std::string names = listed(sized_where(study, [&](const SizedTask& sized) {
        const bool is_unproved = !sized.obstacle && !sized.is_proved;
        highest = is_unproved ? std::max(highest, sized.seen.interval().high) : highest;
        return is_unproved;
    }));
    return names.empty() ? ""
                         : fmt::format(
                               "For {} this rests on simulation, not proof: under {} of jobs miss, "
                               "with 95% confidence.",
                               names, probability(highest));
}

std::string alternatives_of(const SizeStudy& study) {
    constexpr std::string_view kBenefit =
        ". Unlike priorities, reservations also protect each thread from another that overruns.";
    const auto is_fixed = [](const SizedTask& sized) {
        return sized.present && has_priority(sized.present->policy);
    };
    if (study.present_policies_serve && std::ranges::any_of(study.tasks, is_fixed)) {
        return fmt::format("In simulation the present FIFO priorities serve as well{}", kBenefit);
    }
    std::vector<std::string> priorities;
    for (std::size_t index = 0; index < study.fifo_priorities.size(); ++index) {
        priorities.push_back(fmt::format("{} at priority {}",
                                         printable(task_of(study, study.tasks[index]).name),
                                         study.fifo_priorities[index]));
    }
    return priorities.empty()
               ? ""
               : fmt::format("In simulation SCHED_FIFO would serve as well, with {}{}",
                             listed(priorities), kBenefit);
}

void add_caveats(const SizeStudy& study, std::vector<std::string>& notes) {
    if (const std::string names = listed(sized_where(study, &SizedTask::is_clipped));
        !names.empty()) {
        notes.push_back("The headroom of " + names +
                        " is clipped, as a runtime cannot exceed its deadline.");
    }
    std::ranges::copy(obstacle_notes(study), std::back_inserter(notes));
    const auto is_tight = [&](const SizedTask& sized) {
        return !sized.obstacle && has_no_spare_runtime(task_of(study, sized));
    };
    if (const std::string names = listed(sized_where(study, is_tight)); !names.empty()) {
        notes.push_back("Warning: the runtime of " + names +
                        " just equals the longest job, which leaves nothing for a real machine's "
                        "overheads. To size for this machine, add --config this-machine.");
    }
    if (!study.others_that_miss.empty()) {
        notes.push_back("Of the tasks that were not sized, " +
                        printable(listed(study.others_that_miss)) + " missed in simulation.");
    }
    if (!study.updated.omissions.empty()) {
        notes.emplace_back("Part of the file was left out of all this; the warnings say which.");
    }
    if (study.stock_refusal) {
        notes.push_back(with_full_stop("On a stock Linux 6.12: " + study.stock_refusal->message));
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

}  // namespace

std::vector<std::string> advice_notes(const SizeStudy& study) {
    std::vector<std::string> notes{additions_of(study), catching_up_of(study), chains_of(study),
                                   basis_of(study), alternatives_of(study)};
    add_caveats(study, notes);
    if (study.kernel_check && study.kernel_check->agrees) {
        notes.push_back(kernel_verdict(study, *study.kernel_check));
    }
    std::erase(notes, "");
    return notes;
}

std::vector<std::string> size_notes(const SizeStudy& study) {
    std::vector<std::string> notes = advice_notes(study);
    notes.insert(notes.begin(), "That is " + machine_of(study.updated) + '.');
    return notes;
}

}  // namespace cbsim
