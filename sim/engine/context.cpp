#include "cbsim/sim/engine/context.hpp"

namespace cbsim {

void Outlets::forward(const EventView& view) const {
    const Event event = copy_of(view);
    for (EventSink* sink : sinks) {
        sink->record(event);
    }
}

}  // namespace cbsim
