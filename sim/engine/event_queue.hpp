#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <algorithm>
#include <cstdint>

namespace cbsim {

/// One timer for each CPU and one for each task, in a total order: by time, by domain, CPUs'
/// before tasks', then in the tasks' file order.
///
/// A timer is those four packed in one word, so that comparing two is one instruction. That leaves
/// too few bits for every instant, so the queue covers one epoch at a time and treats later timers
/// as not set. An epoch is years for ten tasks, and seconds for the largest platform.
class EventQueue {
public:
    using Timer = std::uint64_t;

    EventQueue(std::size_t cpus, std::size_t domains, std::size_t tasks)
        : task_flag_{std::bit_ceil(tasks)},
          task_mask_{task_flag_ - 1},
          batch_mask_{task_flag_ | task_mask_},
          time_shift_{
              static_cast<unsigned>(std::bit_width(task_flag_) + std::bit_width(domains - 1))},
          beyond_epoch_{kNotSet >> time_shift_},
          cpu_timers_{cpus, kNotSet},
          task_timers_{tasks, kNotSet} {}

    /// A task's part of its timers.
    [[nodiscard]] Timer tag(DomainId domain, TaskId task) const {
        return index_of(domain) * task_flag_ * 2 + index_of(task);
    }

    /// Every timer must then be set again. Returns the epoch's last instant, at most `end`.
    Instant begin_epoch(Instant start, Instant end) {
        start_ = start;
        return start +
               std::min(end - start, Duration{static_cast<std::int64_t>(beyond_epoch_ - 1)});
    }

    void set_cpu_timer(CpuId cpu, Instant at, Timer tag) {
        cpu_timers_.set(index_of(cpu), pack(at) | tag);
    }
    void cancel_cpu_timer(CpuId cpu) { cpu_timers_.set(index_of(cpu), kNotSet); }
    void set_task_timer(TaskId task, Instant at, Timer tag) {
        task_timers_.set(index_of(task), pack(at) | tag | task_flag_);
    }

    [[nodiscard]] Timer next_of_cpus() const { return cpu_timers_.best(); }
    [[nodiscard]] Timer next_of_tasks() const { return task_timers_.best(); }

    /// After the epoch's end if the timer is not set.
    [[nodiscard]] Instant time_of(Timer timer) const {
        return start_ + Duration{static_cast<std::int64_t>(timer >> time_shift_)};
    }
    [[nodiscard]] TaskId task_of(Timer timer) const { return id_at<TaskId>(timer & task_mask_); }
    /// Whether no timer is left of the same instant and domain as this one.
    [[nodiscard]] bool ends_batch(Timer timer) const {
        return earlier(next_of_cpus(), next_of_tasks()) > (timer | batch_mask_);
    }

private:
    static constexpr Timer kNotSet = ~Timer{0} >> 1U;
    static constexpr Timer earlier(Timer a, Timer b) { return b < a ? b : a; }

    [[nodiscard]] Timer pack(Instant at) const {
        return earlier(static_cast<Timer>((at - start_).ns()), beyond_epoch_) << time_shift_;
    }

    Timer task_flag_;
    Timer task_mask_;
    Timer batch_mask_;
    unsigned time_shift_;
    Timer beyond_epoch_;
    Instant start_;
    Tournament<Timer, earlier> cpu_timers_;
    Tournament<Timer, earlier> task_timers_;
};

}  // namespace cbsim
