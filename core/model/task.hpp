#pragma once

#include "cbsim/core/model/bandwidth.hpp"
#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/policy.hpp"
#include "cbsim/core/model/workload.hpp"

#include <memory>
#include <optional>
#include <string>

namespace cbsim {

/// How feedback may move a reservation's runtime.
struct Adaptation {
    Duration min;
    Duration max;
    /// It plans for the longest of this many recent jobs, and this share more.
    std::size_t window = 12;
    Bandwidth margin{1_ns, 4_ns};

    friend bool operator==(const Adaptation&, const Adaptation&) = default;
};

/// Q of CPU time in every P, to be had within D of the period's start.
struct Reservation {
    Duration runtime;
    Duration period;
    Duration deadline;
    /// Use bandwidth that others leave idle (GRUB).
    bool reclaim = false;
    /// If given, `runtime` is where it starts.
    std::optional<Adaptation> adaptive;

    friend bool operator==(const Reservation&, const Reservation&) = default;
};

constexpr Bandwidth bandwidth_of(const Reservation& reservation) {
    return {reservation.runtime, reservation.period};
}

/// How a task is scheduled: what sched_setattr would be told.
struct Scheduling {
    Policy policy = Policy::Deadline;
    /// Given exactly when the policy has a server.
    std::optional<Reservation> reservation;
    /// For fifo and rr; the higher runs first.
    int priority = 0;

    friend bool operator==(const Scheduling&, const Scheduling&) = default;
};

constexpr bool is_adaptive(const Scheduling& scheduling) {
    return scheduling.reservation && scheduling.reservation->adaptive;
}

/// Which thread of a real program a task stands for.
struct RealThread {
    /// The name of its process. Empty for any process.
    std::string process;
    std::string name;
    /// Its position among the process's living threads of that name, the oldest first. A trace
    /// does not show it, and then the task stands for one of the namesakes that wake most often.
    std::optional<std::size_t> order{};
    /// Its process's position among the living processes of that name, the oldest first.
    std::size_t process_order = 0;
    /// How the program scheduled the thread when it was recorded, if that is known.
    std::optional<Scheduling> present{};

    friend bool operator==(const RealThread&, const RealThread&) = default;
};

struct Task {
    std::string name;
    /// Shared by the copies that `count` makes.
    std::shared_ptr<const Workload> workload;
    Scheduling scheduling;
    /// Pins the task to the partition or cluster that holds this CPU.
    std::optional<CpuId> cpu;
    /// Its affinity, in rising order. Empty for every CPU.
    std::vector<CpuId> cpus{};
    /// Without it, the task stands for the thread of its name.
    std::optional<RealThread> thread{};
};

}  // namespace cbsim
