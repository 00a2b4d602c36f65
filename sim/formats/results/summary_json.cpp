#include "cbsim/sim/formats/results/summary_json.hpp"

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
        const auto latency = [&](Duration Responses::*member) {
            return measured.latency ? Json{(*measured.latency).*member} : Json{};
        };
        json.set("mean_latency_ns", latency(&Responses::mean))
            .set("p99_latency_ns", latency(&Responses::p99))
            .set("max_latency_ns", latency(&Responses::max))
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

}  // namespace

Json measurements_json(const TaskSummary& task) {
    const auto response = [&](Duration Responses::*member) {
        return task.response ? Json{(*task.response).*member} : Json{};
    };
    return Json::object({{"released", task.released},
                         {"finished", task.finished},
                         {"dropped", task.dropped},
                         {"misses", task.misses}})
        .set_if("throttles", task.throttles)
        .set_if("throttled_ns", task.throttled)
        .set("mean_response_ns", response(&Responses::mean))
        .set("p99_response_ns", response(&Responses::p99))
        .set("max_response_ns", response(&Responses::max))
        .set("max_tardiness_ns", task.max_tardiness)
        .set_if("preemptions", task.preemptions)
        .set_if("migrations", task.migrations)
        .set_if("cpu_time_ns", task.cpu_time)
        .set_if("overhead_ns", task.overhead);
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
    if (const auto& deadlock = summary.deadlock) {
        const Json cycle = Json::array_of(deadlock->cycle, [&](const Deadlock::Wait& wait) {
            return Json::object({{"task", setup.tasks[index_of(wait.task)].name},
                                 {"lock", setup.resources[index_of(wait.lock)].name}});
        });
        json.set("deadlock", Json::object({{"at_ns", deadlock->at}, {"cycle", cycle}}));
    }
    json.set("warnings", plan.warnings);
    json.set("failed_expectations", summary.interrupted
                                        ? Json::array()
                                        : Json{failed_expectations(plan.scenario, summary)});
    return json;
}

}  // namespace cbsim
