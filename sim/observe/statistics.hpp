#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/histogram.hpp"
#include "cbsim/sim/observe/summary.hpp"

namespace cbsim {

/// Folds events into a Summary, in memory that does not grow with their number.
class Statistics final : public EventSink {
public:
    explicit Statistics(const Setup& setup)
        : tallies_(setup.tasks.size()),
          histograms_(setup.tasks.size()),
          cpu_busy_(setup.platform.cpus) {}

    // Inline, so that where the kind is known only its case is left, and no Event is built.
    [[gnu::always_inline]] void record(const Event& event) override {
        Tally& task = tallies_[index_of(event.task)];
        switch (event.kind) {
        case EventKind::Release:
            ++task.released;
            break;
        case EventKind::Finish:
            ++task.finished;
            task.response_sum += (event.at - event.job->release).ns();
            histograms_[index_of(event.task)].add(event.at - event.job->release);
            count_miss(task, event);
            break;
        case EventKind::Drop:
            ++task.dropped;
            count_miss(task, event);
            break;
        case EventKind::Unfinished:
            task.longest_unfinished =
                std::max(task.longest_unfinished, event.at - event.job->release);
            count_miss(task, event);
            break;
        case EventKind::Run:
            task.running_since = event.at;
            task.migrations += task.last_cpu != *event.cpu && task.last_cpu != kNoCpu ? 1U : 0U;
            task.last_cpu = *event.cpu;
            task.overhead = std::min(task.overhead + event.overhead, kLongestDuration);
            break;
        case EventKind::Stop:
            task.cpu_time += event.at - task.running_since;
            cpu_busy_[index_of(*event.cpu)] += event.at - task.running_since;
            task.preemptions += event.detail == Detail::Preempted ? 1U : 0U;
            break;
        case EventKind::Throttle:
            ++task.throttles;
            set_state(task, event.at, task.awake, true);
            break;
        case EventKind::Yield:
            set_state(task, event.at, task.awake, task.throttled || event.until.has_value());
            break;
        case EventKind::Replenish:
            set_state(task, event.at, task.awake, false);
            break;
        case EventKind::Wake:
        case EventKind::Block:
            set_state(task, event.at, event.kind == EventKind::Wake, task.throttled);
            break;
        case EventKind::End:
            end_ = event.at;
            interrupted_ = event.detail == Detail::Interrupted;
            break;
        default:
            break;
        }
    }

    /// Call after the End event.
    [[nodiscard]] Summary summary() const;

private:
    static constexpr CpuId kNoCpu{~0U};

    struct Tally {
        Wide response_sum = 0;
        std::uint64_t released = 0;
        std::uint64_t finished = 0;
        std::uint64_t dropped = 0;
        std::uint64_t misses = 0;
        std::uint64_t throttles = 0;
        std::uint64_t preemptions = 0;
        std::uint64_t migrations = 0;
        Duration max_tardiness;
        Duration longest_unfinished;
        Duration cpu_time;
        Duration overhead;
        Duration held_back;
        Instant running_since;
        Instant state_since;
        CpuId last_cpu = kNoCpu;
        bool awake = false;
        bool throttled = false;
    };

    [[gnu::always_inline]] static void count_miss(Tally& task, const Event& event) {
        if (is_miss(event)) {
            ++task.misses;
            task.max_tardiness = std::max(task.max_tardiness, event.at - event.job->deadline);
        }
    }

    static void set_state(Tally& task, Instant now, bool awake, bool throttled) {
        task.held_back += task.awake && task.throttled ? now - task.state_since : 0_ns;
        task.state_since = now;
        task.awake = awake;
        task.throttled = throttled;
    }

    std::vector<Tally> tallies_;
    std::vector<Histogram> histograms_;
    std::vector<Duration> cpu_busy_;
    Instant end_;
    bool interrupted_ = false;
};

}  // namespace cbsim
