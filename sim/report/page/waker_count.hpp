#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/report/document.hpp"

#include <map>

namespace cbsim {

/// Counts how often each task woke each other task.
class WakerCount final : public EventSink {
public:
    void record(const Event& event) override;

    /// "Who woke whom", the most frequent pairs first. Empty if no task woke another.
    [[nodiscard]] std::vector<Document::Block> blocks(const Setup& setup) const;

private:
    /// By the task that was woken, and its waker.
    std::map<std::pair<TaskId, TaskId>, std::uint64_t> counts_;
};

}  // namespace cbsim
