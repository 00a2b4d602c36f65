#include "cbsim/sim/study/recording/cycles.hpp"

#include "cbsim/sim/study/recording/quantile.hpp"
#include "cbsim/sim/study/recording/rhythm.hpp"

#include <set>

namespace cbsim {
namespace {

/// What is known of a role so far.
struct Pace {
    /// By life.
    std::vector<std::optional<Beat>> beats;
    /// That of its life with the most jobs.
    std::optional<Duration> own_period;
    std::optional<Duration> period;
    bool is_stated = false;
    /// It sleeps for a fixed time, so its own period says little about its work.
    bool polls = false;
    /// Its own rhythm is that of other threads' wake-ups, and not a timer's.
    bool is_woken_by_threads = false;
    /// How often each other role woke it, by position.
    std::map<std::size_t, std::size_t> wakers;
    std::set<std::size_t> woken;
    std::size_t bursts = 0;
};

/// A pool's threads have one name, apart from a number.
std::pair<std::string, std::string> pool_of(const Role& role) {
    const std::string& name = role.thread.name;
    return {role.thread.process, name.substr(0, name.find_last_not_of("0123456789") + 1)};
}

class CycleFinder {
public:
    CycleFinder(const std::vector<Role>& roles, const std::vector<std::optional<Duration>>& stated)
        : roles_{roles}, paces_(roles.size()) {
        for (std::size_t index = 0; index < roles.size(); ++index) {
            pools_[pool_of(roles[index])].push_back(index);
            for (const RecordedThread* life : roles[index].lives) {
                role_of_[life->id] = index;
            }
        }
        for (std::size_t index = 0; index < roles.size(); ++index) {
            find_own_pace(index);
            paces_[index].is_stated = stated[index].has_value();
            paces_[index].period = stated[index] ? stated[index] : paces_[index].own_period;
        }
    }

    std::vector<Cycle> find() {
        share_periods();
        for (const auto& [name, members] : pools_) {
            find_pool_period(members);
        }
        share_periods();
        std::vector<Cycle> cycles;
        for (std::size_t index = 0; index < roles_.size(); ++index) {
            cycles.push_back(cycle_of(index));
        }
        for (std::size_t index = 0; index < roles_.size(); ++index) {
            link(cycles, index);
        }
        return cycles;
    }

private:
    void find_own_pace(std::size_t index) {
        Pace& pace = paces_[index];
        std::size_t most_jobs = 0;
        for (const RecordedThread* life : roles_[index].lives) {
            const auto& beat = pace.beats.emplace_back(find_rhythm(life->bursts));
            if (beat && beat->starts.size() > most_jobs) {
                most_jobs = beat->starts.size();
                pace.own_period = beat->period;
                pace.polls = beat->polls;
                pace.is_woken_by_threads = is_woken_by_threads(life->bursts, beat->starts);
            }
            pace.bursts += life->bursts.size();
            for (const Burst& burst : life->bursts) {
                if (const auto waker = role_of_.find(burst.waker);
                    waker != role_of_.end() && waker->second != index) {
                    ++pace.wakers[waker->second];
                    paces_[waker->second].woken.insert(index);
                }
            }
        }
    }

    /// Whether one wakes the other in a tenth of its cycles or more.
    [[nodiscard]] bool work_together(std::size_t waker, std::size_t woken,
                                     std::size_t with_period) const {
        const std::size_t times = paces_[woken].wakers.at(waker);
        Duration active;
        for (const RecordedThread* life : roles_[with_period].lives) {
            active += life->bursts.empty()
                          ? 0_ns
                          : life->bursts.back().woke_at - life->bursts.front().woke_at;
        }
        return times >= kFewestJobs && times * 10 >= paces_[woken].bursts &&
               static_cast<std::int64_t>(times * 10) >=
                   std::min(active / *paces_[with_period].period,
                            static_cast<std::int64_t>(paces_[with_period].bursts));
    }

    /// Whether one wakes the other in four fifths of its periods, from the first time to the last.
    [[nodiscard]] bool wakes_in_each_period(std::size_t waker, std::size_t woken) const {
        std::set<std::int64_t> periods;
        for (const RecordedThread* life : roles_[woken].lives) {
            for (const Burst& burst : life->bursts) {
                if (const auto role = role_of_.find(burst.waker);
                    role != role_of_.end() && role->second == waker) {
                    periods.insert(burst.woke_at / *paces_[waker].period);
                }
            }
        }
        return std::ssize(periods) * 5 >= (*periods.rbegin() - *periods.begin() + 1) * 4;
    }

    // A thread takes the period of the one that wakes it if it has none, or about the same. So it
    // does if it has work in each of those periods, and a longer rhythm is only a pattern in that.
    [[nodiscard]] bool follows(std::size_t woken, std::size_t waker) const {
        const Pace& own = paces_[woken];
        const Pace& source = paces_[waker];
        if (own.is_stated || !source.period || !work_together(waker, woken, waker)) {
            return false;
        }
        if (!own.period) {
            return true;
        }
        const bool is_driven = own.wakers.at(waker) * 2 > own.bursts;
        if (is_driven && own.is_woken_by_threads && own.period > source.period &&
            wakes_in_each_period(waker, woken)) {
            return true;
        }
        return own.period != source.period &&
               is_near(*own.period, source.own_period.value_or(*source.period), 8) &&
               (source.is_stated || is_driven);
    }

