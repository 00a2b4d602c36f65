#pragma once

#include "cbsim/core/jobs/chains.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <pthread.h>

#include <deque>

namespace cbsim::real {

/// One of a scenario's resources: a pthread mutex, or else a count and a futex.
struct RealResource {
    explicit RealResource(const Resource& resource);
    RealResource(const RealResource&) = delete;
    RealResource& operator=(const RealResource&) = delete;
    ~RealResource() { pthread_mutex_destroy(&mutex); }

    pthread_mutex_t mutex{};
    /// A semaphore's value, or those at a barrier.
    std::atomic<std::uint64_t> count{0};
    std::size_t users;
    Signal changes;
    std::atomic<Instant> changed_at{};
};

/// What all of a run's threads share.
struct Stage {
    enum : std::uint32_t { Preparing, Running, Over };

    explicit Stage(const Plan& plan);
    /// Wakes every thread that is not waiting for a lock.
    void close();

    [[nodiscard]] Instant now() const { return Instant{read_clock(CLOCK_MONOTONIC) - origin}; }
    [[nodiscard]] bool is_over() const { return phase.value() != Running || now() >= end; }

    Signal phase;
    /// The run's time 0 on CLOCK_MONOTONIC. Set before Running.
    Duration origin;
    Instant end;
    Timers timers;
    /// Whether a tracer waits for each deadline thread to yield once (see ThrottleFinder).
    bool is_traced = false;
    Chains chains;
    std::deque<RealResource> resources;
    /// By task. It changes when a source of that task finishes a job.
    std::deque<Signal> doorbells;
    /// The errno of a lock that failed, or 0.
    std::atomic<int> lock_error{0};
};

}  // namespace cbsim::real
