#include "cbsim/sim/study/calibration/calibration.hpp"

#include "cbsim/sim/observe/histogram.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace cbsim {
namespace {

/// Finer digits would not repeat.
constexpr Duration kPrecision = 100_ns;

Duration rounded_up(Duration time, Duration step = kPrecision) {
    return step * ((std::max(time, 0_ns) + step - 1_ns) / step);
}

std::uint64_t count_of(const Samples& samples) {
    std::uint64_t count = 0;
    for (const HistogramBin& bin : samples) {
        count += bin.jobs;
    }
    return count;
}

double share_of(const Samples& lengths, Duration watched) {
    double total = 0;
    for (const HistogramBin& bin : lengths) {
        total += static_cast<double>(bin.longest.ns()) * static_cast<double>(bin.jobs);
    }
    return total / static_cast<double>(std::max(watched, 1_ns).ns());
}

// Each sample moves up to the next of a few percentiles. So the distribution fits on a line, and
// no percentile of it is below the measured one.
Distribution distribution_of(const Trimmed& samples) {
    std::map<Duration, double> shares;
    unsigned below = 0;
    for (const unsigned percent : {25U, 50U, 75U, 90U, 99U, 100U}) {
        shares[rounded_up(percentile(samples.kept, percent))] += percent - below;
        below = percent;
    }
    std::vector<Duration> values;
    std::vector<double> weights;
    for (const auto& [value, share] : shares) {
        values.push_back(value);
        weights.push_back(share);
    }
    return values.size() == 1 ? Distribution{values.front()} : Pmf{values, Weights{weights}};
}

// Interruptions within a factor of two in length become one interrupt, with their longest length
// and their mean rate. A single interrupt for all would give a rare long one the rate of the tick.
std::vector<Interrupt> interrupts_of(const Samples& rising, Duration watched) {
    std::vector<Interrupt> interrupts;
    for (auto bin = rising.rbegin(); bin != rising.rend();) {
        const Duration longest = bin->longest;
        std::uint64_t count = 0;
        for (; bin != rising.rend() && bin->longest * 2 >= longest; ++bin) {
            count += bin->jobs;
        }
        const Duration exec = rounded_up(longest);
        const Duration period = watched / static_cast<std::int64_t>(count);
        interrupts.push_back({.name = "up-to-" + to_string(exec),
                              .cpus = {},
                              .period = std::max(period - period % 1_us, exec + 1_us),
                              .exec = exec});
    }
    return interrupts;
}

// An outlier of up to half as much again is no stall, but the tail of the same cause.
Duration with_tail(const Samples& samples, const Trimmed& trimmed) {
    Duration longest = trimmed.bound();
    for (const HistogramBin& bin : samples) {
        if (bin.jobs > 0 && bin.longest <= trimmed.bound() + trimmed.bound() / 2) {
            longest = std::max(longest, bin.longest);
        }
    }
    return longest;
}

// A deadline thread may run on any CPU, so the worst one stands for all.
void add_interrupts(const std::vector<Interruptions>& cpus, Calibration::Costs& costs) {
    std::uint64_t all = 0;
    std::uint64_t uncharged = 0;
    for (const Interruptions& cpu : cpus) {
        all += count_of(cpu.lengths);
        uncharged += cpu.uncharged;
        const Trimmed lengths = without_outliers(cpu.lengths);
        if (const double share = share_of(lengths.kept, cpu.watched);
            share > costs.interrupt_share) {
            costs.interrupt_share = share;
            costs.interruptions = lengths;
            costs.interrupts = interrupts_of(lengths.kept, cpu.watched);
        }
    }
    costs.interrupt_accounting = uncharged * 2 > all;
}

}  // namespace

Duration Trimmed::median() const { return kept.empty() ? 0_ns : percentile(kept, 50); }

Duration Trimmed::bound() const { return kept.empty() ? 0_ns : kept.back().longest; }

Trimmed without_outliers(Samples samples, double share) {
    std::erase_if(samples, [](const HistogramBin& bin) { return bin.jobs == 0; });
    std::ranges::sort(samples, {}, &HistogramBin::longest);
    const std::uint64_t count = count_of(samples);
    const Duration longest = samples.empty() ? 0_ns : samples.back().longest;
    const auto most = static_cast<std::uint64_t>(
        std::ceil(static_cast<double>(count) * share / kSamplesPerOutlier));
    std::uint64_t outliers = 0;
    while (samples.size() > 1 && outliers + samples.back().jobs <= most) {
        outliers += samples.back().jobs;
        samples.pop_back();
    }
    return {std::move(samples), count, outliers, longest};
}

Calibration calibration_of(const Measurements& measured) {
    Calibration::Costs costs;
    costs.charge = without_outliers(measured.charge);
    costs.charge_beside_forks =
        without_outliers(measured.charge_beside_forks, measured.share_of_forks);
    // A job's charge includes a switch, and the probe of switches also pays for its system calls.
    costs.switch_cost = rounded_up(
        std::min(without_outliers(measured.context_switch).median(), costs.charge.median()));
    // The simulator adds a switch to each wake-up and each migration.
    costs.wakeup_cost = rounded_up(costs.charge.median() - costs.switch_cost);
    if (!measured.move.empty()) {
        costs.migration_cost =
            rounded_up(without_outliers(measured.move).median() - costs.switch_cost);
    }
    add_interrupts(measured.interruptions, costs);

    Calibration calibration = calibration_of(measured.latency, 0_ns);
    calibration.allowance =
        rounded_up(std::max(with_tail(measured.charge, costs.charge),
                            with_tail(measured.charge_beside_forks, costs.charge_beside_forks)),
                   1_us);
    calibration.costs = std::move(costs);
    return calibration;
}

Calibration calibration_of(const Samples& latency, Duration stock) {
    const Trimmed kept = without_outliers(latency);
    return {.latency = kept,
            .wakeup_latency = kept.kept.empty() ? Distribution{} : distribution_of(kept),
            .allowance = std::max(rounded_up(kept.bound(), 1_us), stock),
            .costs = std::nullopt};
}

}  // namespace cbsim
