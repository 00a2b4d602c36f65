#include "cbsim/sim/linux/apply/throttle_alarm.hpp"

#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/report/wording.hpp"
#include "cbsim/sim/study/watching/job_meter.hpp"

#include <fmt/core.h>

#include <utility>

namespace cbsim::real {

ThrottleAlarm::ThrottleAlarm(const Plan& plan) {
    for (std::size_t task = 0; task < plan.setup.tasks.size(); ++task) {
        const auto& reservation = plan.setup.tasks[task].scheduling.reservation;
        states_.push_back(
            {reservation && periods_in_job(rule_of(plan.scenario, task), *reservation) > 1});
    }
}

std::vector<std::string> ThrottleAlarm::check(const Applier& applier) {
    std::vector<std::string> warnings;
    ration_.spend_if_due(read_clock(CLOCK_MONOTONIC), [&] {
        for (std::size_t index = 0; index < states_.size(); ++index) {
            const PlacedTask& task = applier.setup().tasks[index];
            const auto thread = applier.thread_of(index);
            if (auto warning = thread && task.scheduling.reservation
                                   ? check(task, *thread, states_[index])
                                   : std::nullopt) {
                warnings.push_back(*std::move(warning));
            }
        }
    });
    return warnings;
}

// Each warning about a task is followed by twice as long a silence as the last.
std::optional<std::string> ThrottleAlarm::check(const PlacedTask& task, Tid thread,
                                                TaskState& state) {
    constexpr std::uint64_t kOverrunsToWarn = 3;
    constexpr Duration kLongestStretch = 120_s;
    const Reservation& reservation = *task.scheduling.reservation;
    const auto sample = BudgetProbe{thread, true}.sample();
    if (!sample || sample->at < state.quiet_until) {
        return std::nullopt;
    }
    if (std::exchange(state.thread, thread) != thread || !state.since ||
        sample->at - state.since->at > kLongestStretch) {
        state.counter = {};
        state.since = sample;
    }
    state.counter.add(*sample, reservation);
    if (state.counter.count() < kOverrunsToWarn) {
        return std::nullopt;
    }
    const Bandwidth used{sample->cpu_time - state.since->cpu_time, sample->at - state.since->at};
    state.since.reset();
    if (state.is_split && !OverrunCounter::is_exhausted(used, reservation)) {
        return std::nullopt;
    }
    state.quiet_until = sample->at + state.quiet_for;
    state.quiet_for = std::min(state.quiet_for * 2, 3600_s);
    return fmt::format(
        "thread {0} of task {1} is throttled again and again: it needs more than its runtime of "
        "{2}, so its jobs may be late. `sudo cbsim watch --pid {0} --duration 10s` measures how "
        "much more",
        static_cast<int>(thread), in_quotes(task.name), brief(reservation.runtime));
}

}  // namespace cbsim::real
