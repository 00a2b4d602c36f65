#include "cbsim/core/rules/plan.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/grub.hpp"
#include "cbsim/core/rules/load.hpp"
#include "cbsim/core/rules/partition.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>
#include <fmt/format.h>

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

// Overheads are paid from the budget, so a runtime that just covers the work is always overrun.
void warn_of_missing_margin(const Scenario& scenario, std::vector<std::string>& warnings) {
    const auto task = has_overheads(scenario.platform)
                          ? std::ranges::find_if(scenario.tasks, has_no_margin)
                          : scenario.tasks.end();
    if (task != scenario.tasks.end()) {
        warnings.push_back(
            fmt::format("the runtime of task {} leaves no room for overheads; reserve more than "
                        "its work (a generated set takes a margin), or use --set policy=edf",
                        in_quotes(task->name)));
    }
}

void warn_of_ignored_pins(const Scenario& scenario, std::vector<std::string>& warnings) {
    constexpr std::size_t kMostNames = 6;
    std::vector<std::string> names;
    for (const Task& task :
         ignores_pins(scenario) ? std::span{scenario.tasks} : std::span<const Task>{}) {
        if (task.cpu && names.size() <= kMostNames) {
            names.push_back(names.size() == kMostNames ? "..." : in_quotes(task.name));
        }
    }
    if (!names.empty()) {
        warnings.push_back(fmt::format(
            R"(global mode ignores the "cpu" of {}; use --mode partitioned, or "cpus" for a mask)",
            fmt::join(names, ", ")));
    }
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

void warn_of_broken_isolation(const Setup& setup, std::vector<std::string>& warnings) {
    for (const DomainId domain : grub::without_isolation(setup)) {
        warnings.push_back(fmt::format(
            "Linux 6.12 counts its fair server twice in GRUB, and with this much reserved on {} "
            "that "
            "sum wraps round, so a reclaiming task takes time that others have reserved; reserve "
            "less (85% of a lone CPU), turn reclaim off, or use 6.16.1 or later",
            domain_name(setup.domains[index_of(domain)])));
    }
}

}  // namespace

Plan make_plan(Scenario scenario) {
    check_consistency(scenario);
    check_protocols(scenario);
    Plan plan{.setup = setup_of(scenario), .warnings = scenario.warnings};
    const Platform& platform = scenario.platform;
    if (platform.rules == Rules::Linux) {
        for (const Task& task : scenario.tasks) {
            check_linux_limits(task, platform);
        }
    }
    if (plan.setup.domains.size() > 1) {
        if (const Fit used = partition(scenario, plan.setup); used != platform.partition) {
            plan.warnings.push_back(fmt::format("{} finds no partition, so {} is used",
                                                name_of(platform.partition), name_of(used)));
        }
    }
    narrow_masks(scenario, plan.setup);
    if (const auto obstacle = affinity_obstacle(plan.setup)) {
        plan.warnings.push_back(*obstacle);
    }
    warn_of_broken_isolation(plan.setup, plan.warnings);
    warn_of_missing_margin(scenario, plan.warnings);
    warn_of_ignored_pins(scenario, plan.warnings);
    std::ranges::move(sharing_warnings(scenario), std::back_inserter(plan.warnings));
    plan.admission = admit(plan.setup);
    for (const Admission& admission : plan.admission) {
        if (admission.refused && platform.admission == AdmissionAction::Reject) {
            throw Refusal{describe_refusal(admission, plan.setup)};
        }
        if (admission.refused) {
            plan.warnings.push_back(describe_refusal(admission, plan.setup));
        }
    }
    plan.scenario = std::move(scenario);
    return plan;
}

}  // namespace cbsim
