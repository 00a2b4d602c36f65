#pragma once

#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/observe/event_view.hpp"
#include "cbsim/sim/observe/histogram.hpp"
#include "cbsim/sim/observe/summary.hpp"

namespace cbsim {

/// Folds one task's events into its TaskSummary, in memory that does not grow with their number.
class Tally {
public:
    /// `cpu_busy` is by CPU.
    void count(const EventView& event, Duration* cpu_busy) {
        switch (event.kind) {
        case EventKind::Release:
            ++released_;
            break;
        case EventKind::Finish:
            responses_.add(event.at - event.job->release);
            count_miss(event);
            break;
        case EventKind::Drop:
            ++rare_->dropped;
            count_miss(event);
            break;
        case EventKind::Unfinished:
            rare_->longest_unfinished =
                std::max(rare_->longest_unfinished, event.at - event.job->release);
            count_miss(event);
            break;
        case EventKind::Run:
            running_since_ = event.at;
            cpu_changes_ += last_cpu_ != event.cpu ? 1U : 0U;
            last_cpu_ = event.cpu;
            if (event.overhead > 0_ns) [[unlikely]] {
                rare_->overhead = std::min(rare_->overhead + event.overhead, kLongestDuration);
            }
            break;
        case EventKind::Stop:
            count_stop(event, cpu_busy[index_of(event.cpu)]);
            break;
        case EventKind::Throttle:
            ++throttles_;
            raise(throttled_, event.at);
            break;
        case EventKind::Yield:
            if (event.until != Instant::never() && !throttled_) {
                raise(throttled_, event.at);
            }
            break;
        case EventKind::Resize:
            rare_->count_resize(event.at, event.runtime);
            break;
        case EventKind::Replenish:
            lower(throttled_, event.at);
            break;
        case EventKind::Wake:
            raise(awake_, event.at);
            break;
        case EventKind::Block:
            lower(awake_, event.at);
            break;
        case EventKind::Deliver:
        case EventKind::Overflow:
            count_chain(event.kind, event.at - earliest(event.origin, event.at));
            break;
        default:
            break;
        }
    }

    /// For a run that ended at `end`.
    [[nodiscard]] TaskSummary summary(const Scheduling& scheduling, Instant end);

private:
    void count_miss(const EventView& event) {
        if (is_miss(event.kind, event.at, *event.job)) [[unlikely]] {
            ++misses_;
            rare_->max_tardiness = std::max(rare_->max_tardiness, event.at - event.job->deadline);
        }
    }

    void count_stop(const EventView& event, Duration& cpu_busy) {
        const Duration ran = event.at - running_since_;
        cpu_time_ += ran;
        cpu_busy += ran;
        preemptions_ += event.detail == Detail::Preempted ? 1U : 0U;
    }

    void count_chain(EventKind kind, Duration latency);

    // Work is held back while the task is both awake and throttled.
    void raise(bool& flag, Instant now) {
        flag = true;
        raised_at_ = now;
    }
    void lower(bool& flag, Instant now) {
        if (awake_ && throttled_) {
            held_back_ += now - raised_at_;
        }
        flag = false;
    }

    std::uint64_t released_ = 0;
    std::uint64_t throttles_ = 0;
    std::uint64_t preemptions_ = 0;
    /// Migrations, and the first CPU that it got.
    std::uint64_t cpu_changes_ = 0;
    Duration cpu_time_;
    Duration held_back_;
    Instant running_since_;
    Instant raised_at_;
    CpuId last_cpu_ = kNoCpu;
    bool awake_ = false;
    bool throttled_ = false;
    std::uint64_t misses_ = 0;

    /// What few jobs touch is kept apart, so that more tasks fit in a cache.
    struct Rare {
        std::uint64_t dropped = 0;
        Duration longest_unfinished;
        Duration max_tardiness;
        Duration overhead;
        // Since the first resize.
        Wide runtime_integral = 0;
        Duration runtime;
        Instant first_resize = Instant::never();
        Instant last_resize;
        // Of a task with `after`.
        std::unique_ptr<Histogram> latencies;
        std::uint64_t overflows = 0;

        void count_resize(Instant now, Duration next) {
            first_resize = std::min(first_resize, now);
            runtime_integral += Wide{runtime.ns()} * (now - last_resize).ns();
            last_resize = now;
            runtime = next;
        }
    };
    std::unique_ptr<Rare> rare_ = std::make_unique<Rare>();
    Histogram responses_;
};

}  // namespace cbsim
