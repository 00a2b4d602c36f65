#pragma once

// How a real program's threads fare against a scenario, from their bursts, in bounded memory.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim {

struct JobCounts {
    std::uint64_t jobs = 0;
    /// Those that took longer than their deadline, or ended their chain too late.
    std::uint64_t late = 0;
    std::uint64_t throttles = 0;
    Duration longest_job;
    Duration worst_response;
    /// From the start of its chain, if it comes after another task.
    std::optional<Duration> worst_latency;
    /// From its first job's start to its last one's.
    Duration span;
};

class JobMeter {
public:
    explicit JobMeter(const Scenario& scenario);

    /// Takes the bursts of all tasks in the order of their wake-ups.
    void add(std::size_t task, const Burst& burst);

    /// By task.
    [[nodiscard]] std::vector<JobCounts> counts() const;

private:
    struct OpenJob {
        Duration released_at;
        /// When the first task of its chain was released.
        Duration origin;
        Duration work{};
        Duration response{};
        bool is_late = false;
    };

    struct Gauge {
        /// A burst that wakes this long after a job's start begins the next job.
        Duration window;
        std::optional<Duration> period;
        Duration deadline = kLongestDuration;
        Duration most_latency = kLongestDuration;
        bool sleeps_in_job = false;
        std::optional<std::size_t> source{};

        std::optional<Duration> first_release{};
        std::optional<OpenJob> job{};
        JobCounts counts{};
    };

    std::vector<Gauge> gauges_;
};

}  // namespace cbsim