    /// Of the roles that this one wakes for most of their bursts, the fastest. If several are about
    /// as fast, it is the one in the middle.
    [[nodiscard]] std::optional<std::size_t> fastest_follower(std::size_t waker) const {
        std::vector<std::size_t> followers;
        for (const std::size_t woken : paces_[waker].woken) {
            const Pace& pace = paces_[woken];
            if (pace.period && pace.wakers.at(waker) * 2 >= pace.bursts &&
                work_together(waker, woken, woken)) {
                followers.push_back(woken);
            }
        }
        std::ranges::sort(followers, {}, [&](std::size_t one) { return paces_[one].period; });
        const auto fast = std::ranges::count_if(followers, [&](std::size_t one) {
            return is_near(*paces_[one].period, *paces_[followers.front()].period, 8);
        });
        return followers.empty() ? std::nullopt : std::optional{followers.begin()[fast / 2]};
    }

    // A thread that polls, or has no rhythm, takes the period at which it hands work on.
    void share_periods() {
        constexpr int kLongestChain = 32;
        bool has_changed = true;
        for (int round = 0; has_changed && round < kLongestChain; ++round) {
            has_changed = false;
            for (std::size_t waker = 0; waker < paces_.size(); ++waker) {
                Pace& pace = paces_[waker];
                const auto follower = !pace.period || (pace.polls && !pace.is_stated && round == 0)
                                          ? fastest_follower(waker)
                                          : std::nullopt;
                if (follower && (!pace.period || *paces_[*follower].period < *pace.period * 8)) {
                    pace.period = paces_[*follower].period;
                    pace.own_period = paces_[*follower].own_period;
                    has_changed = true;
                }
                for (const std::size_t woken : pace.woken) {
                    if (follows(woken, waker)) {
                        paces_[woken].period = pace.period;
                        paces_[woken].is_stated = pace.is_stated;
                        has_changed = true;
                    }
                }
            }
        }
    }

    // Where any idle member may get the next piece of work, only all of them together have a
    // rhythm.
    void find_pool_period(std::vector<std::size_t> members) {
        std::erase_if(members, [&](std::size_t index) {
            return paces_[index].period || paces_[index].bursts < kFewestJobs;
        });
        std::vector<Burst> merged;
        for (const std::size_t index : members) {
            for (const RecordedThread* life : roles_[index].lives) {
                merged.insert(merged.end(), life->bursts.begin(), life->bursts.end());
            }
        }
        std::ranges::sort(merged, {}, &Burst::woke_at);
        if (const auto beat = members.size() > 1 ? find_rhythm(merged) : std::nullopt) {
            for (const std::size_t index : members) {
                paces_[index].period = beat->period;
            }
        }
    }

    [[nodiscard]] Cycle cycle_of(std::size_t index) const {
        constexpr std::int64_t kPeriodsInPause = 50;
        const Pace& pace = paces_[index];
        Cycle cycle{.period = pace.period, .polls = pace.polls};
        for (std::size_t life = 0; life < pace.beats.size(); ++life) {
            const RecordedThread& thread = *roles_[index].lives[life];
            const auto& beat = pace.beats[life];
            const SteadyJobs part =
                !pace.period
                    ? SteadyJobs{jobs_from(thread.bursts, every_burst(thread.bursts), 1_ns)}
                    : steady_jobs(thread,
                                  beat && is_near(beat->period, *pace.period, 10)
                                      ? beat->starts
                                      : starts_for(thread.bursts, *pace.period, pace.polls),
                                  *pace.period);
            if (part.jobs.size() < kFewestJobs) {
                continue;
            }
            cycle.span += part.jobs.back().released_at - part.jobs.front().released_at;
            for (std::size_t job = 1; job < part.jobs.size() && pace.period; ++job) {
                const Duration gap = part.jobs[job].released_at - part.jobs[job - 1].released_at;
                cycle.active +=
                    thread.is_thinned || gap / kPeriodsInPause < *pace.period ? gap : 0_ns;
            }
            std::ranges::copy(part.jobs, std::back_inserter(cycle.steady.jobs));
            std::ranges::copy(part.at_edges, std::back_inserter(cycle.steady.at_edges));
            std::ranges::copy(part.one_offs, std::back_inserter(cycle.steady.one_offs));
        }
        return cycle;
    }

    // Of threads that wake one another in a ring, one keeps its period.
    void link(std::vector<Cycle>& cycles, std::size_t index) const {
        const std::vector<ObservedJob>& jobs = cycles[index].steady.jobs;
        for (const auto& [waker, times] : paces_[index].wakers) {
            const auto woken = static_cast<std::size_t>(
                std::ranges::count_if(jobs, [&, source = waker](const ObservedJob& job) {
                    return role_of_.contains(job.waker) && role_of_.at(job.waker) == source;
                }));
            std::size_t head = waker;
            while (cycles[head].source) {
                head = *cycles[head].source;
            }
            if (cycles[index].period && cycles[index].period == cycles[waker].period &&
                !jobs.empty() && woken + jobs.size() / 10 + 1 >= jobs.size() && head != index) {
                cycles[index].source = waker;
            }
        }
    }

    const std::vector<Role>& roles_;
    std::vector<Pace> paces_;
    std::map<int, std::size_t> role_of_;
    std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> pools_;
};

}  // namespace

std::vector<Cycle> find_cycles(const std::vector<Role>& roles,
                               const std::vector<std::optional<Duration>>& stated) {
    return CycleFinder{roles, stated}.find();
}

}  // namespace cbsim
