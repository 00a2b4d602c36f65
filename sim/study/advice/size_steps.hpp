#pragma once

// The steps of sizing a set. Each works on a study's `updated` scenario.

#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// Throws an InputError for a name that is not a task's, or a latency where there is no chain.
/// With `keeps_cycles`, a chain with no stated latency must end within its period.
std::vector<SizedTask> choose_targets(const Scenario& scenario, const SizeRequest& request,
                                      bool keeps_cycles);

/// The periods to try for a task, the longest first.
std::vector<Duration> periods_for(const SizeStudy& study, const SizedTask& sized);

/// Empty if the platform does not take the tasks; the study then says why.
std::optional<Plan> plan_admitted(SizeStudy& study);

/// Sizes must hold if every wake-up costs the whole allowance, so they are tried that way.
inline Plan spending_allowance(Plan plan) {
    Platform& platform = plan.setup.platform;
    platform.wakeup_cost +=
        analysis::allowance_beyond_costs(platform, analysis::interrupts_anywhere(platform));
    return plan;
}

analysis::SizingGoal sizing_goal(const SizeStudy& study, const SizedTask& sized);

/// Gives the task this reservation, with a runtime that the kernel takes.
void give_reservation(SizeStudy& study, SizedTask& sized, Reservation reservation);

/// The study with the tasks that analysis covers sized, once for each choice of periods. If the
/// tests show that one of these is served, that one comes first.
std::vector<SizeStudy> shapes_of(const SizeStudy& start);

/// Gives each task that `is_searched` the least bandwidth at which short runs meet the targets.
/// Returns false if even the most that the platform admits does not.
bool search_by_simulation(SizeStudy& study);

/// Analyses the set, and simulates it on three seeds for long enough to see the targets.
/// Returns the positions of the sized tasks that fail theirs.
std::vector<std::size_t> confirm(SizeStudy& study);

/// The least runtime with which the task makes up for a stall in that time.
Duration runtime_to_catch_up(const SizeStudy& study, const SizedTask& sized, Duration within);

// These three are for a study that is confirmed.
void time_catching_up(SizeStudy& study);
void try_present_policies(SizeStudy& study, const Scenario& given);
void try_fifo(SizeStudy& study);

}  // namespace cbsim
