#include "cbsim/sim/formats/foreign/assumptions.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/rules/load.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/formats/foreign/lasting_load.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cbsim {
namespace {

constexpr Wide kUnit = Wide{1} << 40U;

/// In nanoseconds, as reals: loops multiply past any integer.
struct Length {
    double work = 0;
    double alone = 0;
    bool ends = true;
    /// Its timers leave it time to wait for a CPU.
    bool is_paced = true;
};

// One time through the phases, if the task had a CPU to itself. An upper bound.
Length round_of(const Task& task) {
    const auto& reservation = task.scheduling.reservation;
    const double share = reservation ? bandwidth_of(*reservation).approximate() : 1;
    Length round;
    for (const Phase& phase : task.workload->phases) {
        double work = 0;
        double sleep = 0;
        double timers = 0;
        for (const Step& step : phase.body) {
            const Duration length = step.kind == StepKind::Yield && reservation
                                        ? reservation->period
                                        : bounds_of(step.length).planned;
            double& wait = step.kind == StepKind::Timer ? timers : sleep;
            (is_work(step.kind) ? work : wait) += real_ns(length);
        }
        const auto passes = static_cast<double>(phase.loop.value_or(1));
        round.work += passes * work;
        const double own = work / std::min(share, 1.0) + sleep;
        const bool ends_after_timer = timers > 0 && phase.body.back().kind != StepKind::Timer &&
                                      phase.loop && task.workload->loop;
        round.alone += passes * std::max(own, timers) + (ends_after_timer ? own : 0);
        round.ends = round.ends && phase.loop;
        round.is_paced = round.is_paced && phase.body.back().kind == StepKind::Timer;
    }
    return round;
}

Duration saturated(double ns) {
    return Duration{std::llround(std::min(ns, real_ns(kLongestDuration) / 2))};
}

// Whole hyperperiods if they are short, and never so long that the run is slow.
Duration span_for(const std::vector<Duration>& periods) {
    constexpr double kMostJobs = 20e6;
    const auto longest = real_ns(std::ranges::max(periods));
    const Duration limit = saturated(1000 * longest);
    Wide hyperperiod = 1;
    double rate = 0;
    for (const Duration period : periods) {
        rate += 1 / real_ns(period);
        if (hyperperiod <= limit.ns()) {
            hyperperiod *=
                period.ns() / std::gcd(static_cast<std::int64_t>(hyperperiod), period.ns());
        }
    }
    const auto whole = static_cast<double>(hyperperiod);
    const double wanted =
        hyperperiod <= limit.ns() ? whole * std::ceil(10 * longest / whole) : 100 * longest;
    return saturated(std::min(wanted, kMostJobs / rate));
}

}  // namespace

std::size_t assumed_cpus(const Scenario& scenario, Bandwidth fill) {
    // Shares that fill their CPUs exactly may add up to a little more as reals.
    constexpr double kRounding = 1e-9;
    const double needed =
        std::ceil(lasting_load(scenario, fill.approximate()) / fill.approximate() - kRounding);
    return std::clamp<std::size_t>(static_cast<std::size_t>(std::max(needed, 1.0)), 1,
                                   std::min(scenario.tasks.size(), kMaxCpus));
}

bool pin_if_nothing_fits(Scenario& scenario) {
    try {
        Scenario trial = scenario;
        trial.platform.rules = Rules::Textbook;
        trial.platform.admission = AdmissionAction::Off;
        make_plan(std::move(trial));
        return false;
    } catch (const Refusal&) {
        std::vector<Task*> order;
        std::ranges::transform(scenario.tasks, std::back_inserter(order),
                               [](Task& task) { return &task; });
        std::ranges::stable_sort(order, std::greater{}, [&](const Task* task) {
            return std::pair{task->cpu.has_value(), load_of(*task, scenario.duration)};
        });
        std::vector<Wide> loads(scenario.platform.cpus);
        for (Task* task : order) {
            const auto lightest =
                static_cast<std::size_t>(std::ranges::min_element(loads) - loads.begin());
            task->cpu = task->cpu.value_or(id_at<CpuId>(lightest));
            loads[index_of(*task->cpu)] += load_of(*task, scenario.duration).scaled(kUnit);
        }
        return true;
    }
}

Duration assumed_duration(const Scenario& scenario) {
    std::vector<Duration> periods;
    Duration last_start;
    Length finite;
    for (const Task& task : scenario.tasks) {
        const Workload& workload = *task.workload;
        const Length round = round_of(task);
        last_start = std::max(last_start, workload.offset);
        if (workload.loop && round.ends) {
            const auto rounds = static_cast<double>(*workload.loop);
            finite.work += rounds * round.work;
            finite.alone = interacts(workload) ? finite.alone + rounds * round.alone
                                               : std::max(finite.alone, rounds * round.alone);
            finite.is_paced = finite.is_paced && round.is_paced;
        } else {
            periods.push_back(
                fixed_period(workload).value_or(std::max(saturated(round.alone), 1_ns)));
        }
    }
    // Graham's bound: a task waits only while every CPU is busy.
    const std::size_t cpus = scenario.platform.cpus;
    const double waits = scenario.tasks.size() > cpus ? finite.work / static_cast<double>(cpus) : 0;
    const Duration to_end =
        1_ms * ((saturated(finite.is_paced ? std::max(finite.alone, waits) : finite.alone + waits) +
                 1_ms - 1_ns) /
                1_ms);
    return std::min(last_start + std::max(to_end, periods.empty() ? 1_ms : span_for(periods)),
                    kLongestDuration);
}

}  // namespace cbsim
