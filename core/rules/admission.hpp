#pragma once

// Admission control: a domain of M CPUs takes reservations while
//     sum(Q/P) + M * kernel_bandwidth <= M * rt_runtime / rt_period.
// The textbook's rules compare exactly; Linux's round each term down to 2^-20 (sched_dl_overflow).

#include "cbsim/core/model/admission.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/core/rules/bandwidth_pool.hpp"

#include <vector>

namespace cbsim {

/// A bandwidth as `rules` count it.
BandwidthPool::Share admission_share(Bandwidth bandwidth, Rules rules);

/// What an empty domain has for tasks. With admission off, that is its CPUs in full.
BandwidthPool admission_pool(const Platform& platform, std::size_t cpus);

/// The share of each CPU that `admission_pool` offers, for display.
double limit_per_cpu(const Platform& platform);

/// One for each domain that holds a reservation; none if admission is off.
std::vector<Admission> admit(const Setup& setup);

/// Why `admission` failed, and what to do about it.
std::string describe_refusal(const Admission& admission, const Setup& setup);

/// What sched_setattr refuses with EINVAL.
class InvalidReservation : public Refusal {
public:
    using Refusal::Refusal;
};

/// Throws an InvalidReservation if sched_setattr would not take the task's parameters.
void check_linux_limits(const Task& task, const Platform& platform);

/// The first deadline task that Linux refuses with EPERM, as it may not use its whole domain.
const PlacedTask* first_with_narrow_mask(const Setup& setup);
std::string describe_narrow_mask(const PlacedTask& task);

/// Whether some task is pinned to a CPU, though all CPUs are scheduled together.
bool ignores_pins(const Scenario& scenario);

/// Whether even its shortest job needs all of its runtime, so that any overhead is an overrun.
bool has_no_margin(const Task& task);

/// "CPU 2" or "CPUs 0-3".
std::string domain_name(const CpuList& cpus);

}  // namespace cbsim
