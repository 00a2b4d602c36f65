#include "cbsim/sim/linux/live/trial.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/calibrate/load.hpp"
#include "cbsim/sim/linux/live/keeper.hpp"
#include "cbsim/sim/linux/live/recorder.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <algorithm>

namespace cbsim::real {
namespace {

/// A thread's start and its end are no jobs, so this much of each is left out.
constexpr Duration kEdge = 300_ms;
constexpr Duration kLongestWaitForThreads = 30_s;

/// Holds each burst back until it is clear that its thread was not about to end.
class SteadyMeter {
public:
    SteadyMeter(const Scenario& scenario, Duration start) : meter_{scenario}, start_{start} {}

    void take_bursts(const Applier& applier, BurstFinder& finder, Duration now) {
        for (std::size_t task = 0; task < applier.setup().tasks.size(); ++task) {
            const auto thread = applier.thread_of(task);
            if (!thread || !finder.follows(static_cast<int>(*thread))) {
                std::erase_if(pending_, [&](const Pending& one) { return one.task == task; });
                continue;
            }
            for (const Burst& burst : finder.take_bursts(static_cast<int>(*thread))) {
                if (burst.woke_at >= start_) {
                    pending_.push_back({task, burst});
                }
            }
        }
        pass_on(now - kEdge);
    }

    /// For a program that still runs. A thread that is far behind may never end its burst.
    void finish(const Applier& applier, const BurstFinder& finder, Duration now) {
        for (std::size_t task = 0; task < applier.setup().tasks.size(); ++task) {
            const auto thread = applier.thread_of(task);
            auto burst = thread ? finder.open_burst(static_cast<int>(*thread)) : std::nullopt;
            if (burst && burst->woke_at < now - kEdge) {
                burst->ended_at = now - kEdge;
                pending_.push_back({task, *burst});
            }
        }
        pass_on(now);
    }

    [[nodiscard]] std::vector<JobCounts> counts() const { return meter_.counts(); }

private:
    struct Pending {
        std::size_t task;
        Burst burst;
    };

    void pass_on(Duration ended_by) {
        std::ranges::stable_sort(pending_, {},
                                 [](const Pending& one) { return one.burst.woke_at; });
        const auto later = std::ranges::find_if(
            pending_, [&](const Pending& one) { return one.burst.ended_at > ended_by; });
        std::for_each(pending_.begin(), later,
                      [&](const Pending& one) { meter_.add(one.task, one.burst); });
        pending_.erase(pending_.begin(), later);
    }

    JobMeter meter_;
    Duration start_;
    std::vector<Pending> pending_;
};

}  // namespace

Trial run_trial(const Plan& plan, RunningProgram& program, const TrialOptions& options) {
    const auto now = [] { return read_clock(CLOCK_MONOTONIC); };
    Keeper keeper{plan, program, [](const std::string& /*change*/) {}};
    Recorder recorder{program, true};
    program.resume();
    for (const Duration end = now() + kLongestWaitForThreads; !keeper.is_complete();) {
        if (!options.keep_going(0)) {
            return {};
        }
        if (now() > end || !program.is_running()) {
            throw InputError{"in the trial the program had no thread for " +
                             listed(keeper.absent_tasks()) +
                             "; it must make the same threads in every run"};
        }
        recorder.step();
        keeper.step();
    }
    const auto load = options.makes_load ? std::make_unique<Load>() : nullptr;
    const Duration start = now() + kEdge;
    SteadyMeter meter{plan.scenario, start};
    Duration elapsed;
    while (elapsed < options.length && program.is_running() &&
           options.keep_going(Bandwidth{elapsed, options.length}.approximate())) {
        recorder.step();
        keeper.step();
        meter.take_bursts(keeper.applier(), recorder.finder(), now());
        elapsed = std::max(now() - start, 0_ns);
    }
    if (program.is_running()) {
        meter.finish(keeper.applier(), recorder.finder(), now());
    }
    return {meter.counts(), elapsed, options.makes_load, recorder.finder().has_lost_events()};
}

}  // namespace cbsim::real
