#pragma once

// How a real program's threads fare, from their bursts, in bounded memory.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim {

struct JobCounts {
    std::uint64_t jobs = 0;
    /// Those that took longer than their deadline, or ended their chain too late.
    std::uint64_t late = 0;
    /// Those that needed more than their reservation gave.
    std::uint64_t overruns = 0;
    std::uint64_t throttles = 0;
    Duration longest_job;
    Duration worst_response;
    /// From a wake-up until the thread ran.
    Duration worst_wakeup;
    /// From the start of its chain, if it comes after another task.
    std::optional<Duration> worst_latency;
    /// From its first job's start to its last one's.
    Duration span;
    /// Whether it was seen to sleep until a time on a clock, which marks the end of a late job too.
    bool marks_its_jobs = false;
};

/// What makes a thread's bursts jobs, and what a job is held to.
struct JobRule {
    /// A burst that wakes this long after a job's start begins the next job.
    Duration window{};
    std::optional<Duration> period{};
    Duration deadline = kLongestDuration;
    Duration most_latency = kLongestDuration;
    bool sleeps_in_job = false;
    /// The position of the task that it comes after.
    std::optional<std::size_t> source{};
    std::optional<Reservation> reservation{};
    /// Whether the bursts have their throttles.
    bool shows_throttles = true;
};

JobRule rule_of(const Scenario& scenario, std::size_t task);
/// For a thread of which nothing else is known: each burst is a job, with its reservation's
/// deadline.
JobRule rule_of(const Scheduling& scheduling);
/// How many of the reservation's periods a job is meant to have.
std::int64_t periods_in_job(const JobRule& rule, const Reservation& reservation);

/// Counts one thread's jobs.
class JobGauge {
public:
    /// `source` is the gauge of the task that this one comes after, which must have been given
    /// every burst that woke earlier.
    void add(const Burst& burst, const JobRule& rule, const JobGauge* source = nullptr);

    /// Of these, only `jobs` differs from `counts`.
    [[nodiscard]] const JobCounts& faults() const { return counts_; }
    [[nodiscard]] JobCounts counts(const JobRule& rule) const;

private:
    struct OpenJob {
        Duration released_at;
        /// When the first task of its chain was released.
        Duration origin;
        Duration work{};
        Duration response{};
        bool is_late = false;
        bool has_overrun = false;
    };

    void start_job(const Burst& burst, const JobRule& rule, const JobGauge* source);

    std::optional<Duration> first_release_;
    std::optional<OpenJob> job_;
    JobCounts counts_;
};

}  // namespace cbsim
