#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <functional>
#include <map>

namespace cbsim {

/// A kernel's trace as a run's events. A job is from a wake-up to the next block, and has no
/// deadline unless its thread is known.
class RealSchedule {
public:
    using Source = std::function<void(const std::function<void(const SchedulerEvent&)>&)>;

    struct KnownThread {
        std::string name;
        Scheduling scheduling;
        std::optional<Duration> deadline;
    };

    /// It has the threads with one of these names or ids, or else all; the busiest first.
    RealSchedule(const std::string& path, const std::vector<std::string>& threads);
    /// It has those of the known threads, by their ids, that run. One must.
    RealSchedule(std::string name, Source source, const std::map<int, KnownThread>& known);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] bool has_gaps() const { return has_gaps_; }

    /// Reads the source again.
    void replay(const std::function<void(const Event&)>& take) const;

private:
    /// The threads that run, each with its CPU time, the busiest first.
    std::vector<std::pair<Duration, TracedThread>> survey();
    void add_task(int id, const KnownThread& thread, Duration ran);

    Source source_;
    Setup setup_;
    Duration start_ = kLongestDuration;
    std::map<int, TaskId> tasks_;
    bool has_gaps_ = false;
};

}  // namespace cbsim
