#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <functional>
#include <map>

namespace cbsim {

/// A kernel's trace as a run's events. A job is from a wake-up to the next block, and has no
/// deadline unless its thread is known. A wake-up by another of the tasks is a Rouse event.
class RealSchedule {
public:
    using Source = std::function<void(const std::function<void(const SchedulerEvent&)>&)>;

    struct KnownThread {
        std::string name;
        Scheduling scheduling;
        std::optional<Duration> deadline;
    };

    /// Its tasks are the threads with these names or ids, or all if none is given; busiest first.
    RealSchedule(const std::string& path, const std::vector<std::string>& threads);
    /// Its tasks are the `known` threads, by id, that run in the source. At least one must run.
    RealSchedule(std::string name, Source source, const std::map<int, KnownThread>& known);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] bool has_gaps() const { return has_gaps_; }
    /// False if the trace does not tell an interrupt's wake-up from one by the thread that the
    /// interrupt stopped. There are no Rouse events then.
    [[nodiscard]] bool knows_wakers() const { return knows_wakers_; }

    /// Reads the source again.
    void replay(const std::function<void(const Event&)>& take) const;

private:
    /// The threads that run, each with its CPU time, the busiest first.
    std::vector<std::pair<Duration, TracedThread>> survey();
    void add_task(int id, const KnownThread& thread, Duration ran);
    [[nodiscard]] std::optional<TaskId> task_of(int id) const;

    Source source_;
    Setup setup_;
    Duration start_ = kLongestDuration;
    std::map<int, TaskId> tasks_;
    bool has_gaps_ = false;
    bool knows_wakers_ = true;
};

}  // namespace cbsim
