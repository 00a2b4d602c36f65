#include "cbsim/sim/engine/dispatch/ideal.hpp"
#include "cbsim/sim/engine/event_loop.hpp"

cbsim::Summary cbsim::simulate(const Plan& plan, const RunOptions& options) {
    return engine::run_with<engine::IdealDispatcher>(plan, options);
}
