// Runs a plan on this machine's kernel, with a thread for each task.

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/cbs.hpp"
#include "cbsim/core/rules/placement.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/backend/departures.hpp"
#include "cbsim/sim/linux/backend/event_merger.hpp"
#include "cbsim/sim/linux/backend/worker.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"
#include "cbsim/sim/linux/host/switch_tracer.hpp"
#include "cbsim/sim/linux/layout/layout.hpp"
#include "cbsim/sim/observe/statistics.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cerrno>

namespace cbsim::real {
namespace {

/// A run's threads, which end with it however it ends.
struct Crew {
    explicit Crew(const Plan& plan) : stage{plan}, supervisors{make_supervisors(plan.setup)} {}
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew() {
        stop();
        munlockall();
    }

    void stop() {
        stage.close();
        for (Worker& worker : workers) {
            worker.join();
        }
    }

    Stage stage;
    std::deque<Supervisor> supervisors;
    std::deque<Worker> workers;
    std::vector<Tid> tids;
};

Event event_of(const Worker::Record& record, TaskId task, const EventMerger& merger) {
    Event event{.at = record.at,
                .kind = record.kind,
                .task = record.follower.value_or(task),
                .runtime = record.runtime};
    if (record.kind == EventKind::Release || ends_job(record.kind)) {
        event.job = record.job;
        event.cpu = record.kind == EventKind::Finish ? merger.id_of(record.cpu) : std::nullopt;
    } else if (record.kind == EventKind::Deliver) {
        event.origin = record.origin;
    }
    return event;
}

// Threads are let go one by one, so that none is moved for waking on a busy CPU.
constexpr Duration kCommitGap = 100_us;

// Setting up uses each server. By its first release that must be two periods behind it, so that
// the first wake-up starts afresh; three, if it yields for the tracer.
Duration lead_time(const Plan& plan) {
    const std::int64_t periods = plan.setup.kernel->has_switches ? 3 : 2;
    Duration lead;
    for (const Task& task : plan.scenario.tasks) {
        const auto& reservation = task.scheduling.reservation;
        lead = std::max(lead,
                        reservation ? reservation->period * periods - task.workload->offset : 0_ns);
    }
    return lead + 20_ms + kCommitGap * 3 * static_cast<std::int64_t>(plan.setup.tasks.size());
}

// The simulation's ticks start at time 0.
Duration choose_origin(const Plan& plan) {
    const Duration tick =
        kernel_tick_for(plan.setup.platform, plan.setup.resources) > 0_ns ? kernel_tick() : 0_ns;
    const Duration phase = tick > 0_ns ? tick_phase() : 0_ns;
    const Instant soonest{read_clock(CLOCK_MONOTONIC) + lead_time(plan)};
    return cbs::next_tick(soonest, tick).since_start() + phase;
}

class NativeBackend final : public Backend {
public:
    NativeBackend(Plan given, const BackendOptions& options)
        : Backend{std::move(given)},
          layout_{plan_layout(edit_plan().setup)},
          poll_interval_{options.poll_interval} {
        for (const std::string& warning : layout_.warnings) {
            warn(warning);
        }
        const auto obstacle = options.wants_switches ? TraceInstance::obstacle() : std::nullopt;
        if (obstacle) {
            warn("the trace has the jobs but no context switches, because " + *obstacle);
        }
        for (const std::string& departure : find_departures(plan().setup)) {
            note_departure(departure);
        }
        edit_plan().setup.kernel = {"linux", kernel_release(), options.wants_switches && !obstacle};
    }

    [[nodiscard]] Duration noise() const override { return 1_ms; }

