#pragma once

// Adaptive reservations, after Abeni and Buttazzo (1999): feedback moves each task's runtime, and
// a supervisor keeps the sum admitted. Nothing here allocates or locks once it is made, so a
// real-time thread may call it.

#include "cbsim/core/model/setup.hpp"

#include <atomic>
#include <deque>
#include <vector>

namespace cbsim {

/// Asks for the runtime that would finish the next job in time.
class Controller {
public:
    /// A job has `job_deadline` from its release.
    Controller(const Reservation& reservation, Duration job_deadline);

    /// A job has ended after using `demand`. `error` is the scheduling deadline that it ended
    /// under, minus its own: if positive, that much of the next job's time is already gone.
    ///
    ///     Q = (1 + margin) * max(recent demands) / (periods to the deadline - periods of error)
    Duration request(Duration demand, Duration error);

private:
    Adaptation adaptation_;
    Duration period_;
    std::int64_t periods_per_job_;
    std::vector<Duration> recent_;
    std::size_t jobs_ = 0;
};

/// Shares out the bandwidth that a domain's fixed reservations leave.
class Supervisor {
public:
    /// In parts of 2^-20 of a CPU, as the kernel counts. A runtime's share is rounded up.
    using Parts = std::int64_t;

    /// One adaptive task's standing.
    class Client {
    public:
        Client(Supervisor& supervisor, const Reservation& reservation);

        /// The runtime that it may have now, at least its minimum. If all requests do not fit,
        /// what each asks above its minimum is scaled alike. A task grows only into what the
        /// others have given up, so the sum never exceeds the limit.
        Duration grant(Duration requested);

    private:
        [[nodiscard]] Parts parts(Duration runtime) const;

        Supervisor* supervisor_;
        Duration period_;
        Duration min_;
        Parts wanted_;
        Parts held_;
    };

    explicit Supervisor(Parts room) : above_minimums_{room}, free_{room} {}

private:
    Parts above_minimums_;
    std::atomic<Parts> free_;
    std::atomic<Parts> wanted_{0};
};

/// One supervisor for each domain.
std::deque<Supervisor> make_supervisors(const Setup& setup);

/// A task's controller, with its standing at the supervisor.
class AdaptiveRuntime {
public:
    AdaptiveRuntime(const PlacedTask& task, Supervisor& supervisor);

    /// The runtime for the next job.
    Duration after_job(Duration demand, Duration error) {
        return client_.grant(controller_.request(demand, error));
    }

private:
    Controller controller_;
    Supervisor::Client client_;
};

}  // namespace cbsim
