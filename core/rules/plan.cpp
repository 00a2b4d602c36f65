#include "cbsim/core/rules/plan.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/load.hpp"
#include "cbsim/core/rules/partition.hpp"
#include "cbsim/core/rules/plan_warnings.hpp"
#include "cbsim/core/rules/sharing.hpp"

#include <algorithm>

namespace cbsim {
namespace {

Setup setup_of(const Scenario& scenario) {
    Setup setup{.name = scenario.name,
                .duration = scenario.duration,
                .seed = scenario.seed,
                .platform = scenario.platform,
                .domains = domains_of(scenario.platform),
                .resources = settle_resources(scenario)};
    for (const Task& task : scenario.tasks) {
        setup.tasks.push_back({.name = task.name,
                               .scheduling = task.scheduling,
                               .load = load_of(task, scenario.duration),
                               .period = fixed_period(*task.workload),
                               .deadline = task.workload->deadline,
                               .self_paced = !task.workload->phases.empty()});
        for (const TaskId source : task.workload->after) {
            setup.tasks.back().after.push_back(scenario.tasks[index_of(source)].name);
        }
    }
    return setup;
}

void narrow_masks(const Scenario& scenario, Setup& setup) {
    for (std::size_t index = 0; index < setup.tasks.size(); ++index) {
        PlacedTask& task = setup.tasks[index];
        const CpuList& domain = setup.domains[index_of(task.domain)];
        std::ranges::set_intersection(scenario.tasks[index].cpus, domain,
                                      std::back_inserter(task.cpus));
        if (task.cpus == domain) {
            task.cpus.clear();
        }
    }
}

}  // namespace

Plan make_plan(Scenario scenario) {
    check_consistency(scenario);
    check_protocols(scenario);
    Plan plan{.setup = setup_of(scenario)};
    const Platform& platform = plan.setup.platform;
    if (platform.rules == Rules::Linux) {
        for (const Task& task : scenario.tasks) {
            check_linux_limits(task, platform);
        }
    }
    if (plan.setup.domains.size() > 1) {
        if (const Fit used = partition(scenario, plan.setup); used != platform.partition) {
            plan.fallback_fit = used;
        }
    }
    narrow_masks(scenario, plan.setup);
    plan.scenario = std::move(scenario);
    plan.warnings = warnings_before_admission(plan);
    plan.admission = admit(plan.setup);
    for (const Admission& admission : plan.admission) {
        if (admission.refused && platform.admission == AdmissionAction::Reject) {
            throw Refusal{describe_refusal(admission, plan.setup)};
        }
        if (admission.refused) {
            plan.warnings.push_back(describe_refusal(admission, plan.setup));
        }
    }
    return plan;
}

}  // namespace cbsim
