#include "cbsim/sim/formats/results/summary_json.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/trace/trace_header.hpp"
#include "cbsim/sim/observe/cpu_loads.hpp"
#include "cbsim/sim/observe/expectations.hpp"

namespace cbsim {
namespace {

Json share_of_run(Duration time, const Summary& summary) {
    return summary.elapsed > 0_ns ? Json{Bandwidth{time, summary.elapsed}.approximate()} : Json{};
}

Json task_result(const PlacedTask& task, const TaskSummary& measured, const Summary& summary) {
    Json json = task_json(task);
    json.merge(measurements_json(measured));
    if (is_chained(task)) {
        json.set("mean_latency_ns", figure_of(measured.latency, &Responses::mean))
            .set("p99_latency_ns", figure_of(measured.latency, &Responses::p99))
            .set("max_latency_ns", figure_of(measured.latency, &Responses::max))
            .set("overflows", measured.overflows);
    }
    if (const auto reserved = reserved_bandwidth(task.scheduling, measured)) {
        json.set("bandwidth_reserved", reserved->approximate());
    }
    if (measured.cpu_time) {
        json.set("bandwidth_used", share_of_run(*measured.cpu_time, summary));
    }
    return json;
}

Json waits_json(const Deadlock& stuck, std::string_view key, const Setup& setup) {
    const Json waits = Json::array_of(stuck.cycle, [&](const Deadlock::Wait& wait) {
        const Resource& resource = setup.resources[index_of(wait.lock)];
        return Json::object({{"task", setup.tasks[index_of(wait.task)].name},
                             {name_of(resource.kind), resource.name}});
    });
    return Json::object({{"at_ns", stuck.at}, {key, waits}});
}

}  // namespace

Json measurements_json(const TaskSummary& task) {
    return std::move(Json::object({{"released", task.released},
                                   {"finished", task.finished},
                                   {"dropped", task.dropped},
                                   {"misses", task.misses}})
                         .set_if("throttles", task.throttles)
                         .set_if("throttled_ns", task.throttled)
                         .set("mean_response_ns", figure_of(task.response, &Responses::mean))
                         .set("p99_response_ns", figure_of(task.response, &Responses::p99))
                         .set("max_response_ns", figure_of(task.response, &Responses::max))
                         .set("max_tardiness_ns", task.max_tardiness)
                         .set_if("preemptions", task.preemptions)
                         .set_if("migrations", task.migrations)
                         .set_if("cpu_time_ns", task.cpu_time)
                         .set_if("overhead_ns", task.overhead));
}

Json admission_json(const Plan& plan) {
    return Json::array_of(plan.admission, [&](const Admission& admission) {
        return Json::object(
            {{"domain", index_of(admission.domain)},
             {"admitted", !admission.refused},
             {"refused_task", admission.refused
                                  ? Json{plan.setup.tasks[index_of(*admission.refused)].name}
                                  : Json{}},
             {"reserved", admission.reserved},
             {"limit", admission.limit},
             {"arithmetic", admission.arithmetic}});
    });
}

Json summary_json(const Plan& plan, const Summary& summary) {
    const Setup& setup = plan.setup;
    Json tasks = Json::array();
    for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
        tasks.push(task_result(setup.tasks[task], summary.tasks[task], summary));
    }
    Json json = Json::object({{"name", setup.name},
                              {"duration_ns", summary.elapsed},
                              {"interrupted", summary.interrupted},
                              {"seed", setup.seed},
                              {"platform", platform_json(setup.platform)},
                              {"domains", domains_json(setup)},
                              {"admission", admission_json(plan)}});
    json.merge(backend_json(setup))
        .set("tasks", std::move(tasks))
        .set("total", measurements_json(total_of(summary)));
    if (const auto loads = cpu_loads(summary)) {
        json.set("cpus", Json::array_of(*loads, [&](const CpuLoad& load) {
                     return Json::object({{"cpu", index_of(load.cpu)},
                                          {"busy_ns", load.busy},
                                          {"load", share_of_run(load.busy, summary)}});
                 }));
    }
    if (summary.deadlock) {
        json.set("deadlock", waits_json(*summary.deadlock, "cycle", setup));
    }
    if (summary.stall) {
        json.set("stall", waits_json(*summary.stall, "waits", setup));
    }
    json.set("warnings", plan.warnings);
    json.set("failed_expectations", summary.interrupted
                                        ? Json::array()
                                        : Json{failed_expectations(plan.scenario, summary)});
    return json;
}

}  // namespace cbsim
