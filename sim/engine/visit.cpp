#include "cbsim/sim/engine/visit.hpp"

namespace cbsim::engine {

void Outlets::forward(const EventView& view) const {
    const Event event = copy_of(view);
    for (EventSink* sink : sinks) {
        sink->record(event);
    }
}

}  // namespace cbsim::engine