    [[nodiscard]] std::vector<std::string> steps() const override {
        std::vector<std::string> lines;
        std::vector<std::string> undos;
        for (const Reversible& step : layout_.changes) {
            if (step.change) {
                lines.push_back(to_string(*step.change));
            }
            if (step.undo) {
                undos.insert(undos.begin(), to_string(*step.undo));
            }
        }
        for (const PlacedTask& task : plan().setup.tasks) {
            lines.push_back(fmt::format("start a thread for {} on CPUs {}, as by `{}`",
                                        in_quotes(task.name), to_string(cpus_of(task)),
                                        chrt_line(task.scheduling)));
        }
        if (plan().setup.kernel->has_switches) {
            lines.push_back("mkdir " + TraceInstance::path() + ", and trace the threads there");
            undos.insert(undos.begin(), "rmdir " + TraceInstance::path());
        }
        lines.push_back("lock memory, run for " + cbsim::to_string(plan().setup.duration) +
                        ", and end the threads");
        lines.insert(lines.end(), undos.begin(), undos.end());
        return lines;
    }

    Summary run(const RunOptions& options) override {
        // In this order, so that the threads have ended before their cpusets go.
        std::optional<Journal> cpusets;
        Crew crew{plan()};
        if (!layout_.changes.empty()) {
            make_root_domains(layout_, cpusets.emplace("cpusets"));
        }
        for (const PlacedTask& task : plan().setup.tasks) {
            crew.tids.push_back(crew.workers
                                    .emplace_back(plan(), id_at<TaskId>(crew.tids.size()),
                                                  crew.stage,
                                                  crew.supervisors[index_of(task.domain)])
                                    .tid());
        }
        if (mlockall(MCL_CURRENT) != 0) {
            warn("memory is not locked, so a page fault may delay a job: " + describe_errno(errno) +
                 "; raise `ulimit -l`");
        }
        const CpuList homes = starting_cpus(plan().setup, Dispatch::Linux);
        for (std::size_t task = 0; task < crew.workers.size(); ++task) {
            admit(task, crew.workers[task], layout_.cpus[index_of(homes[task])], options);
        }
        std::optional<SwitchTracer> tracer;
        if (plan().setup.kernel->has_switches) {
            tracer.emplace(crew.tids);
            crew.stage.is_traced = true;
        }
        const Duration stolen_before = stolen_time();
        Summary summary = collect(crew, tracer ? &*tracer : nullptr, options);
        if (const Duration stolen = stolen_time() - stolen_before;
            stolen > std::max(summary.elapsed / 100, 10_ms)) {
            warn("this is a virtual machine, and its host took " + cbsim::to_string(stolen) +
                 " of CPU time during the run, so timings are noisy; --backend vm is immune to "
                 "that");
        }
        return summary;
    }

private:
    [[nodiscard]] HostCpus cpus_of(const PlacedTask& task) const {
        return host_cpus_of(layout_, task);
    }

    void admit(std::size_t index, Worker& worker, int home, const RunOptions& options) const {
        const PlacedTask& task = plan().setup.tasks[index];
        const Layout::Domain& domain = layout_.domains[index_of(task.domain)];
        int error =
            domain.join_file.empty()
                ? 0
                : write_value(domain.join_file, std::to_string(static_cast<int>(worker.tid())));
        if (error == 0 && (!task.scheduling.reservation ||
                           plan().setup.platform.mode != Mode::Global || !task.cpus.empty())) {
            error = set_affinity(worker.tid(), cpus_of(task));
        }
        if (error != 0) {
            throw Refusal{fmt::format("task {} cannot be moved to CPUs {}: {}",
                                      in_quotes(task.name), to_string(cpus_of(task)),
                                      describe_errno(error))};
        }
        if ((error = worker.take_policy(home)) == 0) {
            return;
        }
        if (error == EPERM && task.scheduling.reservation && !task.cpus.empty() && has_sys_nice()) {
            throw TasksRefused{"no task was started: " + describe_narrow_mask(task)};
        }
        Request request{task.scheduling, domain.cpus, {}};
        for (const PlacedTask& other : plan().setup.tasks) {
            if (other.domain == task.domain && other.scheduling.reservation) {
                request.own.emplace_back(other.name, other.load);
            }
        }
        // A thread that has ended holds its share until its zero-lag time: a period at most, which
        // the kernel keeps under 4.2 s.
        constexpr int kTries = 100;
        const bool worth_waiting = error == EBUSY && should_fit(request);
        for (int tried = 0; worth_waiting && error == EBUSY && tried < kTries &&
                            (!options.keep_going || options.keep_going({}));
             ++tried) {
            sleep_for(50_ms);
            error = worker.take_policy(home);
        }
        if (error != 0) {
            const std::string message =
                fmt::format("no task was started, as Linux refuses {} with {}",
                            in_quotes(task.name), explain_refusal(error, request));
            if (error == EINVAL || (error == EBUSY && !worth_waiting)) {
                throw TasksRefused{message};
            }
            throw Refusal{message};
        }
    }

