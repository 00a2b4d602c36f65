#include "cbsim/sim/observe/close_ups.hpp"

#include <algorithm>
#include <iterator>

namespace cbsim {

CloseUps::CloseUps(std::size_t most_items)
    : most_items_{most_items}, memory_{std::clamp<std::size_t>(most_items / 2, 2, 64)} {}

template <class Item>
void CloseUps::remember(std::deque<Item>& items, const Item& item, Instant Item::*end) {
    items.push_back(item);
    if (items.size() > memory_) {
        whole_from_ = std::max(whole_from_, items.front().*end);
        items.pop_front();
    }
}

// A Timeline cuts spans at the end of each excerpt. Joined again, they take less room.
void CloseUps::add(const Span& span) {
    if (Span* last = spans_.empty() ? nullptr : &spans_.back();
        last != nullptr && last->to == span.from && last->state == span.state &&
        last->cpu == span.cpu && last->resource == span.resource) {
        last->to = span.to;
    } else {
        remember(spans_, span, &Span::to);
    }
}

void CloseUps::add(const Excerpt::Mark& mark) { remember(marks_, mark, &Excerpt::Mark::at); }

void CloseUps::add(const Excerpt::Budget& point) {
    remember(budgets_, point, &Excerpt::Budget::at);
}

void CloseUps::end_job(const Event& end) {
    last_end_ = end;
    last_story_.reset();
    last_miss_ = nullptr;
    const bool is_full = items_in_misses_ >= most_items_ && !misses_.empty();
    if (!is_miss(end) || (is_full && badness_of(end) <= misses_.begin()->first)) {
        return;
    }
    while (!misses_.empty() && items_in_misses_ >= most_items_ &&
           misses_.begin()->first < badness_of(end)) {
        items_in_misses_ -= misses_.extract(misses_.begin()).mapped().size();
    }
    last_miss_ = &misses_.emplace(badness_of(end), row_during(end))->second;
    items_in_misses_ += last_miss_->size();
}

template <class Story>
void CloseUps::add_to_miss(const Story& story) {
    if (last_miss_ != nullptr) {
        items_in_misses_ -= last_miss_->size();
        last_miss_->add(story);
        items_in_misses_ += last_miss_->size();
    }
}

void CloseUps::add(const JobStory& story) {
    if (last_end_ == story.end) {
        add_to_miss(story);
        last_story_ = story;
    }
}

void CloseUps::add(const ChainStory& chain) {
    if (!last_story_ || last_end_->job != chain.stages.back().job) {
        return;
    }
    add_to_miss(chain);
    if (slowest_chain_.chains.empty() ||
        chain.latency() > slowest_chain_.chains.front().latency()) {
        slowest_chain_ = row_during(*last_end_);
        slowest_chain_.add(*last_story_);
        slowest_chain_.add(chain);
    }
}

std::vector<const Excerpt*> CloseUps::all() const {
    std::vector<const Excerpt*> found;
    std::ranges::transform(misses_, std::back_inserter(found),
                           [](const auto& miss) { return &miss.second; });
    if (!slowest_chain_.chains.empty()) {
        found.push_back(&slowest_chain_);
    }
    return found;
}

// Other jobs' ends are left out, as they would come without their stories.
Excerpt CloseUps::row_during(const Event& end) const {
    Excerpt row{.from = std::max(end.job->release, whole_from_), .to = end.at};
    for (Span span : spans_) {
        if (span.to > row.from) {
            span.from = std::max(span.from, row.from);
            row.spans.push_back(span);
        }
    }
    std::ranges::copy_if(marks_, std::back_inserter(row.marks), [&](const Excerpt::Mark& mark) {
        return mark.at >= row.from && (!ends_job(mark.kind) || mark.job == *end.job);
    });
    std::ranges::copy_if(budgets_, std::back_inserter(row.budgets),
                         [&](const Excerpt::Budget& point) { return point.at >= row.from; });
    return row;
}

}  // namespace cbsim
