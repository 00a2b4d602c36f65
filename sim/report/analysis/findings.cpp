#include "cbsim/sim/report/analysis/findings.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

std::string overload_text(const MeanOverload& overload, const Setup& setup) {
    if (const auto* own = std::get_if<OverloadedReservation>(&overload)) {
        const PlacedTask& task = setup.tasks[index_of(own->task)];
        return fmt::format("{} needs {:.9g} of a CPU on average, and reserves {:.9g}",
                           printable(task.name), own->mean_demand, task.load.approximate());
    }
    return fmt::format(
        "the tasks need more than all of {} on average",
        domain_name(setup.domains[index_of(std::get<OverloadedDomain>(overload).domain)]));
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

std::string verdict_of(const Plan& plan, const Findings& findings) {
    const analysis::Analysis& result = findings.analysis;
    const std::string assumptions = assumptions_of(plan.scenario);
    if (const auto& refutation = findings.refutation) {
        if (const auto& witness = refutation->witness) {
            return fmt::format(
                "Not guaranteed: {} will miss the deadline of its job {}, at {}, {}.",
                printable(plan.setup.tasks[index_of(witness->task)].name), witness->job->index,
                to_string(witness->job->deadline), assumptions);
        }
        return fmt::format(
            "Not guaranteed: some job will miss its deadline{}, {}.",
            refutation->overload ? ", as " + overload_text(*refutation->overload, plan.setup) : "",
            assumptions);
    }
    if (result.schedulable == analysis::Answer::Yes) {
        return "Guaranteed: every job meets its deadline, " + assumptions + '.';
    }
    std::vector<std::string> names;
    for (std::size_t task = 0; task < result.tasks.size(); ++task) {
        if (result.tasks[task].guaranteed == result.schedulable) {
            names.push_back(printable(plan.setup.tasks[task].name));
        }
    }
    const auto guaranteed = static_cast<std::size_t>(
        std::ranges::count(result.tasks, analysis::Answer::Yes, &analysis::TaskResult::guaranteed));
    const std::string rest =
        guaranteed == 0
            ? ""
            : fmt::format(" {} guaranteed.", guaranteed == 1
                                                 ? "1 other task is"
                                                 : fmt::format("{} other tasks are", guaranteed));
    return fmt::format(fmt::runtime(result.schedulable == analysis::Answer::No
                                        ? "Not guaranteed: {} may miss deadlines, {}.{}"
                                        : "Undecided: the tests cannot speak for {}, {}.{}"),
                       listed(names), assumptions, rest);
}

std::string refusal_verdict(const Scenario& scenario) {
    return "Not guaranteed: the platform does not take these tasks" + assuming_clause(scenario) +
           '.';
}

}  // namespace cbsim
