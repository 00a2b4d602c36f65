#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/breakdown.hpp"
#include "cbsim/sim/observe/spans.hpp"

#include <map>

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
    std::vector<Mark> marks;
    std::vector<Budget> budgets;
    /// Of the jobs that end here, if they were asked for. Only a late one keeps its backlog.
    std::vector<JobStory> stories;
    std::size_t rivals_in_stories = 0;
    /// How late the latest job that ends here or in a neighbour is, plus 1 ns; 0 if none is.
    Duration interest;

    [[nodiscard]] std::size_t size() const {
        return spans.size() + marks.size() + budgets.size() + holds.size() + wake_ups.size() +
               stories.size() + rivals_in_stories / 8;
    }
};

/// Keeps as much of a run as can be drawn: all of a short one, and of a long one the start, the
/// end, and what surrounds the worst misses.
class Timeline final : public SpanTracker {
public:
    /// Later ones are left out.
    static constexpr std::size_t kMostTasks = 2048;

    struct Extent {
        /// About how many spans, marks and budgets it keeps.
        std::size_t most_items = 0;
        /// It keeps nothing outside these.
        Instant from{};
        Instant to = Instant::never();
        /// It keeps this stretch before any miss's.
        Instant favoured_from{};
        Instant favoured_to{};
        /// The tasks whose misses count, which come first if there are too many. Empty for all.
        std::vector<std::size_t> favoured_tasks{};
        bool has_stories = false;
    };

    Timeline(const Setup& setup, Extent extent);

    /// In time order. Call after the End event.
    [[nodiscard]] const std::vector<Excerpt>& excerpts() const { return excerpts_; }
    [[nodiscard]] bool is_whole() const { return is_whole_; }
    [[nodiscard]] bool keeps(TaskId task) const { return tracks_[index_of(task)].is_kept; }
    /// The end of the latest job, if any was late.
    [[nodiscard]] const std::optional<Event>& worst_miss() const { return worst_miss_; }

private:
    struct Track {
        std::optional<CpuId> last_cpu;
        std::optional<Excerpt::Budget> last_budget;
        bool is_kept = false;
        bool is_favoured = false;
        bool has_unfinished = false;
        bool is_running = false;
    };

    void on_span(const Span& span) override;
    void on_event(const Event& event) override;
    void add_mark(const Event& event);
    void keep_history(const Event& end);
    void add_story(JobStory story);
    void follow_sharing(const Event& event);
    void add_hold(Excerpt::Hold& hold, Instant now);
    void add_budget(const Event& event);
    void add_point(const Excerpt::Budget& next);
    void close_excerpt(Instant now);

    const Setup& setup_;
    std::map<ResourceId, Excerpt::Hold> held_;
    std::vector<Track> tracks_;
    std::vector<TaskId> kept_;
    Extent extent_;
    std::optional<JobFollower> follower_;
    /// Whether the present event has left a mark.
    bool is_marked_ = false;
    std::optional<Event> worst_miss_;
    std::vector<Excerpt> excerpts_;
    Excerpt open_;
    Duration last_lateness_;
    Instant last_event_;
    std::size_t items_ = 0;
    bool is_whole_ = true;
};

}  // namespace cbsim
