#pragma once

#include "cbsim/sim/formats/settings.hpp"

namespace cbsim::real {

/// What tells the rules of a kernel release, such as "6.12.9-amd64", from those of plain
/// `rules: linux`: its GRUB, and the servers that it admits.
std::vector<Setting> settings_of_kernel(const std::string& release);

/// The running kernel and its CPUs, as a profile. What cannot be read without harm, or without
/// root, has the version's default, and is named in `assumed`.
std::vector<Setting> settings_of_this_machine(std::vector<std::string>& assumed);

}  // namespace cbsim::real
