#pragma once

// Which tasks share what, and whether their policies allow it.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/model/setup.hpp"

namespace cbsim {

/// By resource: the tasks that use it, in file order.
std::vector<std::vector<TaskId>> users_of_resources(const Scenario& scenario);

/// Throws an InputError if a lock's protocol does not go with a user's policy.
void check_protocols(const Scenario& scenario);

/// With every ceiling and count of users filled in.
std::vector<Resource> settle_resources(const Scenario& scenario);

/// Waits that nothing can end.
std::vector<std::string> sharing_warnings(const Scenario& scenario);

/// Whether tasks of different domains share a resource or follow one another.
bool links_domains(const Scenario& scenario, const Setup& setup);

/// The tick that the kernel needs for this scenario's budgets, or 0 for HRTICK_DL. A program that
/// polls its CPU clock has no need of either, until it spins in the kernel for a lock.
Duration kernel_tick_for(const Platform& platform, const std::vector<Resource>& resources);

bool has_interactions(const Setup& setup);

/// `lock "map"`.
std::string describe(const Resource& resource);

}  // namespace cbsim
