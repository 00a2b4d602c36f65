#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/sizing.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/confidence.hpp"
#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/study/advice/step_progress.hpp"

#include <map>

namespace cbsim {

struct Target {
    /// A share of the jobs.
    double misses = 0;
    std::optional<Duration> latency;
    /// Nobody stated the latency: it is the period of the chain.
    bool is_latency_assumed = false;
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

enum class SizeObstacle : std::uint8_t {
    NoDeadline,
    /// The target is no miss, and its work or its sleeps have no upper bound.
    UnboundedTimes,
    YieldsWithoutReservation,
    /// Not even a whole CPU meets its target.
    BeyondWholeCpu,
};

struct SizedTask {
    TaskId task{};
    Target target;
    /// Why it cannot be sized, if so. It then keeps its reservation.
    std::optional<SizeObstacle> obstacle;
    /// No analysis covers it, so runtimes were tried in simulation.
    bool is_searched = false;
    analysis::Sizing sizing;
    /// What the allowance and overheads can take in each period.
    Duration overhead;
    /// What was added to its runtime as headroom, and then to catch up in time.
    Duration headroom{};
    Duration slack{};
    /// What was added after that, because the whole set missed a target in simulation.
    Duration growth{};
    /// How long it needs after a stall, or kLongestDuration for ever. Empty if it has no backlog
    /// then.
    std::optional<Duration> catch_up{};
    /// How it is scheduled now, where that is known and may not be a reservation.
    std::optional<Scheduling> present{};
    /// Its runtime stops at its deadline, short of the headroom.
    bool is_clipped = false;
    /// The analysis of the whole set shows its target.
    bool is_proved = false;
    Seen seen;
};

inline constexpr Duration kUsualCatchUp = 2_s;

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
    /// Each task should catch up after a stall of this length, within `catch_up`. That is
    /// kLongestDuration for no target, and without one kUsualCatchUp under Linux's rules.
    Duration stall = 100_ms;
    std::optional<Duration> catch_up{};
    /// Whether to work out each task's curve of bandwidth against misses.
    bool wants_curves = true;
    /// The fewest jobs of each task that a confirmation runs.
    std::uint64_t jobs = 10'000;
    StepProgress progress = ignore_progress;
};

/// What a real kernel made of the sizes.
struct KernelCheck {
    RealKernel kernel;
    std::optional<std::string> refusal;
    /// In the order of the sized tasks.
    std::vector<Seen> seen;
    /// No task was clearly above its target.
    bool agrees = false;
    /// The position among the sized tasks of one whose jobs were too few to show its target.
    std::optional<std::size_t> unconfirmed{};
    Duration duration{};
};

namespace remedy {
struct NoTick {};
struct OtherMode {
    Mode mode{};
};
struct MoreCpus {
    std::size_t cpus = 0;
};
}  // namespace remedy

/// A change to the platform with which the tasks can be sized.
using SizeRemedy = std::variant<remedy::NoTick, remedy::OtherMode, remedy::MoreCpus>;

struct StockRefusal {
    /// What sched_setattr gives: EINVAL, EPERM or EBUSY.
    enum class Cause : std::uint8_t { InvalidReservation, NarrowMask, NoBandwidth };

    Cause cause{};
    /// As the plan's refusal or warning has it.
    std::string message;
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
    analysis::Answer served = analysis::Answer::Undecided;
    /// The whole set has been simulated with them, and every task that has a size met its target.
    bool is_confirmed = false;
    /// The names of the real-time tasks that were not sized, and missed there.
    std::vector<std::string> others_that_miss;
    /// Given unless it is confirmed.
    std::vector<SizeRemedy> remedies;
    /// Why a stock kernel with as many CPUs would not take the sizes.
    std::optional<StockRefusal> stock_refusal;
    std::optional<KernelCheck> kernel_check;
    /// Given unless it is confirmed: the most CPUs that were tried.
    std::size_t most_cpus_tried = 0;
    /// No sizes were found with which each chain ends within its period.
    bool chains_overlap = false;
    /// Beside busy loops, in the order of the tasks. Empty if no task has a `present` policy.
    std::vector<Seen> seen_at_present{};
    bool present_policies_serve = false;
    /// In the order of the tasks, if SCHED_FIFO meets their targets too.
    std::vector<int> fifo_priorities{};

    /// Empty if there is none.
    [[nodiscard]] std::optional<Duration> catch_up_target() const;
    [[nodiscard]] bool is_slow_to_catch_up(const SizedTask& sized) const;
    /// Every task has a size, and every target that the user stated is met.
    [[nodiscard]] bool is_whole() const;
};

/// None of the chosen tasks can be sized. The message names the first, and this is its obstacle.
class NothingToSize : public InputError {
public:
    NothingToSize(const std::string& message, SizeObstacle why)
        : InputError{message}, obstacle{why} {}

    SizeObstacle obstacle;
};

/// Throws NothingToSize, or a Refusal if the analysis does not cover some task's policy.
SizeStudy size_tasks(const Scenario& scenario, const SizeRequest& request);

/// How many jobs without a miss show, with 95% confidence, that a task is within its target and
/// that under 1% miss.
std::uint64_t jobs_to_confirm(const Target& target);
/// About how long a run must be for every sized task to release that many.
Duration time_to_confirm(const SizeStudy& study);

/// A kernel's run is short, so it disagrees only where it is clearly above a target.
KernelCheck judge_kernel(const SizeStudy& study, const RealKernel& kernel, const Summary& summary);

}  // namespace cbsim
