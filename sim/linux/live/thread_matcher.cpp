#include "cbsim/sim/linux/live/thread_matcher.hpp"

#include "cbsim/core/numbers/real_ns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace cbsim::real {
namespace {

/// The kernel keeps only so much of a thread's name.
constexpr std::size_t kNameBytes = 15;
constexpr Duration kTimeToSettle = 1_s;

Duration usual_gap(const Task& task) {
    const auto gap = release_gap(*task.workload);
    return gap ? gap->planned : 1_s;
}

std::optional<Tid> find_named(const std::vector<std::pair<std::string, Tid>>& distinct,
                              const std::string& task, const ThreadMatch& taken) {
    const std::size_t dash = std::min(task.rfind('-'), task.size());
    for (const std::string& name :
         {task, task.substr(0, std::min(dash, kNameBytes)) + task.substr(dash),
          task.substr(0, kNameBytes)}) {
        for (const auto& [own, thread] : distinct) {
            if (own == name && std::ranges::count(taken, thread) == 0) {
                return thread;
            }
        }
    }
    return std::nullopt;
}

bool is_at(const RealThread& place, const RealThread& wanted) {
    return place.name == wanted.name.substr(0, kNameBytes) &&
           (wanted.process.empty() || place.process == wanted.process.substr(0, kNameBytes)) &&
           (!wanted.order ||
            (place.order == wanted.order &&
             (wanted.process.empty() || place.process_order == wanted.process_order)));
}

}  // namespace

std::vector<std::pair<std::string, Tid>> told_apart(const std::vector<LiveThread>& threads) {
    std::map<std::string, std::vector<Tid>> namesakes;
    for (const LiveThread& thread : threads) {
        if (thread.is_chosen) {
            namesakes[thread.place.name].push_back(thread.id);
        }
    }
    std::vector<std::pair<std::string, Tid>> distinct;
    for (const auto& [name, ids] : namesakes) {
        for (std::size_t position = 0; position < ids.size(); ++position) {
            distinct.emplace_back(ids.size() > 1 ? fmt::format("{}-{}", name, position) : name,
                                  ids[position]);
        }
    }
    return distinct;
}

ThreadMatcher::ThreadMatcher(std::vector<Task> tasks)
    : tasks_{std::move(tasks)},
      fastest_first_(tasks_.size()),
      last_(tasks_.size()),
      latest_(tasks_.size()),
      settled_(tasks_.size()) {
    std::iota(fastest_first_.begin(), fastest_first_.end(), 0);
    std::ranges::stable_sort(fastest_first_, {},
                             [&](std::size_t task) { return usual_gap(tasks_[task]); });
    for (const Task& task : tasks_) {
        if (task.thread && !task.thread->order) {
            window_ =
                std::max(window_, std::clamp(std::min(usual_gap(task), 1_s) * 5, 200_ms, 5_s));
        }
    }
}

ThreadMatch ThreadMatcher::match(const std::vector<LiveThread>& threads) {
    const Duration now = read_clock(CLOCK_MONOTONIC);
    std::map<Tid, const LiveThread*> living;
    for (const LiveThread& thread : threads) {
        living.emplace(thread.id, &thread);
        first_seen_.try_emplace(thread.id, now);
    }
    std::erase_if(first_seen_, [&](const auto& entry) { return !living.contains(entry.first); });

    ThreadMatch match(tasks_.size());
    for (std::size_t task = 0; task < tasks_.size(); ++task) {
        if (last_[task] && now - latest_[task]->since >= kTimeToSettle) {
            settled_[task] = latest_[task];
        }
        const auto holder = settled_[task] ? living.find(settled_[task]->thread.id) : living.end();
        if (holder != living.end() &&
            holder->second->place.name == settled_[task]->thread.place.name) {
            match[task] = holder->first;
        }
    }
    const ThreadMatch by_place = match_by_place(threads);
    for (const std::size_t task : fastest_first_) {
        match[task] = match[task] ? match[task] : successor(task, by_place[task], threads, match);
        if (match[task] && match[task] != last_[task]) {
            latest_[task] = {*living.at(*match[task]), now};
        }
    }
    return last_ = match;
}

