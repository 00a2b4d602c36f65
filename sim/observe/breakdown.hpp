#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/spans.hpp"

#include <functional>
#include <map>
#include <memory>
#include <set>

namespace cbsim {

/// Who ran instead, where a real kernel ran none of the tasks.
inline constexpr auto kOutsider = static_cast<TaskId>(UINT32_MAX);

/// Where a stretch of a task's time went. The parts add up to it exactly.
struct Breakdown {
    Duration running;
    Duration overhead;
    Duration throttled;
    Duration asleep;
    Duration behind_own_jobs;
    /// By the task that ran instead. On M CPUs each of them has 1/M of the time.
    std::map<TaskId, Duration> waiting;
    /// Of that: behind `other` tasks that a fair server ran.
    Duration behind_fair_server;
    /// By what it waited for, and a lock's holder. It includes spinning.
    std::map<std::pair<ResourceId, std::optional<TaskId>>, Duration> blocked;
    /// Of that: while the lock's holder had work and no CPU.
    Duration holder_waited;
    Duration holder_throttled;
    /// Its wake-up latency.
    Duration waking;
    /// While it had a CPU.
    Duration interrupted;

    [[nodiscard]] Duration all_blocked() const;
    [[nodiscard]] Duration all_waiting() const;
    [[nodiscard]] Duration total() const {
        return running + overhead + throttled + asleep + behind_own_jobs + all_waiting() +
               all_blocked() + waking + interrupted;
    }
};

struct JobStory {
    /// Its Finish, Drop or Unfinished event.
    Event end;
    /// From its release to its end.
    Breakdown response;
    /// Since its task last had no job, so with the earlier jobs' time split up as well.
    Breakdown backlog;
    /// Its task's wake-ups in that time: the first, and the last.
    std::optional<Event> first_wake_up;
    std::optional<Event> last_wake_up;
    /// What it was still waiting for when it ended.
    std::optional<ResourceId> wanted;
    /// How far those that it waited behind ran past their budgets, until a tick.
    std::map<TaskId, Duration> overruns{};
};

/// Follows the jobs of some tasks. An event costs as much as there are of those that wait.
class JobFollower final : public SpanTracker {
public:
    /// `tell` is called as each job ends. `setup` must outlive this.
    JobFollower(const Setup& setup, const std::vector<TaskId>& tasks,
                std::function<void(JobStory)> tell);

private:
    /// A Breakdown whose waiting is still in CPU time of all those that it could get.
    struct Account {
        Breakdown parts;
        std::map<TaskId, Wide> rivals;
        Wide fair_server = 0;

        void add(const Account& other);
        [[nodiscard]] Breakdown settled(std::size_t cpus) const;
    };

    struct Followed {
        /// Those that it can get while it waits, in rising order.
        CpuList cpus;
        /// All before this is booked.
        Instant since;
        Doing doing = Doing::Idle;
        std::optional<ResourceId> wanted;
        std::uint64_t open_jobs = 0;
        /// When it got to its oldest open job.
        Instant started;
        Duration overhead_left;
        /// Its oldest open job's, and those of the jobs before it since it last had none.
        Account job;
        Account earlier;
        JobStory so_far;
    };

    struct Occupant {
        TaskId task = kOutsider;
        Instant since;
    };

    void on_span(const Span& /*span*/) override {}
    void on_event(const Event& event) override;
    void book(Followed& task, Instant now);
    void book_rival(Followed& task, CpuId cpu, Instant now);
    void book_blocking(Breakdown& parts, ResourceId wanted, Duration time) const;
    void change_occupant(CpuId cpu, TaskId task, Instant now);
    /// Books the time that others have waited behind it so far.
    void book_as_rival(TaskId task, Instant now);
    void note_overrun(const Event& event);
    void refresh(TaskId id);
    void follow(Followed& task, const Event& event);

    const Setup& setup_;
    std::function<void(JobStory)> tell_;
    /// By task; null for one that is not followed.
    std::vector<std::unique_ptr<Followed>> followed_;
    // Of those with an open job: all, those that wait for a CPU, and those that wait for a
    // resource.
    std::set<Followed*> busy_;
    std::set<Followed*> waiting_;
    std::set<Followed*> blocked_;
    std::vector<Occupant> occupants_;
    std::map<ResourceId, TaskId> holders_;
    /// By task, since the last event.
    std::vector<Doing> doings_;
    /// Those that have a fair server's deadline.
    std::set<TaskId> boosted_;
};

/// A job that is later, or if neither is late slower, is worse. `end` is the event that ends it.
inline std::pair<Duration, Duration> badness_of(const Event& end) {
    return {is_miss(end) ? end.at - end.job->deadline + 1_ns : 0_ns, end.at - end.job->release};
}

/// Finds the job that is latest, or if none is late the slowest.
class WorstJob final : public EventSink {
public:
    /// Of one task, or of all.
    explicit WorstJob(std::optional<TaskId> task) : task_{task} {}

    void record(const Event& event) override;

    /// The event that ends it.
    [[nodiscard]] const std::optional<Event>& found() const { return found_; }

private:
    std::optional<TaskId> task_;
    std::optional<Event> found_;
};

}  // namespace cbsim
