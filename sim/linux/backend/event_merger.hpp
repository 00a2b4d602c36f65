#pragma once

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"
#include "cbsim/sim/linux/backend/throttle_finder.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <map>

namespace cbsim::real {

/// Makes one stream in time order from what the threads report, what the tracer saw, and the
/// releases, which are known beforehand.
class EventMerger {
public:
    /// `cpus` and `threads` are by CpuId and TaskId.
    EventMerger(const Plan& plan, const HostCpus& cpus, const std::vector<Tid>& threads,
                std::vector<EventSink*> sinks);

    void add(const Event& event) { pending_.emplace(event.at, event); }
    void add(const SchedulerEvent& traced, Instant at);

    /// Whether a stop of this deadline thread shows if it was preempted or throttled.
    [[nodiscard]] bool tells_throttling_of(Tid thread) const {
        return throttles_.knows(static_cast<int>(thread));
    }

    [[nodiscard]] std::optional<CpuId> id_of(int cpu) const {
        return id_of_cpu_.contains(cpu) ? std::optional{id_of_cpu_.at(cpu)} : std::nullopt;
    }

    /// Passes on all that is before `limit`.
    void flush(Instant limit);
    void finish(Instant end, Detail how);

private:
    struct Progress {
        ReleaseSequence arrivals;
        ReleaseSequence oldest;
        /// Those in hand or queued, if they are not released by the clock.
        std::map<std::uint64_t, Job> jobs{};
        std::optional<CpuId> cpu;
        bool awake = false;
    };

    void schedule_release(TaskId task);
    void pass_on(Event event);
    void emit(const Event& event);

    const Setup& setup_;
    std::vector<EventSink*> sinks_;
    std::vector<Progress> tasks_;
    std::map<int, TaskId> task_of_pid_;
    std::map<int, CpuId> id_of_cpu_;
    std::multimap<Instant, Event> pending_;
    ThrottleFinder throttles_;
    Instant passed_;
};

}  // namespace cbsim::real
