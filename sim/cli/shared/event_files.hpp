#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"

#include <array>

namespace cbsim::cli {

/// The flags that write a run's events to files.
class EventFiles {
public:
    void declare(Flags& flags);

    /// Whether any of the files needs context switches, which a real run must then trace.
    [[nodiscard]] bool want_switches() const;
    /// The sinks, which this owns.
    std::vector<EventSink*> open(OutputSet& files, const Setup& setup);

private:
    std::array<std::optional<std::string>, 4> paths_;
    std::vector<std::unique_ptr<EventSink>> sinks_;
};

}  // namespace cbsim::cli
