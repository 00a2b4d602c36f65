// After a stall, a task has the jobs of that time to make up, and only its spare bandwidth to do it
// with. A demand of u and a bandwidth of b need stall * u / (b - u).

#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/study/advice/refute.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <cmath>

namespace cbsim {
namespace {

/// The mean work that comes in a period of its reservation. Empty if a stall leaves no backlog.
std::optional<double> work_per_period(const SizeStudy& study, const SizedTask& sized) {
    const Task& task = study.updated.tasks[index_of(sized.task)];
    const auto demand = sized.obstacle || study.updated.platform.late_jobs == LateJobs::Drop
                            ? std::nullopt
                            : analysis::mean_demand(analysis::as_sporadic(*task.workload));
    return demand ? std::optional{*demand * real_ns(task.scheduling.reservation->period)}
                  : std::nullopt;
}

class FirstRests final : public EventSink {
public:
    FirstRests(std::size_t tasks, Instant from) : times(tasks), from_{from} {}

    void record(const Event& event) override {
        if (event.kind == EventKind::Block && event.detail == Detail::Idle && event.at >= from_) {
            auto& time = times[index_of(event.task)];
            time = time.value_or(event.at - from_);
        }
    }

    /// By task: how long after `from` it first has no job.
    std::vector<std::optional<Duration>> times;

private:
    Instant from_;
};

// What a task can reclaim depends on the others, so the stall is simulated, as an interrupt that no
// budget pays for.
std::vector<std::optional<Duration>> rests_after_stall(const SizeStudy& study) {
    constexpr std::uint64_t kMostBatches = 1'000'000;
    const Duration stall = study.request.stall;
    Plan plan = spending_allowance(*study.plan);
    plan.setup.platform.interrupts = {{"stall", {}, kLongestDuration, stall}};
    plan.setup.platform.interrupt_accounting = true;
    plan.setup.duration = plan.scenario.duration = stall * 200;
    FirstRests rests{plan.setup.tasks.size(), Instant{stall}};
    simulate(plan, {.sinks = {&rests}, .keep_going = work_limit(kMostBatches)});
    return rests.times;
}

}  // namespace

Duration runtime_to_catch_up(const SizeStudy& study, const SizedTask& sized, Duration within) {
    const auto work = work_per_period(study, sized);
    const double runtime = work ? *work * (1 + real_ns(study.request.stall) / real_ns(within)) +
                                      real_ns(sized.overhead)
                                : 0;
    return 1_us * static_cast<std::int64_t>(std::ceil(std::min(runtime, 1e17) / 1000 - 1e-6));
}

void time_catching_up(SizeStudy& study) {
    std::vector<std::optional<Duration>> rests;
    for (SizedTask& sized : study.tasks) {
        const auto work = work_per_period(study, sized);
        if (!work) {
            continue;
        }
        const Reservation& reservation =
            *study.updated.tasks[index_of(sized.task)].scheduling.reservation;
        const double spare = real_ns(reservation.runtime - sized.overhead) - *work;
        const double time = spare > 0 ? real_ns(study.request.stall) * *work / spare : HUGE_VAL;
        sized.catch_up = Duration{std::llround(std::min(time, real_ns(kLongestDuration)))};
        if (reservation.reclaim) {
            rests = rests.empty() ? rests_after_stall(study) : rests;
            sized.catch_up =
                std::min(*sized.catch_up, rests[index_of(sized.task)].value_or(kLongestDuration));
        }
    }
}

}  // namespace cbsim
