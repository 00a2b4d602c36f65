#include "cbsim/sim/report/analysis/analysis_json.hpp"

#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/analysis/working_text.hpp"

namespace cbsim {
namespace {

Json tests_json(const analysis::Tests& tests) {
    return Json::object({{"qpa", truth_of(tests.qpa)},
                         {"gfb", truth_of(tests.gfb)},
                         {"rta", truth_of(tests.rta)},
                         {"baruah", truth_of(tests.baruah)}});
}

Json reasons_json(const std::vector<analysis::Reason>& reasons, const Scenario& scenario) {
    return Json::array_of(reasons,
                          [&](const analysis::Reason& one) { return describe(one, scenario); });
}

Json task_json(const Scenario& scenario, const std::string& name, const analysis::TaskResult& task,
               bool refuted = false) {
    Json json = Json::object(
        {{"name", name},
         {"guaranteed", truth_of(refuted ? analysis::Answer::No : task.guaranteed)},
         {"refuted", refuted},
         {"reason",
          task.guaranteed == analysis::Answer::Yes ? Json{} : Json{reason_of(task, scenario)}},
         {"response_bound_ns", task.response_bound},
         {"tardiness_bound_ns", task.tardiness_bound},
         {"blocking_ns", task.blocking},
         {"latency_bound_ns", task.latency_bound},
         {"overhead_ns", task.overhead},
         {"warnings", reasons_json(task.warnings, scenario)},
         {"stochastic", Json{}}});
    if (const auto& found = task.stochastic) {
        json.set("stochastic", Json::object({{"resolution_ns", found->resolution},
                                             {"stable", found->stable},
                                             {"converged", found->converged},
                                             {"miss_probability", found->miss_probability},
                                             {"replayed_miss_ratio", found->replayed_miss_ratio},
                                             {"cdf", found->cdf}}));
    }
    return json;
}

}  // namespace

Json analysis_json(const Plan& plan, const Findings& findings) {
    const analysis::Analysis& result = findings.analysis;
    const auto witness = findings.refutation ? findings.refutation->witness : std::nullopt;
    Json domains = Json::array();
    for (const analysis::DomainResult& domain : result.domains) {
        domains.push(Json::object(
            {{"cpus",
              Json::array_of(plan.setup.domains[domains.node().children.size()], index_of<CpuId>)},
             {"served", truth_of(domain.served)},
             {"utilization", domain.utilization},
             {"density", domain.density},
             {"tests", tests_json(domain.tests)},
             {"notes", reasons_json(domain.notes, plan.scenario)},
             {"steps", working_lines(domain.working, plan.scenario)}}));
    }
    Json tasks = Json::array();
    for (std::size_t task = 0; task < result.tasks.size(); ++task) {
        tasks.push(task_json(plan.scenario, plan.setup.tasks[task].name, result.tasks[task],
                             is_refuted(findings, task)));
    }
    Json json = Json::object(
        {{"name", plan.setup.name},
         {"schedulable", is_schedulable(findings)},
         {"refuted", findings.refutation.has_value()},
         {"miss", witness ? Json::object({{"task", plan.setup.tasks[index_of(witness->task)].name},
                                          {"job", witness->job->index},
                                          {"deadline_ns", witness->job->deadline},
                                          {"command", findings.command}})
                          : Json{}},
         {"warnings", plan.warnings},
         {"verdict", verdict_of(plan, findings)},
         {"refused", Json{}},
         {"dispatch", result.holds_for_linux ? "both" : "ideal"},
         {"tests", tests_json(result.tests)},
         {"admission", admission_json(plan)}});
    json.set("domains", std::move(domains)).set("tasks", std::move(tasks));
    return json;
}

Json refusal_json(const Scenario& scenario, const std::string& refusal) {
    return Json::object({{"name", scenario.name},
                         {"schedulable", false},
                         {"refuted", false},
                         {"miss", Json{}},
                         {"warnings", scenario.warnings},
                         {"verdict", refusal_verdict(scenario)},
                         {"refused", refusal},
                         {"dispatch", "both"},
                         {"tests", tests_json({})},
                         {"admission", Json::array()},
                         {"domains", Json::array()},
                         {"tasks", Json::array_of(scenario.tasks, [&](const Task& task) {
                              return task_json(scenario, task.name,
                                               {.guaranteed = analysis::Answer::No,
                                                .reason = analysis::reason::PlatformRefuses{}});
                          })}});
}

}  // namespace cbsim
