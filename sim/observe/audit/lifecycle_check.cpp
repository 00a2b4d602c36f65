// Jobs run in order, a task is awake exactly when it has work, and a CPU holds one task.

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/observe/audit/state.hpp"

#include <algorithm>

namespace cbsim::audit {
namespace {

constexpr std::string_view kJobs = "job order";
constexpr std::string_view kWakeUps = "blocking and waking";
constexpr std::string_view kLatency = "wake-up latency";
constexpr std::string_view kCpus = "one task, one CPU";

class LifecycleCheck final : public Check {
public:
    using Check::Check;

    void inspect(const Event& event, const TaskState& task) override {
        if (ends_job(event.kind)) {
            inspect_job_end(event, task);
        }
        switch (event.kind) {
        case EventKind::Release:
            require(event.job->index == task.released, kJobs, task,
                    "skips or repeats a job's number");
            require(task.placed->self_paced
                        ? task.jobs.empty()
                        : event.job->release == now() && event.job->deadline > now(),
                    kJobs, task, "releases a job at the wrong time");
            break;
        case EventKind::Wake:
            require(!task.awake && (!task.jobs.empty() || task.placed->self_paced), kWakeUps, task,
                    "wakes while awake, or with no job");
            require(!task.asleep_until || now() == wake_time(task), kWakeUps, task,
                    "wakes before its sleep is over");
            require(!task.waits_for_another() || now() == wake_time(task), kWakeUps, task,
                    "wakes before the task that it waits for has woken it");
            require(task.waking_until ? now() == wake_time(task)
                                      : latency_.shortest == 0_ns || wakes_at_once(task),
                    kLatency, task, "wakes before its latency is over");
            break;
        case EventKind::Waking:
            inspect_waking(event, task);
            break;
        case EventKind::Block:
            require(task.awake, kWakeUps, task, "blocks while blocked");
            require((event.detail == Detail::Idle) == task.jobs.empty(), kWakeUps, task,
                    "goes idle with a job to do, or sleeps without one");
            require(event.detail == Detail::Sleep ? event.until > now() : !event.until, kWakeUps,
                    task, "blocks with a wrong \"until\"");
            require(event.detail != Detail::Awaiting || task.waits_for_another(), kWakeUps, task,
                    "blocks with nothing to wait for");
            break;
        case EventKind::Run:
            inspect_run(event, task);
            break;
        case EventKind::Stop:
            require(task.cpu == event.cpu, kCpus, task, "leaves a CPU that it is not on");
            require((event.detail != Detail::Blocked || !task.awake) &&
                        (event.detail != Detail::Throttled || task.throttled) &&
                        (event.detail != Detail::Preempted || task.awake),
                    kCpus, task, "leaves its CPU for a reason that is not true");
            break;
        case EventKind::Replenish:
            require(task.throttled || budget_of(task.policy()) == Budget::Deferrable, "throttling",
                    task, "is replenished without being throttled");
            break;
        default:
            break;
        }
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            // Between jobs, a task sits out a yield or needs a CPU for an interaction.
            const bool is_between_jobs = task->placed->self_paced && task->jobs.empty() &&
                                         (task->throttled || has_interactions_);
            const bool may_spin =
                task->waits_for_another() &&
                (state().setup.resources[index_of(*task->wanted)].protocol == Protocol::Bwi ||
                 (platform().rules == Rules::Linux && (task->cpu || task->throttled)));
            const bool has_work = !task->jobs.empty() && !task->asleep_until &&
                                  !task->waits_for_another() && !task->waking_until;
            require(task->awake == has_work || is_between_jobs || may_spin, kWakeUps, *task,
                    "is blocked with work to do, or awake with none");
            require(!task->cpu || task->awake, kWakeUps, *task, "runs while blocked");
            require(!task->cpu || !task->throttled, "throttling", *task, "runs while throttled");
        }
    }

    [[nodiscard]] Instant next_due(const TaskState& task) const override { return wake_time(task); }

    [[nodiscard]] std::pair<std::string_view, std::string_view> overdue() const override {
        return {kWakeUps, "should have woken, or dropped its late job, by now"};
    }

private:
    [[nodiscard]] bool drops() const { return platform().late_jobs == LateJobs::Drop; }

    [[nodiscard]] Instant wake_time(const TaskState& task) const {
        // A job is dropped only once it has begun.
        const bool may_drop =
            drops() && !task.jobs.empty() && (!task.waking_until || task.has_blocked_in_job);
        return std::min({task.asleep_until.value_or(Instant::never()),
                         task.waking_until.value_or(Instant::never()),
                         may_drop ? task.jobs.front().deadline : Instant::never()});
    }

    [[nodiscard]] bool wakes_at_once(const TaskState& task) const {
        return (drops() && task.has_blocked_in_job && now() >= task.jobs.front().deadline) ||
               (task.blocked_on &&
                state().setup.resources[index_of(*task.blocked_on)].protocol == Protocol::Bwi);
    }

    void inspect_waking(const Event& event, const TaskState& task) const {
        require(!task.awake && !task.waking_until && !task.waits_for_another() &&
                    task.asleep_until.value_or(now()) == now() &&
                    (!task.jobs.empty() || task.placed->self_paced),
                kLatency, task, "starts its wake-up latency, though nothing wakes it now");
        const Duration latency = event.until.value_or(now()) - now();
        require(latency > 0_ns && latency >= latency_.shortest &&
                    latency <= latency_.longest.value_or(latency),
                kLatency, task, "has a latency that the platform does not allow");
    }

    void inspect_job_end(const Event& event, const TaskState& task) const {
        require(!task.jobs.empty() && task.jobs.front() == *event.job, kJobs, task,
                "ends a job that is not its oldest");
        require(event.kind == EventKind::Unfinished || task.awake, kJobs, task,
                "ends a job while blocked");
        require(event.kind != EventKind::Finish || (task.last_cpu && now() > event.job->release),
                kJobs, task, "finishes a job without running");
        require(event.kind != EventKind::Drop || (drops() && now() >= event.job->deadline), kJobs,
                task, "drops a job that it should run");
    }

    void inspect_run(const Event& event, const TaskState& task) const {
        require(!task.cpu, kCpus, task, "runs on two CPUs at once");
        require(state().occupants[index_of(*event.cpu)] == nullptr, kCpus, task,
                "takes a CPU that another task is on");
        require(may_use(task, *event.cpu), kCpus, task, "runs outside its domain or its mask");
        const Duration cost =
            platform().switch_cost + (task.woke_since_last_run ? platform().wakeup_cost : 0_ns) +
            (task.last_cpu && task.last_cpu != event.cpu ? platform().migration_cost : 0_ns);
        require(event.overhead == cost, "overheads", task, "pays a wrong overhead");
    }

    Bounds latency_ = bounds_of(platform().wakeup_latency);
    bool has_interactions_ = has_interactions(state().setup);
};

}  // namespace

std::unique_ptr<Check> make_lifecycle_check(const State& state) {
    return std::make_unique<LifecycleCheck>(state);
}

}  // namespace cbsim::audit
