#include "cbsim/sim/report/analysis/findings.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

std::string overload_text(const MeanOverload& overload, const Setup& setup) {
    if (const auto* own = std::get_if<OverloadedReservation>(&overload)) {
        const PlacedTask& task = setup.tasks[index_of(own->task)];
        return fmt::format("{} needs {:.9g} of a CPU on average, but reserves only {:.9g}",
                           short_name(task.name), own->mean_demand, task.load.approximate());
    }
    return fmt::format(
        "the tasks need more than all of {} on average",
        domain_name(setup.domains[index_of(std::get<OverloadedDomain>(overload).domain)]));
}

std::vector<std::string> refuted_wordings(const Refutation& refutation, const Setup& setup) {
    const std::string general = "Not guaranteed: some job will miss its deadline";
    if (const auto& witness = refutation.witness) {
        return {fmt::format("Not guaranteed: {} will miss the deadline of its job {}, at {}",
                            short_name(setup.tasks[index_of(witness->task)].name),
                            witness->job->index, to_string(witness->job->deadline)),
                general};
    }
    if (refutation.overload) {
        return {general + ", because " + overload_text(*refutation.overload, setup),
                general + ", because there is more work on average than time for it"};
    }
    return {general};
}

}  // namespace

bool is_refuted(const Findings& findings, std::size_t task) {
    return findings.refutation && findings.refutation->misses[task];
}

std::optional<bool> is_schedulable(const Findings& findings) {
    return truth_of(findings.refutation ? analysis::Answer::No : findings.analysis.schedulable);
}

std::string reason_of(const analysis::TaskResult& task, const Scenario& scenario) {
    return task.reason ? describe(*task.reason, scenario) : "";
}

std::vector<std::string> analysis_wordings(const Plan& plan, const Findings& findings) {
    const analysis::Analysis& result = findings.analysis;
    if (findings.refutation) {
        return refuted_wordings(*findings.refutation, plan.setup);
    }
    if (result.schedulable == analysis::Answer::Yes) {
        const std::string claim = "Guaranteed: every job meets its deadline";
        return {claim + ", " + machine_of(plan.scenario), claim + " on the platform named below"};
    }
    std::vector<std::string> names;
    for (std::size_t task = 0; task < result.tasks.size(); ++task) {
        if (result.tasks[task].guaranteed == result.schedulable) {
            names.push_back(plan.setup.tasks[task].name);
        }
    }
    std::vector<std::string> others;
    for (const auto& [answer, state] : {std::pair{analysis::Answer::Undecided, " undecided"},
                                        std::pair{analysis::Answer::Yes, " guaranteed"}}) {
        const auto count = static_cast<std::size_t>(
            std::ranges::count(result.tasks, answer, &analysis::TaskResult::guaranteed));
        if (count > 0 && answer != result.schedulable) {
            others.push_back(counted(count, "other task is", "other tasks are") + state);
        }
    }
    const auto claim = [&](const std::string& tasks) {
        return result.schedulable == analysis::Answer::No
                   ? "Not guaranteed: " + tasks + " may miss deadlines"
                   : "Undecided: no test can tell whether " + tasks + " will miss deadlines";
    };
    const std::string rest = others.empty() ? "" : "; " + listed(others);
    return {claim(short_list(names)) + rest, claim(counted(names.size(), "task")) + rest};
}

std::string verdict_of(const Plan& plan, const Findings& findings) {
    const std::string machine = machine_of(plan.scenario);
    const std::string claim = analysis_wordings(plan, findings).front();
    return (claim.ends_with(machine) ? claim : claim + ", " + machine) +
           assuming_clause(plan.scenario) + '.';
}

std::string refusal_verdict(const Scenario& scenario) {
    return kRefusedWording + assuming_clause(scenario) + '.';
}

}  // namespace cbsim
