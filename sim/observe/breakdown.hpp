#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/spans.hpp"

#include <map>

namespace cbsim {

/// Where a stretch of a task's time went. The parts add up to it exactly.
struct Breakdown {
    Duration running;
    Duration overhead;
    Duration throttled;
    Duration asleep;
    Duration behind_own_jobs;
    /// By the task that ran instead. On M CPUs each of them has 1/M of the time.
    std::map<TaskId, Duration> waiting;
    /// By what it waited for, and a lock's holder. It includes spinning.
    std::map<std::pair<ResourceId, std::optional<TaskId>>, Duration> blocked;
    /// Of that: while the lock's holder had work and no CPU.
    Duration holder_waited;
    Duration holder_throttled;

    [[nodiscard]] Duration all_blocked() const;
    [[nodiscard]] Duration all_waiting() const;
    [[nodiscard]] Duration total() const {
        return running + overhead + throttled + asleep + behind_own_jobs + all_waiting() +
               all_blocked();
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

/// Follows one job.
class JobFollower final : public SpanTracker {
public:
    /// `setup` must outlive it.
    JobFollower(const Setup& setup, TaskId task, std::uint64_t job);

    /// Empty if the job was never released.
    [[nodiscard]] const std::optional<JobStory>& story() const { return story_; }

private:
    /// A Breakdown whose waiting is still in CPU time of all those that it could get.
    struct Account {
        Breakdown parts;
        std::map<TaskId, Wide> rivals;

        [[nodiscard]] Breakdown settled(std::size_t cpus) const;
    };

    void on_span(const Span& /*span*/) override {}
    void on_event(const Event& event) override;
    void pass_time(Duration time);
    void book_blocking(Breakdown& parts, ResourceId wanted, Duration time) const;
    void follow_sharing(const Event& event);
    void follow(const Event& event);

    /// Those that it can get while it waits.
    CpuList cpus_;
    TaskId task_;
    std::uint64_t job_;
    std::vector<TaskId> occupants_;
    std::map<ResourceId, TaskId> holders_;
    std::optional<ResourceId> wanted_;
    const Setup& setup_;
    /// By task, since the last event.
    std::vector<Doing> doings_;
    Instant now_;
    Doing doing_ = Doing::Idle;
    std::uint64_t released_ = 0;
    std::uint64_t ended_ = 0;
    Duration overhead_left_;
    Account response_;
    Account backlog_;
    JobStory so_far_;
    std::optional<JobStory> story_;
};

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
