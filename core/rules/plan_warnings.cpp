#include "cbsim/core/rules/plan_warnings.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/grub.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbsim {
namespace {

// Overheads are paid from the budget, so a runtime that just covers the work is always overrun.
void warn_of_missing_margin(const Scenario& scenario, std::vector<std::string>& warnings) {
    const auto task = has_overheads(scenario.platform)
                          ? std::ranges::find_if(scenario.tasks, has_no_margin)
                          : scenario.tasks.end();
    if (task != scenario.tasks.end()) {
        warnings.push_back(fmt::format(
            "the runtime of task {} leaves no room for overheads; reserve more than its work (for "
            "a generated set, give a margin), or run without budgets by --set policy=edf",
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

void warn_of_broken_isolation(const Setup& setup, std::vector<std::string>& warnings) {
    for (const DomainId domain : grub::without_isolation(setup)) {
        warnings.push_back(fmt::format(
            "on {} a reclaiming task can take time that other tasks have reserved. Linux 6.12 "
            "counts its fair server twice when it works out the spare bandwidth, and with this "
            "much reserved the result wraps round. Reserve less (at most 85% of a lone CPU), turn "
            "reclaim off, or use Linux 6.16.1 or later",
            domain_name(setup.domains[index_of(domain)])));
    }
}

}  // namespace

std::vector<std::string> warnings_before_admission(const Plan& plan) {
    std::vector<std::string> warnings = plan.scenario.warnings;
    if (plan.fallback_fit) {
        warnings.push_back(fmt::format("{} cannot place every task on a CPU, so {} is used instead",
                                       name_of(plan.setup.platform.partition),
                                       name_of(*plan.fallback_fit)));
    }
    if (const PlacedTask* task = first_with_narrow_mask(plan.setup)) {
        warnings.push_back(describe_narrow_mask(*task));
    }
    warn_of_broken_isolation(plan.setup, warnings);
    warn_of_missing_margin(plan.scenario, warnings);
    warn_of_ignored_pins(plan.scenario, warnings);
    std::ranges::move(sharing_warnings(plan.scenario), std::back_inserter(warnings));
    return warnings;
}

}  // namespace cbsim
