#pragma once

#include "cbsim/sim/observe/statistics.hpp"

#include <array>
#include <deque>
#include <functional>
#include <map>

namespace cbsim {

/// Where two runs first part. Its events number their tasks as Difference::names does.
struct Divergence {
    Instant at;
    /// How many events were alike before it, and the last few of them.
    std::uint64_t events_alike = 0;
    std::vector<Event> context;
    /// The next few events of each run.
    std::vector<Event> before;
    std::vector<Event> after;
};

struct Difference {
    /// The first run's tasks, then those that only the second has.
    std::vector<std::string> names;
    /// Likewise.
    std::vector<Resource> resources;
    std::optional<Divergence> divergence;
    std::uint64_t events = 0;
    /// In the order of `names`. Empty for a task that the run lacks.
    std::vector<std::optional<TaskSummary>> before;
    std::vector<std::optional<TaskSummary>> after;
};

/// Compares the events that it is given with those that it pulls from an earlier run. Tasks are
/// matched by name. With no tolerance, events must be equal and in the same order. With one,
/// each task's n-th event of a kind is held against its counterpart, and all times may differ
/// by that much.
class TraceDiff final : public EventSink {
public:
    using Source = std::function<std::optional<Event>()>;

    TraceDiff(const Setup& before, Source source, const Setup& after, Duration tolerance);

    void record(const Event& event) override;

    /// Call after the End event.
    [[nodiscard]] Difference result();

private:
    using Lane = std::pair<TaskId, EventKind>;

    struct Pending {
        Event event;
        bool matched = false;
    };

    [[nodiscard]] Lane lane_of(const Event& event) const;
    [[nodiscard]] bool are_alike(const Event& before, Event after) const;
    /// The first run's next event, which goes into its statistics.
    std::optional<Event> count_next();
    bool pull();
    void match(const Event& event);
    void diverge(const Pending* counterpart, const Event& event);

    Source source_;
    Duration tolerance_;
    std::vector<std::string> names_;
    /// For each task of the second run.
    std::vector<TaskId> renumbered_;
    std::vector<Resource> resources_;
    std::vector<ResourceId> renumbered_resources_;
    Statistics before_;
    Statistics after_;

    /// Pulled, and not yet matched or still behind one that is not.
    std::deque<Pending> pending_;
    std::map<Lane, std::deque<Pending*>> lanes_;
    /// The latest that were alike, each at its number modulo their count.
    std::array<Event, 4> context_;
    std::uint64_t events_alike_ = 0;
    bool source_ended_ = false;
    std::optional<Divergence> divergence_;
};

}  // namespace cbsim
