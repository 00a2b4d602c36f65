#pragma once

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// A call to sched_setattr that failed.
struct Request {
    Scheduling scheduling;
    /// The CPUs of the root domain that it was made in.
    HostCpus domain;
    /// This run's reservations there, the refused one included.
    std::vector<std::pair<std::string, Bandwidth>> own;
    /// The thread that was refused, or one with the same CPUs.
    Tid thread = own_tid();
};

/// Whether all known reservations fit, so that an EBUSY is for bandwidth about to be released.
bool should_fit(const Request& request);

/// The actual cause of `error`, and its remedy.
std::string explain_refusal(int error, const Request& request);

}  // namespace cbsim::real
