#include "cbsim/sim/study/recording/rhythm.hpp"

#include "cbsim/sim/study/recording/quantile.hpp"

#include <cmath>
#include <numeric>

namespace cbsim {
namespace {

/// What some wake-ups have in common. A later kind says more about why the thread woke.
enum class Trait : std::uint8_t { LongSleep, Nothing, Waker, Subject, Call, AbsoluteSleep };

struct RhythmCandidate {
    Trait trait;
    Beat beat;
    Duration usual_sleep;
};

Duration sleep_before(std::span<const Burst> bursts, std::size_t position) {
    return position == 0 || bursts[position].follows_break
               ? kLongestDuration
               : bursts[position].woke_at - bursts[position - 1].ended_at;
}

template <class Measure>
Duration median_at(const BurstPositions& positions, Measure measure) {
    std::vector<Duration> values;
    std::ranges::transform(positions, std::back_inserter(values), measure);
    return median_of(std::move(values));
}

class RhythmCandidates {
public:
    explicit RhythmCandidates(std::span<const Burst> bursts) : bursts_{bursts} {
        std::map<std::pair<std::uint16_t, bool>, BurstPositions> by_call;
        std::map<std::pair<std::uint16_t, std::uint32_t>, BurstPositions> by_subject;
        std::map<int, BurstPositions> by_waker;
        BurstPositions all = every_burst(bursts);
        for (std::size_t position = 0; position < bursts.size(); ++position) {
            if (const BlockingCall& call = bursts[position].woke_from; call.kind != 0) {
                by_call[{call.kind, call.is_absolute_sleep}].push_back(position);
                by_subject[{call.kind, call.subject}].push_back(position);
            }
            by_waker[bursts[position].waker].push_back(position);
        }
        consider(Trait::Nothing, all);
        for (const auto& [call, positions] : by_call) {
            consider(call.second ? Trait::AbsoluteSleep : Trait::Call, positions);
        }
        for (const auto& [subject, positions] : by_subject) {
            consider(Trait::Subject, positions);
        }
        for (const auto& [waker, positions] : by_waker) {
            consider(Trait::Waker, positions);
        }
        for (Duration least = 10_us; all.size() > kFewestToSort && least < kLongestDuration;
             least += least / 4) {
            const std::size_t before = all.size();
            std::erase_if(all, [&](std::size_t at) { return sleep_before(bursts, at) < least; });
            if (all.size() < before &&
                (all.size() < considered_ * 19 / 20 || is_plateau(all, least))) {
                consider(Trait::LongSleep, all);
                considered_ = all.size();
            }
        }
    }

    /// For each period, the one that fits best. The shortest period comes first.
    [[nodiscard]] std::vector<RhythmCandidate> best_of_each_period() && {
        std::ranges::sort(found_, {}, [](const RhythmCandidate& one) { return one.beat.period; });
        std::vector<RhythmCandidate> best;
        for (RhythmCandidate& one : found_) {
            if (best.empty() || !is_near(one.beat.period, best.back().beat.period, 20)) {
                best.push_back(std::move(one));
            } else if (fits_better(one, best.back())) {
                best.back() = std::move(one);
            }
        }
        return best;
    }

private:
    /// Wake-ups are sorted in so many ways that a few can be regular by chance, or many roughly so.
    static constexpr std::size_t kFewestToSort = 5;

    [[nodiscard]] bool is_plateau(const BurstPositions& positions, Duration least) const {
        return std::ranges::none_of(positions, [&](std::size_t at) {
            return sleep_before(bursts_, at) < least + least / 4;
        });
    }

    // Another thread may hand work over early or late, and then the period is the mean gap.
    void consider(Trait trait, const BurstPositions& positions) {
        if (positions.size() <= kFewestToSort && positions.size() < bursts_.size()) {
            return;
        }
        auto beat = steady_beat(bursts_, positions);
        const bool is_exact = beat && beat->is_tight && beat->regularity >= kNearlyAll;
        if (is_woken_by_threads(bursts_, positions) ||
            (!is_exact && (beat || trait == Trait::AbsoluteSleep))) {
            auto loose = jittery_beat(bursts_, positions);
            if (loose && !(is_exact && is_near(loose->period, beat->period, 1))) {
                beat = std::move(loose);
            }
        }
        const bool is_convincing = beat && beat->starts.size() > kFewestToSort &&
                                   (beat->is_tight || beat->wander || trait >= Trait::Call);
        if (is_convincing || (beat && positions.size() * 10 >= bursts_.size() * 9)) {
            const Duration sleep =
                median_at(beat->starts, [&](std::size_t at) { return sleep_before(bursts_, at); });
            found_.push_back({trait, *std::move(beat), sleep});
        }
    }

