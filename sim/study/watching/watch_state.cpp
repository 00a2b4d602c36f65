#include "cbsim/sim/study/watching/watch_state.hpp"

#include "cbsim/sim/formats/deploy/lasting_forms.hpp"
#include "cbsim/sim/study/calibration/calibration.hpp"
#include "cbsim/sim/study/watching/budget_samples.hpp"

#include <algorithm>

namespace cbsim {
namespace {

// A thread that has all that its reservation gives, and never catches up, may need any amount more.
std::optional<Duration> need_of(const WatchedThread& thread) {
    if (thread.counts) {
        return thread.is_longest_unfinished &&
                       thread.counts->throttles > 1 + thread.counts->overruns
                   ? std::nullopt
                   : std::optional{thread.counts->longest_job};
    }
    const auto& reservation = thread.scheduling.reservation;
    if (!thread.used || !thread.task || !thread.rule.period ||
        (reservation && OverrunCounter::is_exhausted(*thread.used, *reservation))) {
        return std::nullopt;
    }
    return Duration{static_cast<std::int64_t>(thread.used->scaled(thread.rule.period->ns()))};
}

Duration runtime_for(Duration need, const WatchedThread& thread, Duration allowance) {
    constexpr Duration kStep = 10_us;
    const Duration runtime = (need + need * kProposalMarginPercent / 100) /
                                 periods_in_job(thread.rule, *thread.scheduling.reservation) +
                             allowance;
    return kStep * ((runtime - 1_ns) / kStep + 1);
}

// A measured job includes what the kernel charged it, so it may exceed the design by the allowance.
std::optional<WatchFinding> judge_times(const WatchedThread& thread, const Plan* plan) {
    const Duration stated = plan != nullptr ? plan->setup.platform.allowance : 0_ns;
    const Duration allowance = stated > 0_ns ? stated : kStockAllowance;
    const auto need = need_of(thread);
    const auto designed = thread.task
                              ? execution_time(*plan->scenario.tasks[*thread.task].workload).longest
                              : std::nullopt;
    const bool has_outgrown = need && designed && *need > *designed + allowance;
    if (!has_outgrown && thread.overruns() == 0) {
        return std::nullopt;
    }
    WatchFinding finding{has_outgrown ? WatchFinding::Kind::Outgrown : WatchFinding::Kind::Overruns,
                         thread.task,
                         {},
                         need};
    if (const auto& reservation = thread.scheduling.reservation; need && reservation) {
        // If even the longest job fits, jobs ran out of budget by coming too close together. A
        // slightly longer runtime would not stop that.
        const bool fits = thread.counts && !has_outgrown &&
                          *need / periods_in_job(thread.rule, *reservation) < reservation->runtime;
        const Duration runtime = runtime_for(*need, thread, allowance);
        finding.runtime =
            !fits && runtime > reservation->runtime ? std::optional{runtime} : std::nullopt;
    }
    return finding;
}

std::optional<WatchFinding::Kind> judge_settings(const WatchedThread& thread, const Setup& setup) {
    const PlacedTask& task = setup.tasks[*thread.task];
    if (thread.is_newcomer || is_adaptive(task.scheduling)) {
        return std::nullopt;
    }
    if (thread.scheduling != task.scheduling) {
        return WatchFinding::Kind::OtherSettings;
    }
    const std::size_t cpus = confining_cpus(task, setup).size();
    return cpus > 0 && !thread.cpus.empty() && thread.cpus.size() != cpus
               ? std::optional{WatchFinding::Kind::OtherCpus}
               : std::nullopt;
}

}  // namespace

std::optional<double> WatchedThread::budget_used() const {
    if (!used || !scheduling.reservation) {
        return std::nullopt;
    }
    return used->approximate() / bandwidth_of(*scheduling.reservation).approximate();
}

std::vector<WatchFinding> findings_of(const WatchState& state, const Plan* plan) {
    std::vector<WatchFinding> findings;
    for (std::size_t task = 0; task < state.is_vacant.size(); ++task) {
        if (state.is_vacant[task] && !is_ordinary(plan->setup.tasks[task].scheduling.policy)) {
            findings.push_back({WatchFinding::Kind::Missing, task});
        }
    }
    // Of a task's several lives, the one that needs most speaks for all.
    const auto add = [&](const WatchFinding& finding) {
        const auto same = std::ranges::find_if(findings, [&](const WatchFinding& other) {
            return finding.task && other.task == finding.task &&
                   (other.kind == finding.kind ||
                    std::min(other.kind, finding.kind) >= WatchFinding::Kind::Outgrown);
        });
        if (same == findings.end()) {
            findings.push_back(finding);
        } else if (finding.need >= same->need) {
            *same = finding;
        }
    };
    for (std::size_t index = 0; index < state.threads.size(); ++index) {
        const WatchedThread& thread = state.threads[index];
        if (const auto kind = thread.task ? judge_settings(thread, plan->setup) : std::nullopt) {
            add({*kind, thread.task, index});
        }
        if (auto finding = judge_times(thread, plan)) {
            finding->thread = index;
            add(*finding);
        }
    }
    return findings;
}

bool is_healthy(const WatchState& state, const std::vector<WatchFinding>& findings) {
    return state.forgotten_with_fault == 0 &&
           std::ranges::none_of(state.threads, &WatchedThread::has_fault) &&
           std::ranges::all_of(findings, [](const WatchFinding& one) {
               return one.kind == WatchFinding::Kind::Outgrown;
           });
}

}  // namespace cbsim
