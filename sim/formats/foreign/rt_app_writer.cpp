#include "cbsim/sim/formats/foreign/rt_app_writer.hpp"

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace cbsim {
namespace {

// Keys are the user's names and numbered events: each is new, and letter case counts.
void append(JsonNode& object, std::string key, Json value) {
    object.push(std::move(value).node()).key = std::move(key);
}

bool is_fixed(const Body& body) {
    return std::ranges::all_of(
        body, [](const Step& step) { return std::holds_alternative<Duration>(step.length); });
}

class RtAppWriter {
public:
    explicit RtAppWriter(const Plan& plan) : plan_{plan} {}

    Json write(std::vector<std::string>& warnings) {
        const Scenario& scenario = plan_.scenario;
        JsonNode tasks = Json::object().node();
        for (std::size_t i = 0; i < scenario.tasks.size(); ++i) {
            task_ = &scenario.tasks[i];
            append(tasks, task_->name, task_json(plan_.setup.tasks[i]));
        }
        if (scenario.duration % 1_s != 0_ns) {
            losses_.insert("rt-app runs for whole seconds, so the duration is rounded up");
        }
        if (scenario.platform.late_jobs == LateJobs::Drop) {
            losses_.insert("rt-app cannot drop late jobs, so they will run on");
        }
        warnings.insert(warnings.end(), losses_.begin(), losses_.end());
        Json global = Json::object({{"duration", (scenario.duration + 1_s - 1_ns) / 1_s},
                                    {"calibration", "CPU0"},
                                    {"logdir", "./"}});
        if (inherits()) {
            global.set("pi_enabled", true);
        }
        return Json::object({{"global", global}}).set("tasks", std::move(tasks));
    }

private:
    [[noreturn]] void fail(const std::string& message) const {
        throw InputError{fmt::format("task {} {}", in_quotes(task_->name), message)};
    }

    [[nodiscard]] bool inherits() const {
        std::set<Protocol> protocols;
        for (const Resource& resource : plan_.setup.resources) {
            if (resource.kind == ResourceKind::Lock) {
                protocols.insert(resource.protocol);
            }
        }
        if (protocols.size() > 1 || protocols.contains(Protocol::Ceiling) ||
            protocols.contains(Protocol::Bwi)) {
            throw InputError{
                "in rt-app all locks inherit or none does; use --set protocol=inherit, or none"};
        }
        return protocols.contains(Protocol::Inherit);
    }

    void add_interaction(JsonNode& phase, const Step& step) {
        constexpr auto kEvents = words("lock", "unlock", "sem_post", "sem_wait", "suspend",
                                       "signal", "broad", "barrier");
        const auto name = [&](ResourceId id) { return plan_.setup.resources[index_of(id)].name; };
        if (resource_kind_of(step.kind) == ResourceKind::Semaphore) {
            losses_.insert("rt-app 1.0 has no semaphores; use a later one");
        }
        if (step.kind == StepKind::Await && !step.lock) {
            losses_.insert(
                "rt-app after 1.0 suspends a task on its own name, whatever the file says");
        }
        append(phase,
               fmt::format(
                   "{}{}",
                   step.lock ? "wait" : kEvents[index_of(step.kind) - index_of(StepKind::Lock)],
                   phase.children.size()),
               step.lock ? Json::object({{"ref", name(step.resource)}, {"mutex", name(*step.lock)}})
                         : Json{name(step.resource)});
    }

    std::int64_t microseconds(Duration time) {
        const std::int64_t rounded =
            std::max<std::int64_t>((time + 500_ns) / 1_us, time > 0_ns ? 1 : 0);
        if (rounded > INT32_MAX) {
            fail("has a time of " + to_string(time) + ", and rt-app's longest is 2147s");
        }
        if (time % 1_us != 0_ns) {
            losses_.insert("rt-app counts whole microseconds, so times are rounded");
        }
        return rounded;
    }

    Json task_json(const PlacedTask& placed) {
        const Scheduling& scheduling = task_->scheduling;
        const std::string_view policy = descriptor_of(scheduling.policy).kernel_name;
        if (policy.empty() || scheduling.priority > kTopPriority) {
            fail(fmt::format("has policy {} or a priority that Linux lacks; try --set policy=cbs",
                             name_of(scheduling.policy)));
        }
        Json task = Json::object({{"policy", policy}});
        if (has_priority(scheduling.policy)) {
            task.set("priority", scheduling.priority);
        }
        if (const auto& reservation = scheduling.reservation) {
            task.set("dl-runtime", microseconds(reservation->runtime))
                .set("dl-period", microseconds(reservation->period))
                .set("dl-deadline", microseconds(reservation->deadline));
            if (reservation->reclaim) {
                task.set("dl-reclaim", true);
                losses_.insert("rt-app's releases ignore \"dl-reclaim\"");
            }
            if (reservation->adaptive) {
                losses_.insert("rt-app cannot adapt a reservation, so it keeps its first runtime");
            }
        }
        if (!placed.cpus.empty()) {
            task.set("cpus", Json::array_of(placed.cpus, index_of<CpuId>));
        } else if (plan_.setup.domains.size() > 1) {
            task.set("cpus", Json::array_of(plan_.setup.domains[index_of(placed.domain)],
                                            [](CpuId cpu) { return index_of(cpu); }));
        }
        return task.merge(program_json(*task_->workload));
    }

    void add_event(JsonNode& phase, StepKind kind, Duration length, const Timer& timer = {}) {
        constexpr auto kEvents = words("run", "sleep", "yield", "runtime", "timer");
        Json value = kind == StepKind::Yield ? Json{""} : Json{microseconds(length)};
        if (kind == StepKind::Timer) {
            const bool keeps_name = timer.shared != timer.name.starts_with("unique");
            const char* prefix = timer.shared ? "shared" : "unique";
            value = Json::object({{"ref", keeps_name ? timer.name : prefix + timer.name},
                                  {"period", value},
                                  {"mode", timer.absolute ? "absolute" : "relative"}});
        }
        append(phase, fmt::format("{}{}", kEvents[index_of(kind)], phase.children.size()), value);
    }

    JsonNode phase_json(const Body& body, std::optional<std::uint64_t> loop) {
        JsonNode phase = Json::object({{"loop", loop ? Json{*loop} : Json{-1}}}).node();
        for (const Step& step : body) {
            if (is_interaction(step.kind)) {
                add_interaction(phase, step);
                continue;
            }
            add_event(phase, step.kind, std::get<Duration>(step.length),
                      step.kind == StepKind::Timer ? task_->workload->timers[step.timer] : Timer{});
        }
        return phase;
    }

    Json program_json(const Workload& workload) {
        JsonNode phases = Json::object().node();
        Duration delay = workload.offset;
        std::optional<std::uint64_t> loop = 1;
        if (!workload.after.empty()) {
            fail(R"(has "after", which rt-app lacks; use "post" and "wait")");
        }
        if (!workload.phases.empty()) {
            loop = workload.loop;
            for (const Phase& phase : workload.phases) {
                if (phase.once && loop != 1U) {
                    fail(
                        R"(has a phase with "once", which rt-app lacks; make it a task of its own)");
                }
                if (!is_fixed(phase.body)) {
                    fail("has a distribution in a phase, which rt-app lacks; give a fixed time");
                }
                append(phases, fmt::format("phase{}", phases.children.size()),
                       phase_json(phase.body, phase.loop));
            }
        } else if (const auto period = fixed_period(workload);
                   period && is_fixed(workload.body) && workload.jitter == 0_ns) {
            JsonNode phase = phase_json(workload.body, std::nullopt);
            add_event(phase, StepKind::Timer, *period, {.absolute = true});
            append(phases, "job", std::move(phase));
        } else {
            delay = add_drawn_jobs(phases);
        }
        Json program =
            Json::object({{"delay", microseconds(delay)}, {"loop", loop ? Json{*loop} : Json{-1}}});
        return program.set("phases", std::move(phases));
    }

    /// A phase for each job that a simulation with this seed has. Returns the first release.
    Duration add_drawn_jobs(JsonNode& phases) {
        constexpr std::size_t kMostJobs = 200'000;
        // Gaps are taken between rounded releases, so that rounding does not add up.
        const auto on_grid = [](Instant time) {
            return 1_us * ((time.since_start() + 500_ns) / 1_us);
        };
        JobSource source{*task_, plan_.scenario.seed, Instant{plan_.scenario.duration}};
        const Instant first = source.job().release;
        if (first == Instant::never()) {
            fail("releases no job in this time; raise --duration");
        }
        while (source.job().release != Instant::never()) {
            if (++drawn_jobs_ > kMostJobs) {
                fail(
                    fmt::format("has times that vary, so each job is written as a phase of its "
                                "own, and the limit is {} phases; lower --duration",
                                kMostJobs));
            }
            const Job job = source.job();
            JsonNode phase = Json::object().node();
            while (source.has_step()) {
                const DrawnStep step = source.next_step();
                is_interaction(step.kind) ? add_interaction(phase, *step.source)
                                          : add_event(phase, step.kind, step.length);
            }
            source.next_job();
            const Instant next = source.job().release;
            if (next != Instant::never() && on_grid(next) > on_grid(job.release)) {
                add_event(phase, StepKind::Timer, on_grid(next) - on_grid(job.release),
                          {.absolute = true});
            }
            append(phases, fmt::format("job{}", job.index), std::move(phase));
        }
        return first.since_start();
    }

    const Plan& plan_;
    const Task* task_ = nullptr;
    std::size_t drawn_jobs_ = 0;
    std::set<std::string> losses_;
};

}  // namespace

Json rt_app_json(const Plan& plan, std::vector<std::string>& warnings) {
    return RtAppWriter{plan}.write(warnings);
}

}  // namespace cbsim