    // A loop that is slower than its input does two jobs in one turn now and then. Its usual gap is
    // then longer than the period, which only the grid shows.
    static bool catches_up_on(const Beat& grid, const Beat& loop) {
        constexpr double kUnbroken = 0.98;
        return grid.wander && !loop.wander && loop.regularity < kUnbroken &&
               grid.period < loop.period && !is_near(grid.period, loop.period, 1);
    }

    static bool fits_better(const RhythmCandidate& a, const RhythmCandidate& b) {
        if ((a.trait == Trait::AbsoluteSleep) != (b.trait == Trait::AbsoluteSleep)) {
            return a.trait == Trait::AbsoluteSleep;
        }
        if (catches_up_on(a.beat, b.beat) != catches_up_on(b.beat, a.beat)) {
            return catches_up_on(a.beat, b.beat);
        }
        if (a.beat.wander && b.beat.wander && a.beat.wander != b.beat.wander) {
            return a.beat.wander < b.beat.wander;
        }
        if (std::abs(a.beat.regularity - b.beat.regularity) > 0.02) {
            return a.beat.regularity > b.beat.regularity;
        }
        if (!is_near(a.usual_sleep, b.usual_sleep, 10)) {
            return a.usual_sleep > b.usual_sleep;
        }
        return std::pair{a.trait, a.beat.starts.size()} > std::pair{b.trait, b.beat.starts.size()};
    }

