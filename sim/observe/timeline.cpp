#include "cbsim/sim/observe/timeline.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

Timeline::Timeline(const Setup& setup, Extent extent)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      tracks_(setup.tasks.size()),
      extent_{std::move(extent)},
      open_{.from = extent_.from} {
    const auto keep = [&](std::size_t task) {
        if (kept_.size() < kMostTasks && !std::exchange(tracks_[task].is_kept, true)) {
            kept_.push_back(id_at<TaskId>(task));
        }
    };
    for (const std::size_t task : extent_.favoured_tasks) {
        keep(task);
        tracks_[task].is_favoured = true;
    }
    for (std::size_t task = 0; task < tracks_.size(); ++task) {
        keep(task);
    }
    if (extent_.has_stories) {
        follower_.emplace(setup, kept_, [this](JobStory story) { add_story(std::move(story)); });
    }
    if (extent_.has_stories && std::ranges::any_of(setup.tasks, is_chained)) {
        chain_follower_.emplace(
            setup, ChainFollower::Listener{
                       kMostStages, [this](ChainStory chain) { add_chain(std::move(chain)); }});
    }
    if (extent_.has_close_ups) {
        share_room_for_close_ups();
    }
}

// More tasks make no larger a page. Favouring a few tasks gives each room for many misses.
void Timeline::share_room_for_close_ups() {
    for (const TaskId task : kept_) {
        Track& track = tracks_[index_of(task)];
        const std::size_t sharers = track.is_favoured
                                        ? std::min(extent_.favoured_tasks.size(), kept_.size())
                                        : kept_.size();
        track.close_ups = std::make_unique<CloseUps>(extent_.most_items / 4 / sharers);
    }
}

std::vector<const Excerpt*> Timeline::close_ups(TaskId task) const {
    const CloseUps* kept = tracks_[index_of(task)].close_ups.get();
    return kept != nullptr ? kept->all() : std::vector<const Excerpt*>{};
}

template <class Item>
void Timeline::add(std::vector<Item>& items, const Item& item) {
    items.push_back(item);
    if (CloseUps* kept = tracks_[index_of(item.task)].close_ups.get()) {
        kept->add(item);
    }
}

void Timeline::add_story(JobStory story) {
    if (!wants_story_) {
        return;
    }
    story = is_miss(story.end) ? std::move(story) : JobStory{story.end, std::move(story.response)};
    if (CloseUps* kept = tracks_[index_of(story.end.task)].close_ups.get()) {
        kept->add(story);
    }
    open_.add(std::move(story));
}

void Timeline::add_chain(ChainStory chain) {
    const ChainStage& last = chain.stages.back();
    if (!keeps(last.task) || last.finish < extent_.from || last.finish > extent_.to) {
        return;
    }
    if (CloseUps* kept = tracks_[index_of(last.task)].close_ups.get()) {
        kept->add(chain);
    }
    if (chain.latency() > longest_latency_) {
        longest_latency_ = chain.latency();
        open_.interest = std::max(open_.interest, 1_ns);
    }
    open_.add(std::move(chain));
}

void Timeline::on_span(const Span& span) {
    if (keeps(span.task) && span.to > extent_.from && span.from < extent_.to) {
        add(open_.spans, {span.task, span.state, std::max(span.from, extent_.from),
                          std::min(span.to, extent_.to), span.cpu, span.resource});
    }
}

void Timeline::on_event(const Event& event) {
    constexpr std::size_t kExcerptItems = 2000;
    if (event.kind == EventKind::End) {
        close_excerpt(event.at);
        return;
    }
    if (std::exchange(last_event_, event.at) < event.at &&
        open_.size() >= std::max(kExcerptItems, 8 * kept_.size()) && event.at < extent_.to) {
        close_excerpt(event.at);
    }
    wants_story_ = false;
    if (keeps(event.task)) {
        follow_sharing(event);
        add_mark(event);
        if (event.server) {
            add_budget(event);
        }
        if (CloseUps* kept = tracks_[index_of(event.task)].close_ups.get();
            kept != nullptr && wants_story_ &&
            (is_miss(event) || is_chained(setup_.tasks[index_of(event.task)]))) {
            cut(event.task, event.at);
            kept->end_job(event);
        }
        if (event.kind == EventKind::Run || event.kind == EventKind::Stop) {
            tracks_[index_of(event.task)].is_running = event.kind == EventKind::Run;
        }
    }
    if (follower_) {
        follower_->record(event);
    }
    if (chain_follower_) {
        chain_follower_->record(event);
    }
}

