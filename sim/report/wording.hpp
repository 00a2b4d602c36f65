#pragma once

// How values are put for people. Files and --json carry the exact ones.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/model/setup.hpp"

#include <string>

namespace cbsim {

/// To about four digits: "12.35ms".
std::string brief(Duration duration);
std::string percent(double share);
/// "0", "2.5%", or when small "3.1e-07".
std::string probability(double share);

// "-" if there is no value.
std::string brief(const std::optional<Duration>& duration);
std::string brief(const std::optional<std::uint64_t>& count);

/// "fifo 50", "reclaim", "deadline".
std::string describe(const Scheduling& scheduling);

/// "500us within 1ms in every 10ms".
std::string describe(const Reservation& reservation);
/// "fifo 50", "500us in every 10ms, reclaiming".
std::string describe_in_full(const Scheduling& scheduling);
/// "on 2 CPUs (assumed) in global mode, under textbook rules with no overheads".
std::string machine_of(const Scenario& scenario);
/// "dhall: 3 tasks ", and then `machine_of`.
std::string title_of(const Scenario& scenario);
/// ", assuming policy deadline (--set policy=... changes that)". Empty if nothing was assumed.
std::string assuming_clause(const Scenario& scenario);
/// "Linux 6.12.121 in a VM".
std::string describe(const RealKernel& kernel);

/// "3 tasks on 2 CPUs, global, textbook rules".
std::string describe(const Setup& setup);

/// All but its time and task: "wake: reset  q=1ms d=9ms".
std::string describe(const Event& event);

/// "a", "a and b", "a, b and c"; past a few, "and 12 more".
std::string listed(const std::vector<std::string>& items);

/// For a message that may or may not end in one.
std::string with_full_stop(const std::string& text);

std::string indented(std::string_view text, std::size_t spaces);

}  // namespace cbsim
