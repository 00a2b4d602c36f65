#pragma once

// Tasks with `after`: a job for each job that their sources finish.

#include "cbsim/core/jobs/script.hpp"

#include <atomic>
#include <map>

namespace cbsim {

/// What a finished job hands on.
struct Token {
    Instant at;
    /// The release of its chain's first job.
    Instant origin;
};

/// A task's queues, one for each source. Job n takes the n-th token of each, as it starts. Each
/// source and the task may be a thread of its own: none takes a lock or allocates.
class Inbox {
public:
    explicit Inbox(const Workload& workload)
        : depth_{workload.queue},
          tokens_(workload.after.size() * depth_),
          offered_(workload.after.size()) {}

    /// Returns false if that source's queue is full.
    bool offer(std::size_t source, Token token);
    /// How many jobs have had a token from every source.
    [[nodiscard]] std::uint64_t released() const;
    [[nodiscard]] std::uint64_t started() const { return started_; }
    /// Of a job that is released and not started: the latest arrival and the oldest origin.
    [[nodiscard]] Token joined(std::uint64_t job) const;
    void start_job() { ++started_; }

private:
    std::size_t depth_;
    std::vector<Token> tokens_;
    std::vector<std::atomic<std::uint64_t>> offered_;
    std::atomic<std::uint64_t> started_{0};
};

/// All of a run's inboxes, and who feeds them.
class Chains {
public:
    struct Link {
        TaskId follower;
        Inbox* inbox;
        std::size_t source;
    };

    explicit Chains(const Scenario& scenario);

    /// Null for a task without `after`.
    Inbox* inbox_of(TaskId task);
    [[nodiscard]] std::vector<Link> links_from(TaskId task) const;

private:
    std::map<TaskId, Inbox> inboxes_;
    std::map<TaskId, std::vector<Link>> links_;
};

/// The script of a task with `after`. While idle it has no time to wake at; its sources wake it.
class ChainedJobs : public Script {
public:
    ChainedJobs(const Task& task, const Scenario& scenario, Inbox& inbox)
        : inbox_{&inbox},
          deadline_{task.workload->deadline},
          steps_{task, scenario.seed, Instant{scenario.duration}} {
        steps_.close_steps();
    }

    [[nodiscard]] Instant first_wake_up() const override { return Instant::never(); }
    [[nodiscard]] Instant next_event() const override { return Instant::never(); }

    Stretch next_stretch(Instant now) override;
    [[nodiscard]] const Job& job() const override { return job_; }
    [[nodiscard]] Instant origin() const override { return origin_; }
    [[nodiscard]] bool has_step() const override { return steps_.has_step(); }
    DrawnStep next_step(Instant /*now*/) override { return steps_.next_step(); }

    [[nodiscard]] const Job* unannounced(Instant now) const override;
    void announce() override { ++announced_; }

    void abandon(Instant /*now*/) override { steps_.skip_steps(); }
    std::optional<Job> take_unfinished() override;

private:
    [[nodiscard]] Job queued_job(std::uint64_t index) const;
    bool start_job();

    Inbox* inbox_;
    std::optional<Duration> deadline_;
    JobSource steps_;
    Job job_;
    Instant origin_;
    bool is_in_job_ = false;
    std::uint64_t announced_ = 0;
    mutable Job next_to_announce_;
};

}  // namespace cbsim
