#include "cbsim/sim/formats/scenario/scenario_writer.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/scenario/real_thread.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

Json time_json(Duration time) { return to_string(time); }

std::optional<Json> time_json(std::optional<Duration> time) {
    return time ? std::optional{time_json(*time)} : std::nullopt;
}

// To 15 digits, which undoes the rounding of the running sum that Weights keeps.
Json probability_json(const Weights& weights, std::size_t outcome) {
    return std::stod(fmt::format("{:.15f}", weights.probability(outcome)));
}

Json tagged(const char* kind, Json parameters) {
    Json json = Json::object();
    json.set(kind, std::move(parameters));
    return json;
}

struct DistributionWriter {
    Json operator()(Duration fixed) const { return time_json(fixed); }
    Json operator()(const Uniform& d) const {
        return tagged("uniform", std::vector{time_json(d.min), time_json(d.max)});
    }
    Json operator()(const Normal& d) const {
        return tagged("normal", Json::object({{"mean", time_json(d.mean)},
                                              {"stddev", time_json(d.stddev)},
                                              {"min", time_json(d.min)}})
                                    .set_if("max", time_json(d.max)));
    }
    Json operator()(const Exponential& d) const {
        return tagged("exponential",
                      Json::object({{"mean", time_json(d.mean)}, {"min", time_json(d.min)}})
                          .set_if("max", time_json(d.max)));
    }
    Json operator()(const Beta& d) const {
        return tagged("beta", Json::object({{"alpha", d.alpha},
                                            {"beta", d.beta},
                                            {"min", time_json(d.min)},
                                            {"max", time_json(d.max)}}));
    }
    Json operator()(const Pmf& d) const {
        Json points = Json::array();
        for (std::size_t i = 0; i < d.values.size(); ++i) {
            points.push(std::vector{time_json(d.values[i]), probability_json(d.weights, i)});
        }
        return tagged("pmf", std::move(points));
    }
    Json operator()(const Replay& d) const {
        return tagged("trace", tagged("values", Json::array_of(*d.values, [](Duration time) {
                                          return time_json(time);
                                      })));
    }
    Json operator()(const Markov& d) const {
        const auto row_json = [](const Weights& row) {
            Json json = Json::array();
            for (std::size_t state = 0; state < row.size(); ++state) {
                json.push(probability_json(row, state));
            }
            return json;
        };
        return tagged("markov",
                      Json::object({{"transition", Json::array_of(d.transition, row_json)},
                                    {"states", Json::array_of(d.states, distribution_json)}}));
    }
};

Json interaction_json(const Step& step, const Scenario& scenario) {
    const auto name = [&](ResourceId id) { return scenario.resources[index_of(id)].name; };
    return Json::object(
        {{name_of(step.kind),
          step.lock ? Json::object({{"condition", name(step.resource)}, {"lock", name(*step.lock)}})
                    : Json{name(step.resource)}}});
}

Json step_json(const Step& step, const Workload& workload, const Scenario& scenario) {
    if (is_interaction(step.kind)) {
        return interaction_json(step, scenario);
    }
    if (step.kind == StepKind::Timer) {
        const Timer& timer = workload.timers[step.timer];
        Json json = Json::object({{"period", distribution_json(step.length)},
                                  {"mode", timer.absolute ? "absolute" : "relative"}});
        if (!timer.name.empty()) {
            json.set("name", timer.name);
        }
        return tagged("timer", timer.shared ? json.set("shared", true) : json);
    }
    return Json::object(
        {{name_of(step.kind),
          step.kind == StepKind::Yield ? Json{true} : distribution_json(step.length)}});
}

void add_body(Json& owner, const Body& body, const Workload& workload, const Scenario& scenario) {
    if (body.size() == 1 && body.front().kind == StepKind::Run) {
        owner.set("exec", distribution_json(body.front().length));
    } else if (!body.empty()) {
        owner.set("body", Json::array_of(body, [&](const Step& step) {
                      return step_json(step, workload, scenario);
                  }));
    }
}

void add_workload(Json& task, const Workload& workload, const Scenario& scenario) {
    if (!workload.after.empty()) {
        task.set("after", Json::array_of(
                              workload.after,
                              [&](TaskId source) { return scenario.tasks[index_of(source)].name; }))
            .set("queue", workload.queue);
    } else if (workload.period) {
        task.set("period", distribution_json(*workload.period));
    }
    if (workload.jitter > 0_ns) {
        task.set("jitter", time_json(workload.jitter));
    }
    if (workload.offset > 0_ns && workload.after.empty()) {
        task.set("offset", time_json(workload.offset));
    }
    if (workload.deadline && workload.deadline != fixed_period(workload)) {
        task.set("deadline", time_json(*workload.deadline));
    }
    if (workload.is_deadline_assumed) {
        task.set("deadline_assumed", true);
    }
    add_body(task, workload.body, workload, scenario);
    if (!workload.jobs.empty()) {
        task.set("jobs", Json::array_of(workload.jobs, [&](const ListedJob& job) {
                     Json json = Json::object({{"at", time_json(job.at)}})
                                     .set_if("deadline", time_json(job.deadline));
                     add_body(json, job.body, workload, scenario);
                     return json;
                 }));
    }
    if (!workload.phases.empty()) {
        task.set_if("loop", workload.loop)
            .set("phases", Json::array_of(workload.phases, [&](const Phase& phase) {
                     Json json =
                         Json::object({{"loop", phase.loop ? Json{*phase.loop} : Json{"forever"}}})
                             .set_if("deadline", time_json(phase.deadline));
                     if (phase.once) {
                         json.set("once", true);
                     }
                     add_body(json, phase.body, workload, scenario);
                     return json;
                 }));
    }
}

