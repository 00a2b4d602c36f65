#include "cbsim/sim/engine/dispatch/ideal.hpp"
#include "cbsim/sim/engine/dispatch/one_cpu.hpp"
#include "cbsim/sim/engine/event_loop.hpp"

cbsim::Summary cbsim::simulate(const Plan& plan, const RunOptions& options) {
    if (plan.setup.platform.dispatch == Dispatch::Linux) {
        return engine::run_as_linux(plan, options);
    }
    if (!std::ranges::all_of(plan.setup.tasks, &CpuList::empty, &PlacedTask::cpus)) {
        return engine::run_with_masks(plan, options);
    }
    const auto is_one_cpu = [](const CpuList& domain) { return domain.size() == 1; };
    if (std::ranges::all_of(plan.setup.domains, is_one_cpu)) {
        return engine::run_with<engine::OneCpuDispatcher>(plan, options);
    }
    return engine::run_with<engine::IdealDispatcher>(plan, options);
}
