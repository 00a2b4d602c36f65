#include "cbsim/core/analysis/stochastic/stochastic.hpp"

#include "cbsim/core/analysis/stochastic/backlog_chain.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"

#include <algorithm>
#include <numeric>

namespace cbsim::analysis {
namespace {

/// The most units in a job, and in the service between two jobs.
constexpr std::int64_t kMostUnits = 100'000;
constexpr std::int64_t kMostPeriods = 10'000;
constexpr std::size_t kMostStates = 64;

Duration longest_job(const Workload& workload) {
    Duration sum;
    for (const Step& step : workload.body) {
        sum = std::min(sum + practical_maximum(step.length), kLongestDuration);
    }
    return sum;
}

bool has_memory(const Distribution& distribution) {
    return std::holds_alternative<Markov>(distribution) ||
           std::holds_alternative<Replay>(distribution);
}

/// The greatest common divisor of its values: 1 if they are not few.
std::int64_t grain_of(const Distribution& distribution) {
    std::int64_t grain = 0;
    if (const auto* pmf = std::get_if<Pmf>(&distribution)) {
        std::ranges::for_each(pmf->values,
                              [&](Duration value) { grain = std::gcd(grain, value.ns()); });
    } else if (const auto* markov = std::get_if<Markov>(&distribution)) {
        std::ranges::for_each(markov->states, [&](const Distribution& state) {
            grain = std::gcd(grain, grain_of(state));
        });
    } else {
        grain = std::holds_alternative<Duration>(distribution)
                    ? std::get<Duration>(distribution).ns()
                    : 1;
    }
    return grain;
}

// Exact where the times have a coarse common divisor; otherwise 1, 2 or 5 times a power of ten.
Duration choose_resolution(const Workload& workload, const Reservation& reservation) {
    std::int64_t grain = reservation.runtime.ns();
    for (const Step& step : workload.body) {
        grain = std::gcd(grain, grain_of(step.length));
    }
    const auto* markov = std::get_if<Markov>(&workload.body.front().length);
    const auto states = static_cast<std::int64_t>(markov != nullptr ? markov->states.size() : 1);
    const Duration longest = longest_job(workload);
    const Duration wanted =
        std::max(std::min(longest / 400, reservation.runtime / 50) * states, longest / 2000);
    return std::max(Duration{grain}, round_step(wanted / 2));
}

double mean_units(const Masses& masses) {
    double mean = 0;
    for (std::size_t units = 0; units < masses.size(); ++units) {
        mean += static_cast<double>(units) * masses[units];
    }
    return mean;
}

/// The masses of (the most service - the service) between two releases. Serving less is safe, so
/// gaps that depend on one another count as the shortest, and very long ones are cut.
Masses service_shortfall(const Workload& workload, const Reservation& reservation,
                         std::size_t runtime_units, std::size_t job_units) {
    const std::size_t most_periods = std::min<std::size_t>(
        std::max<std::size_t>(job_units * 20, 2000) / std::max<std::size_t>(runtime_units, 1) + 1,
        kMostUnits);
    const Distribution gap = has_memory(*workload.period)
                                 ? Distribution{bounds_of(*workload.period).shortest}
                                 : *workload.period;
    const Masses periods = rounded_down(gap, reservation.period, most_periods);
    const auto service = [&](std::size_t count) {
        return std::min<std::size_t>(count * runtime_units, kMostUnits);
    };
    Masses shortfall(service(periods.size() - 1) + 1);
    for (std::size_t count = 0; count < periods.size(); ++count) {
        shortfall[shortfall.size() - 1 - service(count)] += periods[count];
    }
    return shortfall;
}

/// For each Markov state, or for the one state of independent times.
std::vector<Masses> job_masses(const Workload& workload, Duration resolution) {
    std::vector<Masses> masses;
    if (const auto* markov = std::get_if<Markov>(&workload.body.front().length)) {
        for (const Distribution& state : markov->states) {
            masses.push_back(rounded_up(state, resolution));
        }
        return masses;
    }
    masses.push_back({1});
    for (const Step& step : workload.body) {
        masses.front() = convolve(masses.front(), rounded_up(step.length, resolution));
    }
    return masses;
}

// The second pass starts with the backlog that the first leaves, as a longer run would.
double replay(const std::vector<Duration>& times, const Workload& workload,
              const Reservation& reservation) {
    const Wide service = Wide{reservation.runtime.ns()} *
                         (bounds_of(*workload.period).shortest / reservation.period);
    const Wide in_time =
        Wide{reservation.runtime.ns()} * periods_within(*workload.deadline, reservation);
    Wide work = 0;
    std::size_t misses = 0;
    for (int pass = 0; pass < 2; ++pass) {
        misses = 0;
        for (const Duration time : times) {
            work = std::max<Wide>(work - service, 0) + time.ns();
            misses += work > in_time ? 1U : 0U;
        }
    }
    return static_cast<double>(misses) / static_cast<double>(times.size());
}

void fill_cdf(Stochastic& result, const std::vector<Masses>& backlog,
              const std::vector<Masses>& jobs, std::size_t runtime_units) {
    for (std::size_t state = 0; state < jobs.size(); ++state) {
        Masses up_to = backlog[state];
        std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
        for (std::size_t k = 1; k <= result.cdf.size(); ++k) {
            for (std::size_t job = 0; job < jobs[state].size() && job <= k * runtime_units; ++job) {
                result.cdf[k - 1] +=
                    jobs[state][job] * up_to[std::min(k * runtime_units - job, up_to.size() - 1)];
            }
        }
    }
    std::ranges::transform(result.cdf, result.cdf.begin(),
                           [](double probability) { return std::clamp(probability, 0.0, 1.0); });
}

}  // namespace

bool has_stochastic_model(const Workload& workload, const Reservation& reservation) {
    if (!workload.period || !workload.deadline || interacts(workload) || workload.jitter > 0_ns ||
        suspends_itself(workload)) {
        return false;
    }
    // A Markov chain or a trace must be the job's only step.
    if (workload.body.size() > 1 && std::ranges::any_of(workload.body, has_memory, &Step::length)) {
        return false;
    }
    if (const auto* markov = std::get_if<Markov>(&workload.body.front().length);
        markov != nullptr && markov->states.size() > kMostStates) {
        return false;
    }
    const bool on_grid = fixed_period(workload).value_or(1_ns) % reservation.period == 0_ns;
    return reservation.deadline >= reservation.period || on_grid;
}

Stochastic analyze_stochastic(const Workload& workload, const Reservation& reservation,
                              std::optional<Duration> resolution) {
    const auto in_time = static_cast<std::size_t>(
        std::min(periods_within(*workload.deadline, reservation), kMostPeriods));
    Stochastic result{.resolution = resolution.value_or(choose_resolution(workload, reservation)),
                      .cdf = std::vector<double>(std::max<std::size_t>(in_time, 12))};
    if (longest_job(workload) / result.resolution > kMostUnits) {
        throw InputError{"the resolution " + to_string(result.resolution) +
                         " is too fine for jobs of " + to_string(longest_job(workload)) + "; use " +
                         to_string(round_step(longest_job(workload) / kMostUnits + 1_ns)) +
                         " or more"};
    }
    const auto runtime_units =
        static_cast<std::size_t>(std::min(reservation.runtime / result.resolution, kMostUnits));
    const std::vector<Masses> jobs = job_masses(workload, result.resolution);
    const Masses shortfall =
        service_shortfall(workload, reservation, runtime_units,
                          std::ranges::max_element(jobs, {}, &Masses::size)->size());
    const auto* markov = std::get_if<Markov>(&workload.body.front().length);
    BacklogChain chain{
        .largest_fall = shortfall.size() - 1,
        .transition = markov != nullptr ? markov->transition : std::vector{Weights{{1}}}};

    const std::vector<double> shares = long_run_shares(chain.transition);
    double drift = -static_cast<double>(chain.largest_fall);
    bool can_grow = false;
    for (std::size_t state = 0; state < jobs.size(); ++state) {
        const Masses& steps = chain.steps.emplace_back(convolve(shortfall, jobs[state]));
        drift += shares[state] * mean_units(steps);
        can_grow =
            can_grow || std::any_of(steps.begin() + static_cast<std::ptrdiff_t>(shortfall.size()),
                                    steps.end(), [](double mass) { return mass > 0; });
    }
    result.stable = drift < -1e-9 || !can_grow;
    std::optional<std::vector<Masses>> backlog;
    if (!can_grow) {
        std::ranges::transform(shares, std::back_inserter(backlog.emplace()),
                               [](double share) { return Masses{share}; });
    } else if (result.stable) {
        backlog = steady_state(
            chain, std::min<std::size_t>(result.cdf.size() * runtime_units, 10 * kMostUnits) + 1);
        result.converged = backlog.has_value();
    }
    if (backlog) {
        fill_cdf(result, *backlog, jobs, runtime_units);
        // Below this, rounding in the sums would show.
        const double floor = can_grow || !execution_time(workload).longest ? 1e-12 : 0;
        const double misses = in_time == 0 ? 1 : 1 - result.cdf[in_time - 1];
        result.miss_probability = misses < 1e-12 ? floor : misses;
    }
    if (const auto* measured = std::get_if<Replay>(&workload.body.front().length)) {
        result.replayed_miss_ratio = replay(*measured->values, workload, reservation);
    }
    return result;
}

std::optional<double> mean_demand(const Workload& workload) {
    if (!workload.period) {
        return std::nullopt;
    }
    double work = 0;
    for (const Step& step : workload.body) {
        work += is_work(step.kind) ? mean_of(step.length) : 0;
    }
    return work / mean_of(*workload.period);
}

Workload as_sporadic(const Workload& workload) {
    // Jitter brings two releases that much closer, and leaves that much less until the deadline.
    if (const Duration jitter = workload.jitter; jitter > 0_ns) {
        Workload closer = workload;
        const Bounds gap = bounds_of(*workload.period);
        const Duration mean{static_cast<std::int64_t>(mean_of(*workload.period))};
        const Duration least = gap.shortest - jitter;
        closer.period = Uniform{least, std::max(mean * 2 - least, least + 1_ns)};
        closer.deadline =
            workload.deadline ? std::optional{*workload.deadline - jitter} : std::nullopt;
        return closer;
    }
    if (workload.phases.size() != 1) {
        return workload;
    }
    const Phase& phase = workload.phases.front();
    const Step& last = phase.body.back();
    Body work{phase.body.begin(), phase.body.end() - 1};
    if (last.kind != StepKind::Timer || workload.timers[last.timer].shared ||
        !std::ranges::all_of(work, is_work, &Step::kind)) {
        return workload;
    }
    for (Step& step : work) {
        step.kind = StepKind::Run;
    }
    return {.period = last.length,
            .offset = workload.offset,
            .deadline = phase.deadline ? phase.deadline : workload.deadline,
            .body = work,
            .timers = {workload.timers[last.timer]}};
}

std::int64_t periods_within(Duration time, const Reservation& reservation) {
    return time < reservation.deadline ? 0 : (time - reservation.deadline) / reservation.period + 1;
}

}  // namespace cbsim::analysis
