#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <functional>
#include <map>

namespace cbsim {

/// A kernel's trace as a run's events. A job is from a wake-up to the next block, and has no
/// deadline.
class RealSchedule {
public:
    /// It has the threads with one of these names or ids, or else all; the busiest first.
    RealSchedule(std::string path, const std::vector<std::string>& threads);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] bool has_gaps() const { return has_gaps_; }

    /// Reads the file again.
    void replay(const std::function<void(const Event&)>& take) const;

private:
    std::string path_;
    Setup setup_;
    Duration start_ = kLongestDuration;
    std::map<int, TaskId> tasks_;
    bool has_gaps_ = false;
};

}  // namespace cbsim