    Summary collect(Crew& crew, SwitchTracer* tracer, const RunOptions& options) {
        // Another CPU's trace events can be read a little after they happen.
        constexpr Duration kTracerLag = 5_ms;
        Stage& stage = crew.stage;
        Statistics statistics{plan().setup};
        std::vector<EventSink*> sinks = options.sinks;
        sinks.push_back(&statistics);
        EventMerger merger{plan(), layout_.cpus, crew.tids, sinks};

        stage.origin = choose_origin(plan());
        stage.phase.set(Stage::Running);
        for (Worker& worker : crew.workers) {
            worker.commit();
            sleep_for(kCommitGap);
        }
        Instant now = stage.now();
        while (now < stage.end &&
               (!options.keep_going || options.keep_going(std::max(now, Instant{})))) {
            // Waking is an accounting point for the thread on that CPU, as a tick is anyway.
            const Instant next = cbs::next_tick(now + poll_interval_, plan().setup.platform.tick);
            sleep_for(std::min(next, stage.end) - stage.now());
            now = stage.now();
            merger.flush(
                std::min(gather(crew, tracer, merger), std::min(now, stage.end) - kTracerLag));
        }
        const Instant end = std::clamp(stage.now(), Instant{1_ns}, stage.end);
        crew.stop();
        if (const int error = stage.lock_error; error != 0) {
            throw Refusal{"a thread could not take its lock: " + describe_errno(error) +
                          "; inherit needs Linux 5.14 and glibc 2.35"};
        }
        gather(crew, tracer, merger);
        merger.finish(end, end < stage.end ? Detail::Interrupted : Detail::Ended);

        std::map<TaskId, Observed> known;
        for (const Worker& worker : crew.workers) {
            known.emplace(id_at<TaskId>(known.size()),
                          Observed{worker.cpu_time(), merger.tells_throttling_of(worker.tid())});
        }
        Summary summary = statistics.summary();
        keep_observed(summary, plan().setup, known);
        return summary;
    }

    /// Returns the time before which the threads have reported everything.
    Instant gather(Crew& crew, SwitchTracer* tracer, EventMerger& merger) const {
        Instant complete_to = Instant::never();
        for (std::size_t task = 0; task < crew.workers.size(); ++task) {
            Worker& worker = crew.workers[task];
            complete_to = std::min(complete_to, worker.unpublished_from());
            for (Worker::Record record; worker.take(record);) {
                let_other_cpus_run();
                merger.add(event_of(record, id_at<TaskId>(task), merger));
            }
            if (worker.has_lost_records()) {
                throw Refusal{
                    fmt::format("the jobs of task {} ended faster than they could be collected; "
                                "leave some CPU time free",
                                in_quotes(plan().setup.tasks[task].name))};
            }
        }
        for (const SchedulerEvent& traced :
             tracer != nullptr ? tracer->read() : std::vector<SchedulerEvent>{}) {
            if (traced.kind == SchedulerEvent::Kind::Lost) {
                throw Refusal{
                    "the kernel's trace buffer overflowed; leave some CPU time free, or run "
                    "without tracing"};
            }
            let_other_cpus_run();
            merger.add(traced, Instant{traced.time - crew.stage.origin});
        }
        return complete_to;
    }

    Layout layout_;
    Duration poll_interval_;
};

}  // namespace

std::unique_ptr<Backend> make_native_backend(Plan plan, const BackendOptions& options) {
    return std::make_unique<NativeBackend>(std::move(plan), options);
}

}  // namespace cbsim::real
