#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/breakdown.hpp"
#include "cbsim/sim/observe/summary.hpp"

#include <vector>

namespace cbsim {

enum class Cause : std::uint8_t {
    None,
    TooMuchWork,
    Budget,
    KeptDeadline,
    RtThrottling,
    Overheads,
    Overload,
    Dhall,
    Suspension,
    Priority,
    Unreserved,
    Competition,
    Blocking,
    Inversion,
    Deadlock,
    Overrun,
    FairServer,
    RaisedHolder,
    Latency,
    Interrupts,
};

/// Whether a task always comes after another, by their own policies and priorities.
constexpr bool is_less_urgent(const Scheduling& one, const Scheduling& other) {
    return !is_ordered_by_deadline(one.policy) &&
           (is_ordered_by_deadline(other.policy) || one.priority < other.priority);
}

/// Names the main reason why a job of a simulation was late, from where its task's time went.
class Diagnoser {
public:
    /// Both must outlive it.
    Diagnoser(const Plan& plan, const Summary& summary);

    [[nodiscard]] Cause cause_of(const JobStory& story) const;

private:
    [[nodiscard]] Cause why_throttled(const JobStory& story) const;
    [[nodiscard]] Cause why_waiting(const JobStory& story) const;

    const Plan& plan_;
    const Summary& summary_;
    /// By task.
    std::vector<Bounds> work_;
    /// By domain, in CPUs.
    std::vector<double> demand_;
};

}  // namespace cbsim
