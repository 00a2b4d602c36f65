#include "cbsim/sim/linux/live/trial.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/apply/keeper.hpp"
#include "cbsim/sim/linux/calibrate/load.hpp"
#include "cbsim/sim/linux/live/burst_tracer.hpp"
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
    SteadyMeter(const Scenario& scenario, Duration start)
        : gauges_(scenario.tasks.size()), start_{start} {
        for (std::size_t task = 0; task < scenario.tasks.size(); ++task) {
            rules_.push_back(rule_of(scenario, task));
        }
    }

    void take_bursts(const Applier& applier, BurstStream& stream, Duration now) {
        std::map<int, std::size_t> task_of;
        for (std::size_t task = 0; task < rules_.size(); ++task) {
            if (const auto thread = applier.thread_of(task)) {
                task_of[static_cast<int>(*thread)] = task;
            } else {
                std::erase_if(pending_, [&](const Pending& one) { return one.task == task; });
            }
        }
        stream.drain([&](int id, const BurstStream::Thread& thread) {
            for (const Burst& burst : thread.bursts) {
                if (const auto task = task_of.find(id);
                    task != task_of.end() && burst.woke_at >= start_) {
                    pending_.push_back({task->second, burst});
                }
            }
        });
        pass_on(now - kEdge);
    }

    /// For a program that still runs. A thread that is far behind may never end its burst.
    void finish(const Applier& applier, const BurstStream& stream, Duration now) {
        for (std::size_t task = 0; task < rules_.size(); ++task) {
            const auto thread = applier.thread_of(task);
            if (const auto burst =
                    thread ? stream.open_burst(static_cast<int>(*thread), now) : std::nullopt) {
                pending_.push_back({task, *burst});
            }
        }
        pass_on(now);
    }

    [[nodiscard]] std::vector<JobCounts> counts() const {
        std::vector<JobCounts> counts;
        std::ranges::transform(gauges_, rules_, std::back_inserter(counts), &JobGauge::counts);
        return counts;
    }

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
        std::for_each(pending_.begin(), later, [&](const Pending& one) {
            const JobRule& rule = rules_[one.task];
            gauges_[one.task].add(one.burst, rule, rule.source ? &gauges_[*rule.source] : nullptr);
        });
        pending_.erase(pending_.begin(), later);
    }

    std::vector<JobRule> rules_;
    std::vector<JobGauge> gauges_;
    Duration start_;
    std::vector<Pending> pending_;
};

}  // namespace

Trial run_trial(const Plan& plan, RunningProgram& program, const TrialOptions& options) {
    const auto now = [] { return read_clock(CLOCK_MONOTONIC); };
    Keeper keeper{plan, program, [](const std::string& /*change*/) {}, kLongestDuration};
    BurstTracer tracer;
    keeper.step();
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
        sleep_for(keeper.pause());
        keeper.step();
        tracer.read();
        tracer.stream().drain([](int /*id*/, const BurstStream::Thread& /*thread*/) {});
    }
    const auto load = options.makes_load ? std::make_unique<Load>() : nullptr;
    const Duration start = now() + kEdge;
    SteadyMeter meter{plan.scenario, start};
    Duration elapsed;
    while (elapsed < options.length && program.is_running() &&
           options.keep_going(Bandwidth{elapsed, options.length}.approximate())) {
        sleep_for(keeper.pause());
        tracer.read();
        keeper.step();
        meter.take_bursts(keeper.applier(), tracer.stream(), tracer.read_until());
        elapsed = std::max(now() - start, 0_ns);
    }
    if (program.is_running()) {
        meter.finish(keeper.applier(), tracer.stream(), tracer.read_until());
    }
    return {meter.counts(), elapsed, options.makes_load, tracer.stream().has_lost_events()};
}

}  // namespace cbsim::real
