#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/foreign/rt_app_relay.hpp"
#include "cbsim/sim/formats/foreign/rt_app_suspend.hpp"
#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace cbsim {
namespace {

using rt_app::is_private;
using rt_app::Thread;

struct TimerUse {
    std::size_t threads = 0;
    bool absolute = false;
};
using TimerUses = std::map<std::string, TimerUse>;

TimerUses timer_uses(std::span<const Thread> threads) {
    TimerUses uses;
    for (const Thread& thread : threads) {
        std::set<std::string> seen;
        for (const rt_app::Phase& phase : thread.phases) {
            for (const rt_app::Event& event : phase.events) {
                if (event.kind == StepKind::Timer && !is_private(event.ref)) {
                    TimerUse& use = uses[event.ref];
                    use.threads += seen.insert(event.ref).second ? thread.instances : 0;
                    use.absolute = use.absolute || event.absolute;
                }
            }
        }
    }
    return uses;
}

bool is_shared(const rt_app::Event& timer, const TimerUses& uses) {
    return !is_private(timer.ref) && uses.at(timer.ref).threads > 1;
}

Json step_json(const rt_app::Event& event, const TimerUses& uses) {
    if (is_interaction(event.kind)) {
        return Json::object(
            {{name_of(event.kind), event.mutex.empty() ? Json{event.ref}
                                                       : Json::object({{"condition", event.ref},
                                                                       {"lock", event.mutex}})}});
    }
    Json value = event.kind == StepKind::Yield ? Json{true} : Json{to_string(event.length)};
    if (event.kind == StepKind::Timer) {
        const bool absolute = is_private(event.ref) ? event.absolute : uses.at(event.ref).absolute;
        value = Json::object({{"period", value},
                              {"mode", absolute ? "absolute" : "relative"},
                              {"name", event.ref},
                              {"shared", is_shared(event, uses)}});
    }
    return Json::object({{name_of(event.kind), value}});
}

Json loop_json(std::optional<std::uint64_t> loop) { return loop ? Json{*loop} : Json{"forever"}; }

// Endless work on a grid of its own is a periodic task, which the analyses know more about.
bool is_periodic(const Thread& thread, const TimerUses& uses) {
    const auto& events = thread.phases.front().events;
    const auto is_special = [](const rt_app::Event& event) {
        return event.kind >= StepKind::Spin && !is_locking(event.kind);
    };
    const auto is_work_or_lock = [](const rt_app::Event& event) {
        return event.kind == StepKind::Run || is_locking(event.kind);
    };
    return thread.phases.size() == 1 && !(thread.loop && thread.phases.front().loop) &&
           events.size() >= 2 && std::ranges::count_if(events, is_special) == 1 &&
           events.back().absolute && !is_shared(events.back(), uses) &&
           is_work_or_lock(events.front()) && is_work_or_lock(events[events.size() - 2]) &&
           std::ranges::count(events, StepKind::Run, &rt_app::Event::kind) > 0;
}

// A reservation in step with the timer states the job's deadline too.
std::optional<Duration> job_deadline(const Thread& thread) {
    const auto& reservation = thread.manner.scheduling.reservation;
    const auto in_step = [&](const rt_app::Phase& phase) {
        return std::ranges::all_of(phase.events, [&](const rt_app::Event& event) {
            return event.kind != StepKind::Timer || event.length == reservation->period;
        });
    };
    if (thread.job_deadline || !reservation || !std::ranges::all_of(thread.phases, in_step)) {
        return thread.job_deadline;
    }
    return reservation->deadline;
}

Json task_json(const Thread& thread, const TimerUses& uses) {
    const auto body = [&](std::span<const rt_app::Event> events) {
        return Json::array_of(
            events, [&](const auto& event) { return on_line(step_json(event, uses), event.line); });
    };
    Json task = Json::object({{"name", thread.name},
                              {"count", thread.instances},
                              {"offset", to_string(thread.delay)},
                              {"policy", name_of(thread.manner.scheduling.policy)}});
    if (is_periodic(thread, uses)) {
        const std::span events{thread.phases.front().events};
        task.set("period", to_string(events.back().length))
            .set("body", body(events.first(events.size() - 1)));
    } else {
        task.set("loop", loop_json(thread.loop))
            .set("phases", Json::array_of(thread.phases, [&](const rt_app::Phase& phase) {
                     return on_line(Json::object({{"loop", loop_json(phase.loop)},
                                                  {"once", phase.once},
                                                  {"body", body(phase.events)}}),
                                    phase.line);
                 }));
    }
    if (const auto deadline = job_deadline(thread)) {
        task.set("deadline", to_string(*deadline));
    }
    if (const auto& reservation = thread.manner.scheduling.reservation) {
        task.set("reservation", Json::object({{"runtime", to_string(reservation->runtime)},
                                              {"period", to_string(reservation->period)},
                                              {"deadline", to_string(reservation->deadline)},
                                              {"reclaim", reservation->reclaim}}));
    }
    if (has_priority(thread.manner.scheduling.policy)) {
        task.set("priority", thread.manner.scheduling.priority);
    }
    return task;
}

/// Affinities that split the CPUs among all threads become partitions or clusters, and so do those
/// of deadline threads, which Linux allows only that way. Any others stay masks.
Json platform_for(std::span<const Thread> threads, const std::string& file,
                  std::vector<Remark>& remarks) {
    std::set<CpuList> sets;
    std::set<CpuId> named;
    std::size_t mentions = 0;
    bool has_free = false;
    bool confines_deadline = false;
    for (const Thread& thread : threads) {
        const auto& [scheduling, cpus] = thread.manner;
        has_free |= cpus.empty();
        confines_deadline |= !cpus.empty() && scheduling.reservation;
        if (!cpus.empty() && sets.insert(cpus).second) {
            named.insert(cpus.begin(), cpus.end());
            mentions += cpus.size();
        }
    }
    if (sets.empty()) {
        return Json::object();
    }
    const std::size_t cpus = index_of(*named.rbegin()) + 1;
    Json platform = Json::object({{"cpus", cpus}});
    remarks.push_back(remark_on_cpus(file, cpus, R"(its "cpus" lists)"));
    if (mentions != named.size() || sets.begin()->size() == cpus ||
        (has_free && !confines_deadline)) {
        return platform;
    }
    if (confines_deadline) {
        remarks.push_back(
            {file +
                 R"(: each "cpus" list is taken for an exclusive cpuset. On a real machine, make those cpusets or turn admission off: otherwise Linux refuses a deadline thread that is confined to some CPUs)",
             "mode"});
    }
    if (has_free) {
        remarks.push_back(
            {file +
                 R"(: a task without "cpus" is kept to one partition, because the other tasks divide the CPUs among them; give it a "cpus" list to choose the partition)",
             "mode", Remark::Weight::Omission});
    }
    if (sets.size() == named.size()) {
        return platform.set("mode", "partitioned");
    }
    for (std::size_t cpu = 0; cpu < cpus; ++cpu) {
        if (!named.contains(id_at<CpuId>(cpu))) {
            sets.insert({id_at<CpuId>(cpu)});
        }
    }
    return platform.set("mode", "clustered")
        .set("clusters", Json::array_of(sets, [](const CpuList& set) { return to_string(set); }));
}

JsonNode inheriting_locks(std::span<const Thread> threads) {
    std::set<std::string> names;
    JsonNode locks = Json::object().node();
    for (const Thread& thread : threads) {
        for (const rt_app::Phase& phase : thread.phases) {
            for (const rt_app::Event& event : phase.events) {
                if (event.kind == StepKind::Lock && names.insert(event.ref).second) {
                    locks.push(on_line(Json::object({{"protocol", "inherit"}}), phase.line).node())
                        .key = event.ref;
                }
            }
        }
    }
    return locks;
}

std::size_t values_in(const JsonNode& node) {
    std::size_t count = 1;
    for (const JsonNode& child : node.children) {
        count += values_in(child);
    }
    return count;
}

std::vector<Thread> read_threads(const Field& tasks, const std::string& file,
                                 rt_app::Reading& reading) {
    // Fewer than in a native file, as each value becomes several.
    constexpr std::size_t kMostValues = 1'500'000;
    if (tasks.node().children.size() > kMaxTasks || values_in(tasks.node()) > kMostValues) {
        tasks.fail(
            fmt::format("is past the limit of {} tasks or {} values", kMaxTasks, kMostValues));
    }
    std::vector<Thread> stated;
    for (const Field& task : tasks.members()) {
        const Thread& thread = stated.emplace_back(rt_app::read_thread(task, reading));
        const auto has_work = [](const rt_app::Phase& phase) {
            return std::ranges::any_of(phase.events, [](const rt_app::Event& event) {
                return is_work(event.kind) || is_interaction(event.kind);
            });
        };
        if (thread.loop == 0U) {
            reading.note(
                task,
                R"(has "loop": 0 and is left out, but rt-app runs such a task for ever; write "instance": 0, or -1)",
                Remark::Weight::Omission);
        } else if (thread.instances > 0 && std::ranges::none_of(thread.phases, has_work)) {
            task.fail(R"(never runs; give it a "run" or a "runtime" above 0)");
        }
    }
    rt_app::settle_suspends(stated, file, reading);
    rt_app::add_forked(stated, tasks, reading);
    std::vector<Thread> threads;
    for (const Thread& thread : stated) {
        if (thread.instances > 0 && thread.loop != 0U) {
            std::ranges::move(rt_app::split_at_changes(thread, tasks, reading),
                              std::back_inserter(threads));
        }
    }
    if (threads.empty()) {
        tasks.fail("starts no thread; add a task");
    }
    return threads;
}

}  // namespace

