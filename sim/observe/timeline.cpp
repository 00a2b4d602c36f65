#include "cbsim/sim/observe/timeline.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

Timeline::Timeline(const Setup& setup, std::size_t most_items, Instant from, Instant to)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      tracks_(std::min(setup.tasks.size(), kMostTasks)),
      most_items_{most_items},
      from_{from},
      to_{to},
      open_{.from = from} {}

void Timeline::on_span(const Span& span) {
    if (index_of(span.task) < tracks_.size() && span.to > from_ && span.from < to_) {
        open_.spans.push_back({span.task, span.state, std::max(span.from, from_),
                               std::min(span.to, to_), span.cpu, span.resource});
    }
}

void Timeline::on_event(const Event& event) {
    constexpr std::size_t kExcerptItems = 2000;
    if (event.kind == EventKind::End) {
        close_excerpt(event.at);
        return;
    }
    if (std::exchange(last_event_, event.at) < event.at &&
        open_.size() >= std::max(kExcerptItems, 4 * tracks_.size()) && event.at < to_) {
        close_excerpt(event.at);
    }
    if (index_of(event.task) >= tracks_.size()) {
        return;
    }
    follow_sharing(event);
    Track& track = tracks_[index_of(event.task)];
    const bool migrates =
        event.kind == EventKind::Run &&
        std::exchange(track.last_cpu, event.cpu).value_or(*event.cpu) != event.cpu;
    const bool is_late = ends_job(event.kind) && is_miss(event);
    // Of a backlog that is left at the end, the oldest job stands for all.
    const bool is_backlog = event.kind == EventKind::Unfinished &&
                            (std::exchange(track.has_unfinished, true) || !is_late);
    if ((migrates || (event.job && !is_backlog)) && event.at >= from_ &&
        (is_late ? event.job->deadline : event.at) <= to_) {
        open_.marks.push_back({event.kind, event.task, event.at, event.job.value_or(Job{})});
        open_.interest =
            std::max(open_.interest, is_late ? event.at - event.job->deadline + 1_ns : 0_ns);
    }
    if (event.server) {
        add_budget(event);
    }
    if (event.kind == EventKind::Run || event.kind == EventKind::Stop) {
        track.is_running = event.kind == EventKind::Run;
    }
}

void Timeline::follow_sharing(const Event& event) {
    if (event.kind == EventKind::Acquire &&
        setup_.resources[index_of(*event.resource)].kind == ResourceKind::Lock) {
        held_[*event.resource] = {event.task, *event.resource, event.at, event.at};
    } else if (event.kind == EventKind::Give && held_.contains(*event.resource)) {
        add_hold(held_.extract(*event.resource).mapped(), event.at);
    } else if (event.kind == EventKind::Rouse && index_of(*event.other) < tracks_.size() &&
               event.at >= from_ && event.at <= to_) {
        open_.wake_ups.push_back({event.task, *event.other, event.at});
    }
}

void Timeline::add_hold(Excerpt::Hold& hold, Instant now) {
    const Instant from = std::max(std::exchange(hold.from, now), from_);
    if (from < std::min(now, to_)) {
        open_.holds.push_back({hold.task, hold.lock, from, std::min(now, to_)});
    }
}

// An event has the budget after it, so a jump needs a point for the moment before.
void Timeline::add_budget(const Event& event) {
    const Track& track = tracks_[index_of(event.task)];
    if (const auto last = track.last_budget;
        last && last->at < event.at &&
        (!track.is_running || event.server->deadline != last->state.deadline)) {
        const Duration budget = track.is_running
                                    ? std::max(last->state.budget - (event.at - last->at), 0_ns)
                                    : last->state.budget;
        add_point({event.task, event.at, {budget, last->state.deadline}});
    }
    add_point({event.task, event.at, *event.server});
}

// One point on each side of the window is kept, so that the line reaches its edges.
void Timeline::add_point(const Excerpt::Budget& next) {
    std::optional<Excerpt::Budget>& last = tracks_[index_of(next.task)].last_budget;
    if (next.at >= from_ &&
        (!last || (last->at <= to_ && (last->at != next.at || last->state != next.state)))) {
        if (last && last->at < from_) {
            open_.budgets.push_back(*last);
        }
        open_.budgets.push_back(next);
    }
    last = next;
}

void Timeline::close_excerpt(Instant now) {
    for (std::size_t task = 0; task < tracks_.size(); ++task) {
        cut(id_at<TaskId>(task), now);
    }
    for (auto& [lock, hold] : held_) {
        add_hold(hold, now);
    }
    open_.to = std::min(now, to_);
    if (!excerpts_.empty()) {
        excerpts_.back().interest = std::max(excerpts_.back().interest, open_.interest);
    }
    open_.interest = std::max(open_.interest, std::exchange(last_lateness_, open_.interest));
    items_ += open_.size();
    excerpts_.push_back(std::exchange(open_, {.from = now}));

    // The first quarter stays, and so does the newest, whose successor is not yet known.
    const std::size_t kept_at_start = excerpts_.size() / 4 + 1;
    while (items_ > most_items_ && excerpts_.size() > kept_at_start + 1) {
        const auto dullest = std::min_element(
            excerpts_.rbegin() + 1, excerpts_.rend() - static_cast<std::ptrdiff_t>(kept_at_start),
            [](const Excerpt& a, const Excerpt& b) { return a.interest < b.interest; });
        items_ -= dullest->size();
        excerpts_.erase(std::next(dullest).base());
        is_whole_ = false;
    }
}

}  // namespace cbsim
