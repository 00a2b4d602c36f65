#pragma once

// The kernel's books of SCHED_DEADLINE bandwidth.
//
// A thread that ends keeps its share until its zero-lag time, when a timer subtracts it. Rebuilding
// the root domains recounts the live threads only, so a timer that is still pending then takes the
// count below the truth, often below zero, and the kernel refuses what it should admit. A change
// to a partition rebuilds them, and on some kernels so does reading kernel.sched_rt_*_us.

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

struct DeadlineThread {
    Tid tid{};
    std::string name;
    Bandwidth bandwidth;
};
/// Other processes' SCHED_DEADLINE threads that may run on any of `cpus`.
std::vector<DeadlineThread> deadline_threads(const HostCpus& cpus);

struct AdmissionLimit {
    /// Of each CPU. Empty if admission is off.
    std::optional<Bandwidth> limit;
    /// What the kernel's own servers and threads hold of that.
    Bandwidth kernel_share;
    /// False where the version's default is assumed, since reading it would do harm.
    bool was_read = false;
    /// What schedutil's threads hold of each CPU once the root domains have been rebuilt.
    Bandwidth schedutil_share{};
    /// `kernel_share` has servers of CPUs outside the domain.
    bool counts_other_servers = false;

    [[nodiscard]] double per_cpu() const {
        return limit ? limit->approximate() - kernel_share.approximate() : 1;
    }
};
/// Whether it may be read in the ways that hold up running threads: from debugfs, which a kernel
/// may print without being preempted, or from a sysctl that rebuilds the root domains.
enum class MayDisturb : bool { No, Yes };
AdmissionLimit admission_limit(const HostCpus& domain, MayDisturb may_disturb = MayDisturb::Yes);

/// The limit as debugfs shows it, which rebuilds nothing. It needs root.
std::optional<AdmissionLimit> limit_in_debugfs(const HostCpus& domain);

struct Probe {
    /// Why not even the smallest reservation is allowed, or 0.
    int error = 0;
    /// In CPUs.
    double free = 0;
    /// The kernel refused a small reservation and took a larger one.
    bool refused_less = false;
};
/// Asks the kernel for ever more bandwidth, on threads of its own, and gives it back.
Probe probe_free_bandwidth();

/// How the kernel's count for this root domain is wrong, if debugfs or `probe` shows that it is.
std::optional<std::string> find_miscount(const HostCpus& domain, const Probe& probe = {});
/// What makes the kernel count again.
std::string recount_advice();

/// Takes a thread out of SCHED_DEADLINE and frees its share at once. Returns 0 or the errno.
int leave_deadline(Tid thread, const Scheduling& next = {.policy = Policy::Other});
/// The same for a thread that lives on, and may get a reservation again. It may take some periods.
int leave_deadline_cleanly(Tid thread, const Scheduling& next = {.policy = Policy::Other});

/// Waits until the deadline threads of `process` have ended, and until all that have ended have
/// been subtracted, but for no timer beyond `longest`.
void await_release(std::optional<Tid> process, Duration longest);

/// The longest that a thread can hold this reservation after it has ended.
Duration longest_hold(const Reservation& reservation);

}  // namespace cbsim::real
