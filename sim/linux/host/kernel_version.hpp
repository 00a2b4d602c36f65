#pragma once

// What a kernel's version says about its scheduler. Each fix is named by its commit in Linus's
// tree, and dated by the stable releases that took it.

#include <compare>
#include <string>
#include <string_view>

namespace cbsim::real {

struct Version {
    long long major = 0;
    long long minor = 0;
    /// Some distributions leave it 0, whichever stable release they follow.
    long long patch = 0;

    auto operator<=>(const Version&) const = default;
};

/// Of a release such as "6.12.43+deb13-amd64".
Version version_of(const std::string& release);

/// Whether GRUB takes each fair server's share from the spare bandwidth twice.
bool counts_fair_server_twice(Version version);

/// Whether a rebuild of the root domains drops the fair servers from the admitted bandwidth, and
/// adds schedutil's threads to it.
bool rebuild_miscounts_kernel_threads(Version version);

/// Whether even reading kernel.sched_rt_runtime_us or _period_us rebuilds the root domains.
bool rt_sysctl_rebuilds_domains(Version version);
/// The same, or the version does not show which stable fixes the kernel has.
bool rt_sysctl_may_rebuild_domains(Version version);

/// `architecture` is what `uname -m` prints.
bool has_hrtick_dl_by_default(Version version, std::string_view architecture);

}  // namespace cbsim::real
