#include "cbsim/sim/study/recording/beat.hpp"

#include "cbsim/sim/study/recording/common_period.hpp"
#include "cbsim/sim/study/recording/quantile.hpp"

#include <numeric>

namespace cbsim {
namespace {

/// From each wake-up to the next. Empty where bursts are missing between them.
using Gaps = std::vector<std::optional<Duration>>;

constexpr std::int64_t kRegularPercent = 30;

Gaps gaps_between(std::span<const Burst> bursts, const BurstPositions& wake_ups) {
    Gaps gaps;
    for (std::size_t next = 1; next < wake_ups.size(); ++next) {
        const auto since =
            bursts.subspan(wake_ups[next - 1] + 1, wake_ups[next] - wake_ups[next - 1]);
        const Duration gap = since.back().woke_at - bursts[wake_ups[next - 1]].woke_at;
        gaps.push_back(gap <= 0_ns || std::ranges::any_of(since, &Burst::follows_break)
                           ? std::nullopt
                           : std::optional{gap});
    }
    return gaps;
}

std::vector<Duration> known(std::span<const std::optional<Duration>> gaps) {
    std::vector<Duration> lengths;
    for (const auto& gap : gaps) {
        if (gap) {
            lengths.push_back(*gap);
        }
    }
    return lengths;
}

Duration sum_of(const std::vector<Duration>& lengths) {
    return std::accumulate(lengths.begin(), lengths.end(), 0_ns, [](Duration sum, Duration more) {
        return std::min(sum + more, kLongestDuration);
    });
}

// The length of the gap that a random instant is in. A flurry of short gaps does not move it.
Duration median_by_time(std::vector<Duration> lengths) {
    std::ranges::sort(lengths);
    Duration left = sum_of(lengths) / 2;
    return *std::find_if(lengths.begin(), lengths.end() - 1,
                         [&](Duration length) { return (left -= length) < 0_ns; });
}

/// The mean gap in each run of `stride` gaps.
std::vector<Duration> means_over(const std::vector<Duration>& lengths, std::size_t stride) {
    std::vector<Duration> means;
    Wide sum = 0;
    for (std::size_t index = 0; index < lengths.size(); ++index) {
        sum += lengths[index].ns() - (index >= stride ? lengths[index - stride].ns() : 0);
        if (index + 1 >= stride) {
            means.emplace_back(static_cast<std::int64_t>(sum / stride));
        }
    }
    return means;
}

struct Grid {
    Duration period;
    Duration wander;
};

// Long strides even out the jitter, and their middle half passes over a jump of the phase.
Grid fit_grid(const std::vector<Duration>& lengths, std::size_t longest_stride) {
    const std::size_t stride = std::clamp<std::size_t>(lengths.size() / 3, 1, longest_stride);
    std::vector<Duration> means = means_over(lengths, stride);
    std::ranges::sort(means);
    const Duration spread = quantile_of(means, 90) - quantile_of(means, 10);
    const std::vector<Duration> middle{means.begin() + std::ssize(means) / 4,
                                       means.end() - std::ssize(means) / 4};
    const Duration resolution = 1_us / static_cast<std::int64_t>(stride);
    return {common_period(means_over(middle, middle.size()).front(), spread / 2 + resolution),
            spread * static_cast<std::int64_t>(stride)};
}

// A late wake-up makes a long gap and a short one, which stay or go together. Other gaps stay if
// they are within `percent` of the usual one.
std::vector<Duration> whole_periods(const std::vector<Duration>& lengths, Duration usual,
                                    std::int64_t percent) {
    std::vector<Duration> kept;
    for (std::size_t index = 0; index < lengths.size(); ++index) {
        const bool pairs_up = index + 1 < lengths.size() && !is_near(lengths[index], usual, 10) &&
                              is_near((lengths[index] + lengths[index + 1]) / 2, usual, 5);
        if (pairs_up) {
            kept.insert(kept.end(), 2, (lengths[index] + lengths[index + 1]) / 2);
            ++index;
        } else if (is_near(lengths[index], usual, percent)) {
            kept.push_back(lengths[index]);
        }
    }
    return kept;
}

/// The gaps from the first run of `is_regular` ones to the last. They must be half of the thread's
/// bursts or half of its time.
template <class Test>
std::span<const std::optional<Duration>> steady_state(std::span<const Burst> bursts,
                                                      const BurstPositions& wake_ups,
                                                      const Gaps& gaps, Test is_regular) {
    const auto run = std::min<std::ptrdiff_t>(3, std::ssize(gaps));
    const auto holds = [&](const std::optional<Duration>& gap, bool /*always*/) {
        return gap && is_regular(*gap);
    };
    const auto first = std::search_n(gaps.begin(), gaps.end(), run, true, holds);
    if (first == gaps.end()) {
        return {};
    }
    const auto end = std::search_n(gaps.rbegin(), gaps.rend(), run, true, holds).base();
    const std::size_t from = wake_ups[static_cast<std::size_t>(first - gaps.begin())];
    const std::size_t to = wake_ups[static_cast<std::size_t>(end - gaps.begin())];
    const bool is_most = (to - from + 1) * 2 >= bursts.size() ||
                         bursts[to].woke_at - bursts[from].woke_at >=
                             (bursts.back().woke_at - bursts.front().woke_at) / 2;
    return {first, is_most ? end : first};
}

BurstPositions starts_of(std::span<const std::optional<Duration>> steady, const Gaps& gaps,
                         const BurstPositions& wake_ups) {
    const auto first = wake_ups.begin() + (steady.data() - gaps.data());
    return {first, first + std::ssize(steady) + 1};
}

std::optional<Beat> beat_near(std::span<const Burst> bursts, const BurstPositions& wake_ups,
                              const Gaps& gaps, Duration usual) {
    constexpr std::size_t kGapsPerPause = 20;
    constexpr std::size_t kMostPauses = 5;
    constexpr std::size_t kLongestStride = 64;
    constexpr std::ptrdiff_t kFewestToReturn = 20;
    const auto is_regular = [&](Duration gap) { return is_near(gap, usual, kRegularPercent); };
    const auto steady = steady_state(bursts, wake_ups, gaps, is_regular);
    const std::vector<Duration> lengths = known(steady);
    std::vector<Duration> regular;
    std::vector<Duration> irregular;
    std::ranges::partition_copy(lengths, std::back_inserter(regular), std::back_inserter(irregular),
                                is_regular);
    if (regular.size() < kFewestJobs - 1) {
        return std::nullopt;
    }
    // A program may be paused a few times, for any length of time.
    std::ranges::sort(irregular);
    irregular.resize(irregular.size() -
                     std::min({irregular.size(), lengths.size() / kGapsPerPause, kMostPauses}));
    const auto close =
        std::ranges::count_if(lengths, [&](Duration gap) { return is_near(gap, usual, 5); });
    const bool is_mostly_regular =
        regular.size() * 10 >= lengths.size() * 7 && sum_of(irregular) * 3 <= sum_of(regular) * 2;
    // A timer that is often late, or skips periods, still gives exactly its period in between.
    const bool keeps_returning = close >= kFewestToReturn && close * 5 >= std::ssize(lengths) * 2 &&
                                 sum_of(irregular) <= sum_of(regular) * 4;
    if (!is_mostly_regular && !keeps_returning) {
        return std::nullopt;
    }
    Beat beat{
        .starts = starts_of(steady, gaps, wake_ups),
        .regularity = static_cast<double>(regular.size()) / static_cast<double>(lengths.size()),
        .is_tight = close * 5 >= std::ssize(lengths) * 2};
    // A timer's odd gaps come from its lateness. Another thread's are part of its rate.
    const bool follows_timer = !is_woken_by_threads(bursts, beat.starts);
    const bool is_timer = beat.is_tight && follows_timer;
    // An ordinary thread's sleeps may end late by its timer slack, and a deadline thread's do not.
    constexpr Duration kTimerSlack = 50_us;
    beat.polls = follows_timer && is_delay_loop(bursts, beat.starts);
    beat.period =
        beat.polls
            ? common_period(quantile_of(regular, 2) - std::min(kTimerSlack, usual / 10),
                            usual / 100)
            : fit_grid(whole_periods(lengths, usual, is_timer ? 5 : 45), kLongestStride).period;
    return beat;
}

Duration mean_deviation(const std::vector<Duration>& values) {
    const Duration middle = median_of(values);
    std::vector<Duration> deviations;
    deviations.reserve(values.size());
    for (const Duration value : values) {
        deviations.push_back(std::min(distance(value, middle), std::max(middle, 0_ns) / 2));
    }
    return sum_of(deviations) / std::ssize(values);
}

}  // namespace

std::optional<Beat> steady_beat(std::span<const Burst> bursts, const BurstPositions& wake_ups) {
    const Gaps gaps = gaps_between(bursts, wake_ups);
    const std::vector<Duration> lengths = known(gaps);
    if (lengths.empty()) {
        return std::nullopt;
    }
    const auto beat = beat_near(bursts, wake_ups, gaps, median_of(lengths));
    return beat ? beat : beat_near(bursts, wake_ups, gaps, median_by_time(lengths));
}

// On a grid, any 8 gaps in a row add up to within one period of 8 periods. Of random arrivals,
// about a quarter do.
std::optional<Beat> jittery_beat(std::span<const Burst> bursts, const BurstPositions& wake_ups) {
    constexpr std::size_t kStride = 8;
    constexpr std::size_t kLongestStride = 1024;
    const Gaps gaps = gaps_between(bursts, wake_ups);
    if (known(gaps).size() < 3 * kStride) {
        return std::nullopt;
    }
    const Duration usual = median_of(means_over(known(gaps), kStride));
    const auto is_plausible = [&](Duration gap) { return is_near(gap, usual, 75); };
    const auto steady = steady_state(bursts, wake_ups, gaps, is_plausible);
    std::vector<Duration> lengths = known(steady);
    const std::vector<Duration> means = means_over(lengths, kStride);
    const auto on_grid = static_cast<std::size_t>(
        std::ranges::count_if(means, [&](Duration mean) { return is_near(mean, usual, 11); }));
    if (means.size() < kStride || on_grid * 100 < means.size() * 85 ||
        std::ranges::count_if(lengths, is_plausible) * 100 < std::ssize(lengths) * 93) {
        return std::nullopt;
    }
    // A long gap is a pause or a lost cycle, and must not lengthen the period.
    std::erase_if(lengths, [&](Duration gap) { return gap > usual && !is_plausible(gap); });
    const auto [period, wander] = fit_grid(lengths, kLongestStride);
    return Beat{starts_of(steady, gaps, wake_ups), period, kNearlyAll, wander};
}

bool is_woken_by_threads(std::span<const Burst> bursts, const BurstPositions& positions) {
    const auto by_timer =
        std::ranges::count_if(positions, [&](std::size_t at) { return bursts[at].waker == 0; });
    return by_timer * 10 < std::ssize(positions);
}

bool is_delay_loop(std::span<const Burst> bursts, const BurstPositions& starts) {
    constexpr std::size_t kFewestSleeps = 8;
    std::vector<Duration> gaps;
    std::vector<Duration> sleeps;
    for (std::size_t job = 1; job < starts.size(); ++job) {
        const Burst& burst = bursts[starts[job]];
        gaps.push_back(burst.woke_at - bursts[starts[job - 1]].woke_at);
        sleeps.push_back(burst.woke_at - bursts[starts[job] - 1].ended_at);
    }
    return sleeps.size() >= kFewestSleeps && mean_deviation(sleeps) * 2 < mean_deviation(gaps);
}

}  // namespace cbsim
