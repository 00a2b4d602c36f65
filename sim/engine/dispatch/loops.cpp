#include "cbsim/sim/engine/dispatch/linux.hpp"
#include "cbsim/sim/engine/event_loop.hpp"

namespace cbsim::engine {

// One form of the loop is enough here, and saves compile time.
Summary run_with_masks(const Plan& plan, const RunOptions& options) {
    return EventLoop<AffinityDispatcher, true>{plan, options}.run();
}

Summary run_as_linux(const Plan& plan, const RunOptions& options) {
    return run_with<LinuxDispatcher>(plan, options);
}

}  // namespace cbsim::engine
