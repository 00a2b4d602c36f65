#pragma once

#include "cbsim/sim/observe/breakdown.hpp"
#include "cbsim/sim/observe/spans.hpp"
#include "cbsim/sim/observe/stages.hpp"

namespace cbsim {

/// All that is drawn of one stretch of a run.
struct Excerpt {
    struct Mark {
        /// Release, Finish, Drop or Unfinished; or Run, for a migration.
        EventKind kind;
        TaskId task;
        Instant at;
        Job job;
    };
    struct Budget {
        TaskId task;
        Instant at;
        ServerState state;
    };

    /// A lock's time with one holder.
    struct Hold {
        TaskId task;
        ResourceId lock;
        Instant from;
        Instant to;
    };
    struct WakeUp {
        TaskId by;
        TaskId task;
        Instant at;
    };

    Instant from;
    Instant to;
    std::vector<Hold> holds;
    std::vector<WakeUp> wake_ups;
    std::vector<Span> spans;
    /// They include the end of a job that misses its deadline here, and ends in a stretch that was
    /// not kept. So they are not always in time order.
    std::vector<Mark> marks;
    std::vector<Budget> budgets;
    /// Of the jobs that end here, if they were asked for. Only a late job keeps its backlog.
    std::vector<JobStory> stories;
    std::vector<ChainStory> chains;
    /// The weight of the stories' rivals and the chains' stages, in eighths of an item.
    std::size_t details = 0;
    /// Excerpts with the least are dropped first. It is the lateness of the latest job that ends
    /// here or in a neighbour, plus 1 ns. With no late job it is 1 ns if a chain's latency was the
    /// longest so far, and otherwise 0.
    Duration interest;

    void add(JobStory story) {
        details += story.response.waiting.size() + story.backlog.waiting.size();
        stories.push_back(std::move(story));
    }
    void add(ChainStory chain) {
        details += chain.stages.size() * 16;
        chains.push_back(std::move(chain));
    }

    [[nodiscard]] std::size_t size() const {
        return spans.size() + marks.size() + budgets.size() + holds.size() + wake_ups.size() +
               stories.size() + details / 8;
    }
};

}  // namespace cbsim
