#pragma once

#include "cbsim/core/model/policy_rules.hpp"

#include <vector>

namespace cbsim {

/// Those that a scenario can name: the built-in ones, and then the registered ones.
std::vector<Policy> known_policies();

/// The custom policy that a trace names. If this program has not registered it, it has a name and
/// no rules, so its traces can be read and no scenario can use it.
Policy policy_of_trace(std::string_view name);

/// Throws an InputError if the task's policy has no rules in this program.
std::unique_ptr<PolicyRules> make_policy_rules(const Task& task);

}  // namespace cbsim
