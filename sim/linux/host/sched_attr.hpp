#pragma once

// sched_setattr and sched_getattr, which older C libraries do not declare.

#include "cbsim/sim/linux/host/system.hpp"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace cbsim::real {

/// struct sched_attr.
struct Attributes {
    static constexpr std::uint64_t kResetOnFork = 1;
    static constexpr std::uint64_t kReclaim = 2;

    std::uint32_t size = sizeof(Attributes);
    std::uint32_t policy = SCHED_OTHER;
    std::uint64_t flags = 0;
    std::int32_t nice = 0;
    std::int32_t priority = 0;
    /// Since Linux 6.12 it is also an ordinary thread's slice.
    std::int64_t runtime = 0;
    std::int64_t deadline = 0;
    std::int64_t period = 0;
};

/// Returns 0 or the errno.
inline int set_attributes(Tid thread, Attributes attributes) {
    return syscall(SYS_sched_setattr, thread, &attributes, 0) == 0 ? 0 : errno;
}

/// Empty if the thread is gone.
inline std::optional<Attributes> get_attributes(Tid thread) {
    Attributes got;
    return syscall(SYS_sched_getattr, thread, &got, sizeof got, 0) == 0 ? std::optional{got}
                                                                        : std::nullopt;
}

}  // namespace cbsim::real
