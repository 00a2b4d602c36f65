#include "cbsim/sim/linux/host/kernel_version.hpp"

#include <algorithm>
#include <cstdlib>

namespace cbsim::real {
namespace {

/// Whether the kernel has a change that came in `mainline`, and in each of the `stable` releases.
bool has_commit(Version version, Version mainline, std::initializer_list<Version> stable) {
    return version >= mainline || std::ranges::any_of(stable, [&](Version first) {
               return version >= first && version < Version{first.major, first.minor + 1};
           });
}

}  // namespace

Version version_of(const std::string& release) {
    Version version;
    const char* rest = release.c_str();
    for (long long* part : {&version.major, &version.minor, &version.patch}) {
        char* end = nullptr;
        *part = std::strtoll(rest, &end, 10);
        rest = *end == '.' ? end + 1 : "";
    }
    return version;
}

// Mended by 9f239df55546 (servers start after SMP) with fcc9276c4d33 (a rebuild resets extra_bw).
bool counts_fair_server_twice(Version version) {
    return version >= Version{6, 12} && !has_commit(version, {6, 17}, {{6, 16, 1}});
}

// Mended by the series that starts with f6147af176ea (a rebuild ignores special tasks).
bool rebuild_miscounts_kernel_threads(Version version) {
    return !has_commit(version, {6, 15}, {{6, 14, 2}});
}

// Since 440989c10f4e, sched_rt_handler ends with rebuild_sched_domains.
bool rt_sysctl_rebuilds_domains(Version version) {
    return has_commit(version, {6, 17}, {{6, 12, 43}, {6, 15, 11}, {6, 16, 2}});
}

bool rt_sysctl_may_rebuild_domains(Version version) {
    return rt_sysctl_rebuilds_domains(version) || (version >= Version{6, 12} && version.patch == 0);
}

// It takes CONFIG_HRTIMER_REARM_DEFERRED (kernel/sched/features.h), which arm64 and powerpc lack.
// The last three are dated by the Kconfig files of 7.3, and may have had it earlier.
bool has_hrtick_dl_by_default(Version version, std::string_view architecture) {
    if (architecture == "x86_64") {
        return version >= Version{7, 1};
    }
    return version >= Version{7, 3} &&
           (architecture == "riscv64" || architecture == "s390x" || architecture == "loongarch64");
}

}  // namespace cbsim::real
