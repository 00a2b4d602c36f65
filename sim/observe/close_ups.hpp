#pragma once

#include "cbsim/sim/observe/excerpt.hpp"

#include <deque>
#include <map>

namespace cbsim {

/// One task's own row during its worst misses, and during its job with the longest end-to-end
/// latency, each with that job's story. It remembers the row's latest items, since a job is known
/// to matter only when it ends.
class CloseUps {
public:
    /// It keeps as many misses as fit in `most_items`, and always the worst.
    explicit CloseUps(std::size_t most_items);

    void add(const Span& span);
    void add(const Excerpt::Mark& mark);
    void add(const Excerpt::Budget& point);

    /// Call once the row has been added up to the job's end, and before its story and its chain.
    void end_job(const Event& end);
    void add(const JobStory& story);
    void add(const ChainStory& chain);

    [[nodiscard]] std::vector<const Excerpt*> all() const;

private:
    template <class Item>
    void remember(std::deque<Item>& items, const Item& item, Instant Item::*end);
    /// The row from the job's release, or from later if older items have been forgotten.
    [[nodiscard]] Excerpt row_during(const Event& end) const;
    /// Adds it to the close-up of the job that has just ended, if there is one.
    template <class Story>
    void add_to_miss(const Story& story);

    std::size_t most_items_;
    /// How many items of each kind are remembered.
    std::size_t memory_;
    std::deque<Span> spans_;
    std::deque<Excerpt::Mark> marks_;
    std::deque<Excerpt::Budget> budgets_;
    /// Items before this may have been forgotten.
    Instant whole_from_;

    /// By `badness_of` the job.
    std::multimap<std::pair<Duration, Duration>, Excerpt> misses_;
    std::size_t items_in_misses_ = 0;
    Excerpt slowest_chain_;

    // Of the job that ended last: its end, its story, and its place in `misses_` or null.
    std::optional<Event> last_end_;
    std::optional<JobStory> last_story_;
    Excerpt* last_miss_ = nullptr;
};

}  // namespace cbsim
