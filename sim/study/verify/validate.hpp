#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"

namespace cbsim {

/// When each job of a run finished.
class FinishTimes final : public EventSink {
public:
    explicit FinishTimes(std::size_t tasks) : times_(tasks) {}

    void record(const Event& event) override;

    /// By task, then job. Instant::never() for a job that did not finish.
    [[nodiscard]] const std::vector<std::vector<Instant>>& times() const { return times_; }
    [[nodiscard]] Instant of(TaskId task, std::uint64_t job) const {
        const std::vector<Instant>& times = times_[index_of(task)];
        return job < times.size() ? times[static_cast<std::size_t>(job)] : Instant::never();
    }

private:
    std::vector<std::vector<Instant>> times_;
};

struct JobPair {
    TaskId task{};
    std::uint64_t job = 0;
    /// Instant::never() if it did not finish.
    Instant expected;
    Instant actual;
};

/// Two runs of the same jobs, compared job by job.
struct Agreement {
    /// Those that finished in either run.
    std::uint64_t jobs = 0;
    std::uint64_t within_tolerance = 0;
    /// How far apart the finish times are, in rising order. A job that only one run finished
    /// counts as finishing at the end in the other.
    std::vector<Duration> errors;
    /// The earliest beyond the tolerance.
    std::optional<JobPair> first_difference;

    [[nodiscard]] double share() const {
        return jobs == 0 ? 0 : static_cast<double>(within_tolerance) / static_cast<double>(jobs);
    }
    [[nodiscard]] std::optional<Duration> percentile(std::size_t percent) const;
};

Agreement compare_jobs(const FinishTimes& expected, const FinishTimes& actual, Instant end,
                       Duration tolerance);

}  // namespace cbsim