Json stated_task_json(const Task& task, const Scenario& scenario) {
    const Scheduling& scheduling = task.scheduling;
    Json json = Json::object({{"name", task.name}});
    if (task.thread) {
        json.set("thread", real_thread_json(*task.thread));
    }
    if (!is_hard_cbs(scheduling.policy)) {
        json.set("policy", name_of(scheduling.policy));
    }
    if (has_priority(scheduling.policy)) {
        if (scheduling.priority > kTopPriority) {
            throw InputError{fmt::format(
                "task {} has priority {}, and a file allows {}; use fewer fifo and rr tasks",
                in_quotes(task.name), scheduling.priority, kTopPriority)};
        }
        json.set("priority", scheduling.priority);
    }
    if (task.cpu) {
        json.set("cpu", index_of(*task.cpu));
    }
    if (!task.cpus.empty()) {
        json.set("cpus", Json::array_of(task.cpus, index_of<CpuId>));
    }
    add_workload(json, *task.workload, scenario);
    if (const Workload& workload = *task.workload;
        !workload.deadline && workload.phases.empty() &&
        (scheduling.reservation || fixed_period(workload))) {
        json.set("deadline", "none");
    }
    // A runtime above the deadline can only have followed from the workload, and does so again.
    if (const auto& given = scheduling.reservation; given && given->runtime <= given->deadline) {
        Json reservation = Json::object(
            {{"runtime", time_json(given->runtime)}, {"period", time_json(given->period)}});
        if (given->deadline != given->period) {
            reservation.set("deadline", time_json(given->deadline));
        }
        if (const auto& adaptive = given->adaptive) {
            reservation.set("adaptive", Json::object({{"min", time_json(adaptive->min)},
                                                      {"max", time_json(adaptive->max)},
                                                      {"window", adaptive->window},
                                                      {"margin", adaptive->margin.approximate()}}));
        }
        json.set("reservation", given->reclaim ? reservation.set("reclaim", true) : reservation);
    }
    return json;
}

Json stated_platform(const Platform& platform) {
    Platform defaults = default_platform(platform.rules);
    if (platform.rules == Rules::Textbook && platform.rt_runtime) {
        defaults.protection = Protection::Throttling;
    }
    defaults.rules = Rules::Textbook;
    defaults.cpus = 0;
    const JsonNode unstated = platform_json(defaults).node();
    JsonNode stated = platform_json(platform).node();
    std::erase_if(stated.children, [&](const JsonNode& member) {
        const JsonNode* usual = unstated.find(member.key);
        return usual != nullptr && usual->text == member.text;
    });
    return stated;
}

JsonNode declared_locks(const Scenario& scenario) {
    JsonNode locks = Json::object().node();
    for (const Resource& lock : scenario.resources) {
        if (lock.protocol != Protocol::None) {
            Json stated = Json::object({{"protocol", name_of(lock.protocol)}});
            if (lock.protocol == Protocol::Ceiling && lock.ceiling > 0) {
                stated.set("ceiling", lock.ceiling);
            }
            locks.push(std::move(stated).node()).key = lock.name;
        }
    }
    return locks;
}

Json expectations_json(const Scenario& scenario) {
    const auto bound = [](const std::optional<Measurement>& value) -> std::optional<Json> {
        if (!value) {
            return std::nullopt;
        }
        const auto* time = std::get_if<Duration>(&*value);
        return time != nullptr ? time_json(*time)
                               : std::visit([](auto number) { return Json{number}; }, *value);
    };
    JsonNode all = Json::object().node();
    for (const Expectation& expected : scenario.expectations) {
        const std::string& name = scenario.tasks[index_of(expected.task)].name;
        auto entry = std::ranges::find(all.children, name, &JsonNode::key);
        JsonNode& task = entry != all.children.end()
                             ? *entry
                             : all.push({.type = JsonNode::Type::Object, .key = name});
        Json range =
            Json::object().set_if("min", bound(expected.min)).set_if("max", bound(expected.max));
        task.set(name_of(expected.metric), (expected.min ? range : *bound(expected.max)).node());
    }
    return all;
}

}  // namespace

Json distribution_json(const Distribution& distribution) {
    return std::visit(DistributionWriter{}, distribution);
}

Json scenario_json(const Scenario& scenario) {
    Json json = Json::object({{"name", scenario.name}});
    if (!scenario.description.empty()) {
        json.set("description", scenario.description);
    }
    json.set("duration", time_json(scenario.duration));
    if (scenario.seed != 0) {
        json.set("seed", scenario.seed);
    }
    json.set("platform", stated_platform(scenario.platform));
    if (JsonNode locks = declared_locks(scenario); !locks.children.empty()) {
        json.set("locks", std::move(locks));
    }
    json.set("tasks", Json::array_of(scenario.tasks, [&](const Task& task) {
                 return stated_task_json(task, scenario);
             }));
    if (!scenario.expectations.empty()) {
        json.set("expect", expectations_json(scenario));
    }
    return json;
}

}  // namespace cbsim
