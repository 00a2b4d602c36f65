#pragma once

#include "cbsim/core/model/setup.hpp"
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
    /// How late the latest job that ends here or in a neighbour is, plus 1 ns; 0 if none is.
    Duration interest;

    [[nodiscard]] std::size_t size() const {
        return spans.size() + marks.size() + budgets.size() + holds.size() + wake_ups.size();
    }
};

/// Keeps as much of a run as can be drawn: all of a short one, and of a long one the start and
/// what surrounds the worst misses.
class Timeline final : public SpanTracker {
public:
    /// Later tasks are left out.
    static constexpr std::size_t kMostTasks = 2048;

    /// It keeps about `most_items` spans, marks and budgets, from `from` to `to`.
    Timeline(const Setup& setup, std::size_t most_items, Instant from = {},
             Instant to = Instant::never());

    /// In time order. Call after the End event.
    [[nodiscard]] const std::vector<Excerpt>& excerpts() const { return excerpts_; }
    [[nodiscard]] bool is_whole() const { return is_whole_; }
    [[nodiscard]] std::size_t tasks() const { return tracks_.size(); }

private:
    struct Track {
        std::optional<CpuId> last_cpu;
        std::optional<Excerpt::Budget> last_budget;
        bool has_unfinished = false;
        bool is_running = false;
    };

    void on_span(const Span& span) override;
    void on_event(const Event& event) override;
    void follow_sharing(const Event& event);
    void add_hold(Excerpt::Hold& hold, Instant now);
    void add_budget(const Event& event);
    void add_point(const Excerpt::Budget& next);
    void close_excerpt(Instant now);

    const Setup& setup_;
    std::map<ResourceId, Excerpt::Hold> held_;
    std::vector<Track> tracks_;
    std::size_t most_items_;
    Instant from_;
    Instant to_;
    std::vector<Excerpt> excerpts_;
    Excerpt open_;
    Duration last_lateness_;
    Instant last_event_;
    std::size_t items_ = 0;
    bool is_whole_ = true;
};

}  // namespace cbsim