void Timeline::add_mark(const Event& event) {
    Track& track = tracks_[index_of(event.task)];
    const bool migrates =
        event.kind == EventKind::Run &&
        std::exchange(track.last_cpu, event.cpu).value_or(*event.cpu) != event.cpu;
    const bool is_late = ends_job(event.kind) && is_miss(event);
    if (!(migrates || event.job) || event.at < extent_.from ||
        (is_late ? event.job->deadline : event.at) > extent_.to) {
        return;
    }
    const Excerpt::Mark mark{event.kind, event.task, event.at, event.job.value_or(Job{})};
    // A backlog at the end can be of any length. Behind its oldest job, only the misses whose
    // deadlines are drawn are kept, and they need no story, since they never started.
    if (event.kind == EventKind::Unfinished && std::exchange(track.has_unfinished, true)) {
        if (is_late &&
            (mark.job.deadline >= open_.from || excerpt_at(mark.job.deadline) != nullptr)) {
            open_.marks.push_back(mark);
        }
        return;
    }
    add(open_.marks, mark);
    wants_story_ = ends_job(event.kind);
    if (is_late && (track.is_favoured || extent_.favoured_tasks.empty())) {
        open_.interest = std::max(open_.interest, badness_of(event).first);
        if (!worst_miss_ || badness_of(event) > badness_of(*worst_miss_)) {
            worst_miss_ = event;
            keep_history(event);
        }
    }
}

// Protects the excerpts in which a late job lived, back to a quarter of all that are kept.
void Timeline::keep_history(const Event& end) {
    const auto reach = std::ssize(excerpts_) / 4;
    for (auto excerpt = excerpts_.rbegin();
         excerpt != excerpts_.rbegin() + reach && excerpt->to > end.job->release; ++excerpt) {
        excerpt->interest = std::max(excerpt->interest, badness_of(end).first);
    }
}

void Timeline::follow_sharing(const Event& event) {
    if (event.kind == EventKind::Acquire &&
        setup_.resources[index_of(*event.resource)].kind == ResourceKind::Lock) {
        held_[*event.resource] = {event.task, *event.resource, event.at, event.at};
    } else if (event.kind == EventKind::Give && held_.contains(*event.resource)) {
        add_hold(held_.extract(*event.resource).mapped(), event.at);
    } else if (event.kind == EventKind::Rouse && keeps(*event.other) && event.at >= extent_.from &&
               event.at <= extent_.to) {
        open_.wake_ups.push_back({event.task, *event.other, event.at});
    }
}

void Timeline::add_hold(Excerpt::Hold& hold, Instant now) {
    const Instant from = std::max(std::exchange(hold.from, now), extent_.from);
    if (from < std::min(now, extent_.to)) {
        open_.holds.push_back({hold.task, hold.lock, from, std::min(now, extent_.to)});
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
    if (next.at >= extent_.from &&
        (!last || (last->at <= extent_.to && (last->at != next.at || last->state != next.state)))) {
        if (last && last->at < extent_.from) {
            open_.budgets.push_back(*last);
        }
        add(open_.budgets, next);
    }
    last = next;
}

void Timeline::close_excerpt(Instant now) {
    for (const TaskId task : kept_) {
        cut(task, now);
    }
    for (auto& [lock, hold] : held_) {
        add_hold(hold, now);
    }
    open_.to = std::min(now, extent_.to);
    if (!excerpts_.empty()) {
        excerpts_.back().interest = std::max(excerpts_.back().interest, open_.interest);
    }
    open_.interest = std::max(open_.interest, std::exchange(last_lateness_, open_.interest));
    if (open_.from < extent_.favoured_to && open_.to > extent_.favoured_from) {
        open_.interest = kLongestDuration * 2;
    }
    items_ += open_.size();
    excerpts_.push_back(std::exchange(open_, {.from = now}));
    drop_dullest_excerpts();
}

// The first quarter stays, and so does the last, which the next miss may need.
void Timeline::drop_dullest_excerpts() {
    const auto kept_at_each_end = std::ssize(excerpts_) / 4 + 1;
    while (items_ > extent_.most_items && std::ssize(excerpts_) > kept_at_each_end * 2) {
        const auto dullest = std::min_element(
            excerpts_.rbegin() + kept_at_each_end, excerpts_.rend() - kept_at_each_end,
            [](const Excerpt& a, const Excerpt& b) { return a.interest < b.interest; });
        items_ -= dullest->size();
        const std::vector<Excerpt::Mark> marks = std::move(dullest->marks);
        excerpts_.erase(std::next(dullest).base());
        is_whole_ = false;
        // A miss is drawn at its deadline, which may lie in an excerpt that stays.
        for (const Excerpt::Mark& mark : marks) {
            const bool is_late = ends_job(mark.kind) && is_miss(mark.kind, mark.at, mark.job);
            if (Excerpt* heir = is_late ? excerpt_at(mark.job.deadline) : nullptr) {
                heir->marks.push_back(mark);
                ++items_;
            }
        }
    }
}

Excerpt* Timeline::excerpt_at(Instant time) {
    const auto found = std::ranges::upper_bound(excerpts_, time, {}, &Excerpt::to);
    return found != excerpts_.end() && found->from <= time ? &*found : nullptr;
}

}  // namespace cbsim
