#pragma once

// What a watch of real threads has seen, and what follows from it.

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/study/watching/job_meter.hpp"

namespace cbsim {

struct WatchedThread {
    int id = 0;
    int process = 0;
    std::string name;
    /// As it was last seen.
    Scheduling scheduling;
    /// The position of the scenario's task that it stands for.
    std::optional<std::size_t> task{};
    /// Its affinity, if it has a task. As the machine numbers its CPUs.
    CpuList cpus{};
    /// The position of its root domain.
    std::size_t domain = 0;
    bool has_ended = false;
    /// It has had its task for so short a time that it may still be given its settings.
    bool is_newcomer = false;
    /// Its CPU time over the time that it was measured for.
    std::optional<Bandwidth> used{};
    JobRule rule{};
    /// Empty if it is not traced.
    std::optional<JobCounts> counts{};
    /// Its longest job had not ended when it was last seen.
    bool is_longest_unfinished = false;
    /// Those that samples found, if it is not traced.
    std::uint64_t sampled_overruns = 0;

    [[nodiscard]] std::uint64_t overruns() const {
        return counts ? counts->overruns : sampled_overruns;
    }
    [[nodiscard]] std::uint64_t late() const { return counts ? counts->late : 0; }
    [[nodiscard]] bool has_fault() const { return overruns() > 0 || late() > 0; }
    /// The share of its reservation that it uses.
    [[nodiscard]] std::optional<double> budget_used() const;
};

struct WatchedDomain {
    CpuList cpus;
    /// In CPUs: the sum of the reservations in it, and the most that the kernel admits, if it
    /// limits that.
    double admitted = 0;
    std::optional<double> limit{};
    /// It is the kernel's default, since reading the setting would disturb the machine.
    bool is_limit_assumed = false;
};

struct WatchState {
    Duration elapsed;
    std::vector<WatchedThread> threads;
    std::vector<WatchedDomain> domains;
    /// Why the threads are only sampled. Empty if they are traced.
    std::optional<std::string> untraced_because{};
    bool counts_throttles = true;
    bool has_lost_events = false;
    /// Threads that have ended and are no longer listed, and those of them that overran or were
    /// late.
    std::uint64_t forgotten_threads = 0;
    std::uint64_t forgotten_with_fault = 0;
    /// By task: it has no thread, and has had none for a while, though the program runs.
    std::vector<bool> is_vacant{};
};

/// A way in which the machine departs from its design, or from a thread's own reservation.
struct WatchFinding {
    enum class Kind : std::uint8_t { Missing, OtherSettings, OtherCpus, Outgrown, Overruns };

    Kind kind = Kind::Missing;
    std::optional<std::size_t> task{};
    /// Its position in the state's `threads`.
    std::optional<std::size_t> thread{};
    /// Its longest job, or if it is not traced, its mean one. Empty if that cannot be measured.
    std::optional<Duration> need{};
    /// The runtime that covers `need`, if its own does not. It may be beyond the deadline.
    std::optional<Duration> runtime{};
};

/// A proposed runtime has this much more than the need, and the allowance.
inline constexpr std::int64_t kProposalMarginPercent = 10;

/// `plan` is the design, if there is one.
std::vector<WatchFinding> findings_of(const WatchState& state, const Plan* plan);
/// Whether no thread overran, was late, is missing or has other settings.
bool is_healthy(const WatchState& state, const std::vector<WatchFinding>& findings);

}  // namespace cbsim
