#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/spans.hpp"

#include <deque>
#include <functional>
#include <memory>

namespace cbsim {

/// One job on a chain's critical path.
struct ChainStage {
    TaskId task{};
    Job job;
    Instant finish;
    /// Counted from when the job reached the head of its task's queue. It spent the rest of its
    /// response time in that queue.
    TimeByDoing time{};
};

/// Where one job's latency went. At a join, the path goes through the source that came last.
struct ChainStory {
    /// The release of the chain's oldest job, which may be before the path's first.
    Instant origin;
    std::vector<ChainStage> stages;

    [[nodiscard]] Duration latency() const { return stages.back().finish - origin; }
};

/// Follows jobs through chains, in memory that the tasks' queues bound.
class ChainFollower final : public SpanTracker {
public:
    /// Finds the `story` with the longest latency: of `task`'s jobs, and of `job`, if given.
    ChainFollower(const Setup& setup, std::optional<TaskId> task, std::optional<std::uint64_t> job);

    /// Is told as each chained job finishes, with the last `most_stages` stages of its path.
    struct Listener {
        std::size_t most_stages;
        std::function<void(ChainStory)> tell;
    };
    ChainFollower(const Setup& setup, Listener listener);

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
    Listener listener_;
    std::vector<Track> tracks_;
    std::optional<ChainStory> story_;
};

}  // namespace cbsim
