#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/sizing.hpp"
#include "cbsim/core/numbers/confidence.hpp"
#include "cbsim/sim/observe/summary.hpp"

#include <functional>
#include <map>

namespace cbsim {

struct Target {
    /// A share of the jobs.
    double misses = 0;
    std::optional<Duration> latency;
};

/// What some runs showed of one task.
struct Seen {
    std::uint64_t released = 0;
    std::uint64_t misses = 0;
    std::uint64_t overflows = 0;
    Duration latency;

    void add(const TaskSummary& task);
    [[nodiscard]] double miss_ratio() const;
    [[nodiscard]] Interval interval() const;
    [[nodiscard]] bool is_within(const Target& target) const;
};

struct SizedTask {
    TaskId task{};
    Target target;
    /// Why it cannot be sized, if so. It then keeps its reservation.
    std::string obstacle;
    /// No analysis covers it, so runtimes were tried in simulation.
    bool is_searched = false;
    analysis::Sizing sizing;
    /// What overheads can take in each period.
    Duration overhead;
    /// Its runtime stops at its deadline, short of the headroom.
    bool is_clipped = false;
    /// The analysis of the whole set shows its target.
    bool is_proved = false;
    Seen seen;
};

struct SizeRequest {
    /// If empty, every deadline task.
    std::vector<std::string> names;
    /// For the tasks that neither these maps nor their `expect` give one. By name.
    std::optional<double> misses;
    std::map<std::string, double> misses_of;
    std::map<std::string, Duration> latency_of;
    std::vector<Duration> periods;
    std::optional<Duration> resolution;
    /// Both are added to each runtime.
    Bandwidth headroom;
    Duration margin;
    /// The fewest jobs of each task that a confirmation runs.
    std::uint64_t jobs = 10'000;
    /// Told what share of the work is done, as far as that can be known.
    std::function<void(double)> progress = [](double /*done*/) {};
};

/// What a real kernel made of the sizes.
struct KernelCheck {
    RealKernel kernel;
    std::string refusal;
    /// In the order of the sized tasks.
    std::vector<Seen> seen;
    /// No task was clearly above its target.
    bool agrees = false;
    /// The position among the sized tasks of one whose jobs were too few to show its target.
    std::optional<std::size_t> unconfirmed{};
    Duration duration{};
};

struct SizeStudy {
    SizeRequest request;
    std::vector<SizedTask> tasks;
    /// With the new reservations; unless they are confirmed, with the last that were tried.
    Scenario updated;
    /// Why the platform does not take it, if there is no plan.
    std::string refusal;
    std::optional<Plan> plan;
    /// Whether every domain serves its reservations.
    analysis::Answer served;
    /// The whole set has been simulated with them, and every task that has a size met its target.
    bool is_confirmed = false;
    /// The names of the real-time tasks that were not sized, and missed there.
    std::vector<std::string> others_that_miss;
    /// Unless it is confirmed: flags with which it would be.
    std::vector<std::string> remedies;
    /// Why a stock kernel with as many CPUs would not take the sizes.
    std::string stock_refusal;
    std::optional<KernelCheck> kernel_check;

    [[nodiscard]] bool is_whole() const;
};

/// Throws an InputError if none of the tasks can be sized.
SizeStudy size_tasks(const Scenario& scenario, const SizeRequest& request);

/// How many jobs without a miss show, with 95% confidence, that a task is within its target and
/// that under 1% miss.
std::uint64_t jobs_to_confirm(const Target& target);
/// About how long a run must be for every sized task to release that many.
Duration time_to_confirm(const SizeStudy& study);

/// A kernel's run is short, so it disagrees only where it is clearly above a target.
KernelCheck judge_kernel(const SizeStudy& study, const RealKernel& kernel, const Summary& summary);

}  // namespace cbsim
