#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/spans.hpp"

#include <deque>
#include <memory>

namespace cbsim {

/// One job on a chain's critical path.
struct ChainStage {
    TaskId task{};
    Job job;
    Instant finish;
    /// From when it became its task's oldest. The rest of its response was spent in the queue.
    TimeByDoing time{};
};

/// Where one job's latency went. At a join, the path goes through the source that came last.
struct ChainStory {
    /// The release of the chain's oldest job, which may be before the path's first.
    Instant origin;
    std::vector<ChainStage> stages;

    [[nodiscard]] Duration latency() const { return stages.back().finish - origin; }
};

/// Finds the job with the longest latency, in memory that its tasks' queues bound.
class ChainFollower final : public SpanTracker {
public:
    /// It looks only at `task`'s jobs, and only at `job`, if they are given.
    ChainFollower(const Setup& setup, std::optional<TaskId> task, std::optional<std::uint64_t> job);

    [[nodiscard]] const std::optional<ChainStory>& story() const { return story_; }

private:
    using Path = std::shared_ptr<const std::vector<ChainStage>>;

    struct Track {
        /// For each job that is released and has not ended: the path that led to it.
        std::deque<Path> waiting;
        Path last_finished;
        TimeByDoing time{};
    };

    void on_span(const Span& span) override;
    void on_event(const Event& event) override;
    void end_job(const Event& event, Track& track);

    const Setup& setup_;
    std::optional<TaskId> task_;
    std::optional<std::uint64_t> job_;
    std::vector<Track> tracks_;
    std::optional<ChainStory> story_;
};

}  // namespace cbsim
