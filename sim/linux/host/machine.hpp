#pragma once

// What this machine allows. Nothing here changes it.

#include "cbsim/sim/linux/host/kernel_version.hpp"
#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

std::string kernel_release();
Version kernel_version();
bool is_kernel_at_least(int major, int minor);
HostCpus online_cpus();
Duration kernel_tick();
/// The time on CLOCK_MONOTONIC of some past tick. It takes a few ticks to find out.
Duration tick_phase();
/// The path of a file in debugfs's sched/, which may be absent and needs root.
std::string scheduler_file(const std::string& name);
/// Where debugfs does not say, these two go by the version's defaults.
bool has_hrtick_dl();
bool has_rt_throttling();
/// What a hypervisor has taken from all CPUs since boot.
Duration stolen_time();

struct RealTimeThread {
    Tid id{};
    Tid process{};
    Scheduling scheduling;
};
/// Every deadline, fifo and rr thread that this process can see.
std::vector<RealTimeThread> real_time_threads();
/// Such a thread has a reservation in name only, which the kernel does not enforce.
inline bool is_schedutil_thread(std::string_view name) { return name.starts_with("sugov:"); }

bool has_sys_nice();
bool is_in_user_namespace();
bool is_in_pid_namespace();

/// Whether a list of words, parted by commas or spaces, has this one.
bool has_word(std::string_view list, std::string_view word);
/// The path of the first mount of this type that has the option.
std::optional<std::string> find_mount(std::string_view type, std::string_view option = {});
std::optional<std::string> find_tracefs();

/// The file of the caller's cpu cgroup that allows it no real-time work, if there is one.
std::optional<std::string> empty_rt_group();

}  // namespace cbsim::real
