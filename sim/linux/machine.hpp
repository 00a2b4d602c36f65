#pragma once

// What this machine allows. Nothing here changes it, except `probe_free_bandwidth` for a moment.

#include "cbsim/sim/linux/system.hpp"

namespace cbsim::real {

std::string kernel_release();
bool is_kernel_at_least(int major, int minor);
HostCpus online_cpus();
Duration kernel_tick();
/// What a hypervisor has taken from all CPUs since boot.
Duration stolen_time();

bool has_sys_nice();
bool is_in_user_namespace();
bool is_in_pid_namespace();

struct CpusetMount {
    int version = 2;
    std::string path;
};
std::optional<CpusetMount> find_cpusets();
std::optional<std::string> find_tracefs();

/// The CPUs of each root domain, as far as cpusets and isolcpus show them.
std::vector<HostCpus> root_domains();

/// The file of the caller's cpu cgroup that allows it no real-time work, if there is one.
std::optional<std::string> empty_rt_group();

struct AdmissionLimit {
    /// Of each CPU. Empty if admission is off.
    std::optional<Bandwidth> limit;
    Bandwidth kernel_share;
    /// False where the default is assumed: on 6.12 to 6.14 even reading the sysctls rebuilds the
    /// root domains, which loses the fair servers' share and upsets GRUB.
    bool was_read = false;

    [[nodiscard]] double per_cpu() const {
        return limit ? limit->approximate() - kernel_share.approximate() : 1;
    }
};
AdmissionLimit admission_limit();

struct DeadlineThread {
    Tid tid{};
    std::string name;
    Bandwidth bandwidth;
};
/// Other processes' SCHED_DEADLINE threads that may run on any of `cpus`.
std::vector<DeadlineThread> deadline_threads(const HostCpus& cpus);

struct Probe {
    /// Why not even the smallest reservation is allowed, or 0.
    int error = 0;
    /// In CPUs.
    double free = 0;
};
/// Asks the kernel for ever more bandwidth, on threads of its own, and gives it back.
Probe probe_free_bandwidth();

}  // namespace cbsim::real