    std::span<const Burst> bursts_;
    std::vector<RhythmCandidate> found_;
    std::size_t considered_ = bursts_.size();
};

// The shorter beat is only the steps within a job if the longer one's wake-ups come from a call of
// their own and stand apart, or if they are what breaks the shorter beat, each time.
bool is_step_of(const RhythmCandidate& shorter, const RhythmCandidate& longer,
                std::span<const Burst> bursts) {
    constexpr std::int64_t kMostSteps = 64;
    if (shorter.trait == Trait::AbsoluteSleep ||
        longer.beat.period > shorter.beat.period * kMostSteps ||
        longer.beat.regularity < kNearlyAll) {
        return false;
    }
    const bool stands_apart =
        longer.usual_sleep >= shorter.usual_sleep / 2 &&
        median_at(longer.beat.starts, [&](std::size_t at) {
            return at + 1 < bursts.size() ? bursts[at + 1].woke_at - bursts[at].woke_at : 0_ns;
        }) >= shorter.beat.period / 2;
    const double breaks =
        (1 - shorter.beat.regularity) * static_cast<double>(shorter.beat.starts.size());
    return (longer.trait >= Trait::Call && stands_apart) ||
           (!shorter.beat.wander && breaks >= 0.8 * static_cast<double>(longer.beat.starts.size()));
}

BurstPositions woken_by_timer(std::span<const Burst> bursts) {
    BurstPositions positions;
    for (std::size_t position = 0; position < bursts.size(); ++position) {
        if (bursts[position].waker == 0) {
            positions.push_back(position);
        }
    }
    return positions;
}

/// From each of `turns` to the next.
std::vector<Duration> work_in_turns(const BurstPositions& turns, std::span<const Burst> bursts) {
    std::vector<Duration> work(turns.size());
    for (std::size_t turn = 0; turn < turns.size(); ++turn) {
        const std::size_t end = turn + 1 < turns.size() ? turns[turn + 1] : bursts.size();
        for (std::size_t at = turns[turn]; at < end; ++at) {
            work[turn] = std::min(work[turn] + bursts[at].cpu_time, kLongestDuration);
        }
    }
    return work;
}

/// The turns with more work than the idlest have, and than this part of the busiest.
BurstPositions busy_turns(const BurstPositions& turns, const std::vector<Duration>& work,
                          std::int64_t parts) {
    const Duration busiest = quantile_of(work, 95);
    const Duration enough =
        std::max(std::min(quantile_of(work, 5) * 3, busiest / 4), busiest / parts);
    BurstPositions busy;
    for (std::size_t turn = 0; turn < turns.size(); ++turn) {
        if (work[turn] > enough) {
            busy.push_back(turns[turn]);
        }
    }
    return busy;
}

BurstPositions spaced(std::span<const Burst> bursts, const BurstPositions& positions,
                      Duration least) {
    BurstPositions starts;
    for (const std::size_t position : positions) {
        if (starts.empty() || bursts[position].follows_break ||
            bursts[position].woke_at - bursts[starts.back()].woke_at >= least) {
            starts.push_back(position);
        }
    }
    return starts;
}

// A loop that sleeps for a fixed time and mostly finds nothing to do is polling. Its jobs are the
// turns that find work.
std::optional<Beat> beat_of_work(const BurstPositions& turns, std::span<const Burst> bursts) {
    const std::vector<Duration> work = work_in_turns(turns, bursts);
    const Duration delay =
        median_at(turns, [&](std::size_t at) { return sleep_before(bursts, at); });
    if (quantile_of(work, 5) > std::min(delay / 20, quantile_of(work, 95) / 6)) {
        return std::nullopt;
    }
    std::optional<Beat> best;
    for (const std::int64_t parts : {8, 4, 2}) {
        const auto beat = jittery_beat(bursts, busy_turns(turns, work, parts));
        best = beat && (!best || beat->wander < best->wander) ? beat : best;
    }
    return best;
}

/// Whether the work starts when the timer wakes the thread, and not when another thread does.
bool starts_on_timer(const Beat& of_work, const BurstPositions& turns,
                     std::span<const Burst> bursts) {
    const auto first_run = [&](std::size_t at) { return bursts[at].cpu_time; };
    std::vector<Duration> runs;
    std::ranges::transform(turns, std::back_inserter(runs), first_run);
    return median_at(of_work.starts, first_run) > quantile_of(runs, 5) * 3;
}

}  // namespace

std::optional<Beat> find_rhythm(std::span<const Burst> bursts) {
    const std::vector<RhythmCandidate> candidates = RhythmCandidates{bursts}.best_of_each_period();
    const RhythmCandidate* chosen = candidates.empty() ? nullptr : &candidates.front();
    for (const RhythmCandidate& longer : candidates) {
        chosen = &longer != chosen && is_step_of(*chosen, longer, bursts) ? &longer : chosen;
    }
    const BurstPositions by_timer = woken_by_timer(bursts);
    std::optional<Beat> beat = chosen != nullptr ? chosen->beat : jittery_beat(bursts, by_timer);
    const bool follows_timer = !beat || !is_woken_by_threads(bursts, beat->starts);
    if ((chosen != nullptr && chosen->trait == Trait::AbsoluteSleep) ||
        !is_delay_loop(bursts, by_timer)) {
        return beat;
    }
    const auto of_work = beat_of_work(by_timer, bursts);
    // The threads that a poller hands its work to also wake it, in mid-job.
    if (!follows_timer && !(of_work && starts_on_timer(*of_work, by_timer, bursts))) {
        return beat;
    }
    beat = of_work ? of_work : beat;
    if (beat) {
        beat->polls = true;
    }
    return beat;
}

BurstPositions starts_for(std::span<const Burst> bursts, Duration period, bool polls) {
    BurstPositions candidates = polls ? woken_by_timer(bursts) : BurstPositions{};
    candidates = candidates.empty() ? every_burst(bursts)
                                    : busy_turns(candidates, work_in_turns(candidates, bursts), 8);
    BurstPositions starts;
    for (const std::int64_t twentieths : {10, 13, 16, 19}) {
        starts = spaced(bursts, candidates, period / 20 * twentieths);
        const std::int64_t jobs = std::ssize(starts);
        if (starts.empty() ||
            jobs - jobs / 50 - 2 <= (bursts.back().woke_at - bursts.front().woke_at) / period) {
            break;
        }
    }
    return starts;
}

BurstPositions every_burst(std::span<const Burst> bursts) {
    BurstPositions all(bursts.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
}

}  // namespace cbsim
