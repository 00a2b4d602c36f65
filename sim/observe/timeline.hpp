#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/close_ups.hpp"

#include <map>

namespace cbsim {

/// Keeps as much of a run as can be drawn: all of a short one, and of a long one the start, the
/// end, and what surrounds the worst misses.
class Timeline final : public SpanTracker {
public:
    /// Further tasks are left out.
    static constexpr std::size_t kMostTasks = 2048;
    /// Of a longer chain, a job's story has the last stages.
    static constexpr std::size_t kMostStages = 16;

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
        /// Whether it works out where each job's time, and each chain's latency, went.
        bool has_stories = false;
        /// Close-ups add a quarter to `most_items`, or half if only some tasks are favoured.
        bool has_close_ups = false;
    };

    Timeline(const Setup& setup, Extent extent);

    /// In time order. Call after the End event.
    [[nodiscard]] const std::vector<Excerpt>& excerpts() const { return excerpts_; }
    /// See CloseUps. They are kept even if the excerpts that they lie in are dropped.
    [[nodiscard]] std::vector<const Excerpt*> close_ups(TaskId task) const;
    [[nodiscard]] bool is_whole() const { return is_whole_; }
    [[nodiscard]] bool keeps(TaskId task) const { return tracks_[index_of(task)].is_kept; }
    /// The end of the latest job, if any was late.
    [[nodiscard]] const std::optional<Event>& worst_miss() const { return worst_miss_; }

private:
    struct Track {
        /// Null unless they are kept.
        std::unique_ptr<CloseUps> close_ups;
        std::optional<CpuId> last_cpu;
        std::optional<Excerpt::Budget> last_budget;
        bool is_kept = false;
        bool is_favoured = false;
        bool has_unfinished = false;
        bool is_running = false;
    };

    void on_span(const Span& span) override;
    void on_event(const Event& event) override;
    void share_room_for_close_ups();
    void add_mark(const Event& event);
    void keep_history(const Event& end);
    void add_story(JobStory story);
    void add_chain(ChainStory chain);
    template <class Item>
    void add(std::vector<Item>& items, const Item& item);
    void follow_sharing(const Event& event);
    void add_hold(Excerpt::Hold& hold, Instant now);
    void add_budget(const Event& event);
    void add_point(const Excerpt::Budget& next);
    void close_excerpt(Instant now);
    void drop_dullest_excerpts();
    /// Null if that time is in no excerpt that is closed and kept.
    Excerpt* excerpt_at(Instant time);

    const Setup& setup_;
    std::map<ResourceId, Excerpt::Hold> held_;
    std::vector<Track> tracks_;
    std::vector<TaskId> kept_;
    Extent extent_;
    std::optional<JobFollower> follower_;
    std::optional<ChainFollower> chain_follower_;
    /// Whether the present event ends a job whose story is kept.
    bool wants_story_ = false;
    std::optional<Event> worst_miss_;
    std::vector<Excerpt> excerpts_;
    Excerpt open_;
    Duration last_lateness_;
    Duration longest_latency_;
    Instant last_event_;
    std::size_t items_ = 0;
    bool is_whole_ = true;
};

}  // namespace cbsim
