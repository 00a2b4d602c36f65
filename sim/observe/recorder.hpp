#pragma once

#include "cbsim/sim/observe/statistics.hpp"

#include <utility>
#include <vector>

namespace cbsim {

/// Where a backend sends its events: always to the statistics, and then to any further sinks.
class Recorder {
public:
    Recorder(const Setup& setup, std::vector<EventSink*> sinks)
        : statistics_{setup}, sinks_{std::move(sinks)}, has_sinks_{!sinks_.empty()} {}

    /// Takes a function that makes the event, and calls it once for each use: the copy for the
    /// statistics then never reaches memory, and sinks cost one branch when there are none.
    template <class MakeEvent>
    [[gnu::always_inline]] void emit(MakeEvent make_event) {
        statistics_.record(make_event());
        if (has_sinks_) [[unlikely]] {
            forward(make_event());
        }
    }

    [[nodiscard]] Summary summary() const { return statistics_.summary(); }

private:
    [[gnu::noinline]] void forward(const Event& event) {
        for (EventSink* sink : sinks_) {
            sink->record(event);
        }
    }

    Statistics statistics_;
    std::vector<EventSink*> sinks_;
    bool has_sinks_;
};

}  // namespace cbsim