bool is_rt_app(const JsonNode& root) {
    const JsonNode* tasks = root.type == JsonNode::Type::Object ? root.find("tasks") : nullptr;
    return tasks != nullptr && tasks->type == JsonNode::Type::Object &&
           (root.find("global") != nullptr ||
            (root.find("platform") == nullptr && root.find("duration") == nullptr));
}

Imported import_rt_app(const JsonDocument& document, const ReadOptions& options) {
    const Field root{document};
    const auto global = rt_app::last(root, "global");
    const auto global_key = [&](std::string_view key) {
        return global ? rt_app::last(*global, key) : std::nullopt;
    };
    // Linux admits 95% of each CPU.
    Imported imported{.fill = {95_ns, 100_ns}};
    rt_app::Reading reading{.options = options,
                            .remarks = imported.remarks,
                            .resources = rt_app::last(root, "resources")};
    if (const auto policy = global_key("default_policy")) {
        reading.default_policy = rt_app::read_policy(*policy, reading);
    }
    if (const auto duration = global_key("duration"); duration && duration->real() > 0) {
        reading.duration =
            duration->checked([&] { return parse_positive_duration(duration->node().text, 1_s); });
    }
    if (const auto spacing = global_key("spacing"); spacing && spacing->node().text != "0") {
        reading.note(*spacing,
                     R"(is of rt-app's 2014 grammar, and is left out; give each task a "delay")");
    }
    const std::vector<Thread> threads =
        read_threads(*rt_app::last(root, "tasks"), document.name, reading);
    const TimerUses uses = timer_uses(threads);
    const Json platform = platform_for(threads, document.name, imported.remarks);
    const bool pins = platform.node().find("mode") != nullptr;

    Json scenario = Json::object({{"platform", platform}});
    if (if_given(global_key("pi_enabled"), &Field::boolean).value_or(false)) {
        scenario.set("locks", inheriting_locks(threads));
    }
    scenario.set("tasks", Json::array_of(threads, [&](const Thread& thread) {
                     Json task = task_json(thread, uses);
                     if (pins && !thread.manner.cpus.empty()) {
                         task.set("cpu", index_of(thread.manner.cpus.front()));
                     } else if (!thread.manner.cpus.empty()) {
                         task.set("cpus", Json::array_of(thread.manner.cpus, index_of<CpuId>));
                     }
                     return on_line(std::move(task), thread.line);
                 }));
    if (reading.duration) {
        scenario.set("duration", to_string(*reading.duration));
    }
    imported.root = std::move(scenario).node();
    return imported;
}

}  // namespace cbsim
