// fifo and rr tasks run on a CPU only while its real-time count is below rt_runtime.

#include "cbsim/sim/observe/audit/state.hpp"

#include <algorithm>

namespace cbsim::audit {
namespace {

constexpr std::string_view kThrottlingRule = "RT throttling";

class RtThrottlingCheck final : public Check {
public:
    explicit RtThrottlingCheck(const State& state)
        : Check{state}, counters_(platform().cpus), throttled_on_(state.tasks.size()) {}

    void inspect(const Event& event, const TaskState& task) override {
        const bool fixed = has_priority(task.policy());
        if (!throttles_rt(platform())) {
            require(!fixed || event.kind != EventKind::Throttle, kThrottlingRule, task,
                    "is throttled, and the platform has no RT throttling");
        } else if (event.kind == EventKind::Run || event.kind == EventKind::Stop) {
            Counter& counter = counters_[index_of(*event.cpu)];
            counter = {count_at(counter, now()), now(),
                       event.kind == EventKind::Run && !is_ordinary(task.policy())};
            require(
                !fixed || event.kind == EventKind::Stop || task.donor || counter.count < limit(),
                kThrottlingRule, task, "starts on a CPU that is throttled");
        } else if (fixed && event.kind == EventKind::Throttle) {
            require(event.cpu && !task.throttled &&
                        count_at(counters_[index_of(*event.cpu)], now()) >= limit(),
                    kThrottlingRule, task, "is throttled on a CPU that has time left");
            require(event.until == refill_after(now()), kThrottlingRule, task,
                    "is not throttled until the next rt_period");
            throttled_on_[index_of(task.id)] = *event.cpu;
        } else if (fixed && event.kind == EventKind::Replenish && !task.donor) {
            require(now().since_start() % platform().rt_period == 0_ns &&
                        count_at(counter_of(task), now()) < limit(),
                    kThrottlingRule, task, "stops being throttled before its CPU's next rt_period");
        }
    }

    [[nodiscard]] Instant next_due(const TaskState& task) const override {
        if (!has_priority(task.policy()) || !throttles_rt(platform()) || task.donor) {
            return Instant::never();
        }
        if (task.throttled) {
            // However busy deadline tasks keep the CPU, it is free if even then the count is low.
            Counter busiest{count_at(counter_of(task), now()), now(), true};
            return count_at(busiest, refill_after(now())) < limit() ? refill_after(now())
                                                                    : Instant::never();
        }
        return task.cpu ? throttle_time(counters_[index_of(*task.cpu)]) : Instant::never();
    }

    [[nodiscard]] std::pair<std::string_view, std::string_view> overdue() const override {
        return {kThrottlingRule, "runs past rt_runtime, or stays throttled into a new period"};
    }

private:
    struct Counter {
        Duration count;
        Instant at;
        bool busy = false;
    };

    [[nodiscard]] Duration limit() const { return *platform().rt_runtime; }
    [[nodiscard]] const Counter& counter_of(const TaskState& task) const {
        return counters_[index_of(throttled_on_[index_of(task.id)])];
    }

    [[nodiscard]] Instant refill_after(Instant instant) const {
        return instant - instant.since_start() % platform().rt_period + platform().rt_period;
    }

    [[nodiscard]] Duration count_at(const Counter& counter, Instant instant) const {
        const Instant first = refill_after(counter.at);
        const auto ran = [&](Instant from, Instant to) { return counter.busy ? to - from : 0_ns; };
        if (instant < first) {
            return counter.count + ran(counter.at, instant);
        }
        const Duration after_first =
            std::max(counter.count + ran(counter.at, first) - limit(), 0_ns);
        return std::max(after_first + ran(first, instant) -
                            limit() * ((instant - first) / platform().rt_period),
                        0_ns);
    }

    // The first tick that finds the count at the limit. A busy CPU's count rises with each period.
    [[nodiscard]] Instant throttle_time(const Counter& counter) const {
        Instant instant = now();
        do {
            instant = on_tick(instant + std::max(limit() - count_at(counter, instant), 1_ns));
        } while (count_at(counter, instant) < limit() && instant < Instant{state().setup.duration});
        return instant;
    }

    std::vector<Counter> counters_;
    std::vector<CpuId> throttled_on_;
};

}  // namespace

std::unique_ptr<Check> make_rt_throttling_check(const State& state) {
    return std::make_unique<RtThrottlingCheck>(state);
}

}  // namespace cbsim::audit
