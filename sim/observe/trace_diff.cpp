#include "cbsim/sim/observe/trace_diff.hpp"

#include <algorithm>

namespace cbsim {
namespace {

constexpr std::size_t kFollowingEvents = 3;

}  // namespace

TraceDiff::TraceDiff(const Setup& before, Source source, const Setup& after, Duration tolerance)
    : source_{std::move(source)},
      tolerance_{tolerance},
      resources_{before.resources},
      before_{before},
      after_{after} {
    std::map<std::string_view, TaskId> ids;
    const auto id_of = [&](const std::string& name) {
        const auto [entry, is_new] = ids.emplace(name, id_at<TaskId>(names_.size()));
        if (is_new) {
            names_.push_back(name);
        }
        return entry->second;
    };
    for (const PlacedTask& task : before.tasks) {
        id_of(task.name);
    }
    for (const PlacedTask& task : after.tasks) {
        renumbered_.push_back(id_of(task.name));
    }
    std::map<std::pair<ResourceKind, std::string_view>, std::size_t> known;
    for (const Resource& resource : before.resources) {
        known.emplace(std::pair{resource.kind, std::string_view{resource.name}}, known.size());
    }
    for (const Resource& resource : after.resources) {
        const auto same = known.find({resource.kind, resource.name});
        renumbered_resources_.push_back(
            id_at<ResourceId>(same != known.end() ? same->second : resources_.size()));
        if (same == known.end()) {
            resources_.push_back(resource);
        }
    }
}

void TraceDiff::record(const Event& event) {
    after_.record(event);
    Event renumbered = event;
    renumbered.task = has_task(event.kind) ? renumbered_[index_of(event.task)] : TaskId{};
    if (event.other) {
        renumbered.other = renumbered_[index_of(*event.other)];
    }
    if (event.resource) {
        renumbered.resource = renumbered_resources_[index_of(*event.resource)];
    }
    if (!divergence_) {
        match(renumbered);
    } else if (divergence_->after.size() < kFollowingEvents) {
        divergence_->after.push_back(renumbered);
    }
}

Difference TraceDiff::result() {
    while (count_next()) {
    }
    Difference difference{.names = names_,
                          .resources = resources_,
                          .divergence = divergence_,
                          .events = events_alike_};
    const Summary before = before_.summary();
    const Summary after = after_.summary();
    difference.before.assign(before.tasks.begin(), before.tasks.end());
    difference.before.resize(names_.size());
    difference.after.resize(names_.size());
    for (std::size_t task = 0; task < renumbered_.size(); ++task) {
        difference.after[index_of(renumbered_[task])] = after.tasks[task];
    }
    return difference;
}

TraceDiff::Lane TraceDiff::lane_of(const Event& event) const {
    return tolerance_ == 0_ns ? Lane{} : Lane{event.task, event.kind};
}

bool TraceDiff::are_alike(const Event& before, Event after) const {
    const auto forgive = [&](auto expected, auto& actual) {
        if (std::max(expected, actual) - std::min(expected, actual) <= tolerance_) {
            actual = expected;
        }
    };
    forgive(before.at, after.at);
    forgive(before.overhead, after.overhead);
    forgive(before.runtime, after.runtime);
    if (before.job && after.job) {
        forgive(before.job->release, after.job->release);
        forgive(before.job->deadline, after.job->deadline);
    }
    if (before.server && after.server) {
        forgive(before.server->budget, after.server->budget);
        forgive(before.server->deadline, after.server->deadline);
    }
    if (before.until && after.until) {
        forgive(*before.until, *after.until);
    }
    if (before.origin && after.origin) {
        forgive(*before.origin, *after.origin);
    }
    return before == after;
}

std::optional<Event> TraceDiff::count_next() {
    auto event = source_ended_ ? std::nullopt : source_();
    source_ended_ = !event;
    if (event) {
        before_.record(*event);
    }
    return event;
}

bool TraceDiff::pull() {
    const auto event = count_next();
    if (event) {
        lanes_[lane_of(*event)].push_back(&pending_.emplace_back(Pending{*event}));
    }
    return event.has_value();
}

void TraceDiff::match(const Event& event) {
    std::deque<Pending*>& lane = lanes_[lane_of(event)];
    while (lane.empty() &&
           (pending_.empty() || pending_.back().event.at <= event.at + tolerance_) && pull()) {
    }
    const Pending* oldest = pending_.empty() ? nullptr : &pending_.front();
    const bool one_is_missing =
        oldest != nullptr &&
        (oldest->event.at + tolerance_ < event.at ||
         (event.kind == EventKind::End && oldest->event.kind != EventKind::End));
    if (one_is_missing || lane.empty() || !are_alike(lane.front()->event, event)) {
        diverge(one_is_missing || lane.empty() ? oldest : lane.front(), event);
        return;
    }
    lane.front()->matched = true;
    lane.pop_front();
    while (!pending_.empty() && pending_.front().matched) {
        pending_.pop_front();
    }
    context_[events_alike_++ % context_.size()] = event;
}

void TraceDiff::diverge(const Pending* counterpart, const Event& event) {
    Divergence divergence{
        .at = counterpart != nullptr ? std::min(counterpart->event.at, event.at) : event.at,
        .events_alike = events_alike_,
        .after = {event}};
    for (std::uint64_t back = std::min<std::uint64_t>(events_alike_, context_.size()); back > 0;
         --back) {
        divergence.context.push_back(context_[(events_alike_ - back) % context_.size()]);
    }
    for (std::size_t i = 0; i < kFollowingEvents && pull(); ++i) {
    }
    const auto first =
        std::ranges::find_if(pending_, [&](const Pending& one) { return &one == counterpart; });
    for (auto next = first; next != pending_.end() && divergence.before.size() < kFollowingEvents;
         ++next) {
        if (!next->matched) {
            divergence.before.push_back(next->event);
        }
    }
    divergence_ = std::move(divergence);
}

}  // namespace cbsim
