#pragma once

// What a guest boots from: a kernel, and an initramfs that holds this very program.

#include "cbsim/sim/linux/host/process.hpp"

namespace cbsim::real {

inline constexpr const char* kQemu = "qemu-system-x86_64";

/// $CBSIM_KERNEL; else the newest in ~/.cache/cbsim, where ./dev puts Debian's; else one in /boot.
std::optional<std::string> find_kernel_image();

/// A file's path as it is; for a version such as 6.18, or "newest", the newest such kernel in those
/// places or in the cache's subfolders. Throws a Refusal if there is none.
std::string locate_kernel(const std::string& path_or_version);

/// The release in an x86 kernel's boot header. Throws an InputError if the file is no such kernel.
std::string release_of_image(const std::string& path);

/// Writes this program as /init, its libraries, and /scenario.json.
void write_initramfs(const ScratchFile& file, const std::string& scenario);

}  // namespace cbsim::real