// After a settled thread has ended, its older namesakes have moved up a place. Its successor is a
// namesake that started later: in the same process, or at the same place in a new one.
std::optional<Tid> ThreadMatcher::successor(std::size_t task, std::optional<Tid> by_place,
                                            const std::vector<LiveThread>& threads,
                                            const ThreadMatch& taken) const {
    const auto is_free = [&](Tid thread) { return std::ranges::count(taken, thread) == 0; };
    const std::optional<Tid> fallback = by_place && is_free(*by_place) ? by_place : std::nullopt;
    if (!settled_[task] || (tasks_[task].thread && !tasks_[task].thread->order)) {
        return fallback;
    }
    const auto& [former, since] = *settled_[task];
    const auto is_namesake = [&, &place = former.place](const LiveThread& thread) {
        return thread.place.name == place.name && thread.place.process == place.process;
    };
    std::optional<Tid> oldest;
    for (const LiveThread& thread : threads) {
        if (!thread.is_chosen || !is_namesake(thread) || !is_free(thread.id) ||
            first_seen_.at(thread.id) < since + kTimeToSettle) {
            continue;
        }
        if (thread.id == by_place) {
            return by_place;
        }
        if (!oldest &&
            (thread.process == former.process || thread.place.order == former.place.order)) {
            oldest = thread.id;
        }
    }
    const auto of_namesake = [&](const auto& other) { return other && is_namesake(other->thread); };
    return oldest || std::ranges::count_if(settled_, of_namesake) > 1 ? oldest : fallback;
}

ThreadMatch ThreadMatcher::match_by_place(const std::vector<LiveThread>& threads) {
    const auto distinct = told_apart(threads);
    ThreadMatch match(tasks_.size());
    for (const std::size_t index : fastest_first_) {
        const Task& task = tasks_[index];
        if (!task.thread) {
            match[index] = find_named(distinct, task.name, match);
            continue;
        }
        std::vector<Tid> candidates;
        for (const LiveThread& thread : threads) {
            if (thread.is_chosen && is_at(thread.place, *task.thread) &&
                std::ranges::count(match, thread.id) == 0) {
                candidates.push_back(thread.id);
            }
        }
        if (!task.thread->order) {
            match_by_activity(index, candidates, match);
        } else if (!candidates.empty()) {
            match[index] = candidates.front();
        }
    }
    std::erase_if(first_samples_, [&](const auto& entry) {
        return read_clock(CLOCK_MONOTONIC) - entry.second.at > window_ * 3;
    });
    return match;
}

// The thread that gets a CPU most often takes the task, if that is at least half as often as the
// task has jobs. It then keeps the task for life.
void ThreadMatcher::match_by_activity(std::size_t task, const std::vector<Tid>& candidates,
                                      ThreadMatch& match) {
    if (last_[task] && std::ranges::count(candidates, *last_[task]) > 0) {
        match[task] = last_[task];
        return;
    }
    double most_turns_per_job = 0.5;
    bool has_seen_all = true;
    for (const Tid thread : candidates) {
        const auto now = ThreadProbe{thread}.sample();
        if (!now || std::ranges::count(last_, thread) > 0) {
            continue;
        }
        const ThreadProbe::Sample& first = first_samples_.try_emplace(thread, *now).first->second;
        has_seen_all = has_seen_all && now->at - first.at >= window_;
        const double turns_per_job = static_cast<double>(now->turns - first.turns) *
                                     real_ns(usual_gap(tasks_[task])) /
                                     real_ns(std::max(now->at - first.at, window_));
        if (turns_per_job > most_turns_per_job) {
            most_turns_per_job = turns_per_job;
            match[task] = thread;
        }
    }
    match[task] = has_seen_all ? match[task] : std::nullopt;
}

}  // namespace cbsim::real
