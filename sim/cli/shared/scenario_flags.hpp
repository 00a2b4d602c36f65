#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"

#include <array>

namespace cbsim::cli {

/// The flags of every command that takes a scenario.
class ScenarioFlags {
public:
    /// A command that has a --duration of its own leaves that one out.
    void declare(Flags& flags, bool with_duration = true);

    [[nodiscard]] ReadOptions read_options() const;
    /// Profiles first, then --set, then the flags named after a setting, then `forced`.
    [[nodiscard]] std::vector<Setting> settings(const std::vector<Setting>& forced = {}) const;
    /// A path, or the name of a profile that comes with cbsim.
    [[nodiscard]] std::vector<Setting> profile(const std::string& name) const;

    [[nodiscard]] ScenarioFile open(const std::string& path) const;
    /// The plan that a real program is to follow, for as long as it runs.
    [[nodiscard]] Plan plan_for_program(const std::string& path) const;
    /// The flags that were given, each after a space, to be typed again.
    [[nodiscard]] std::string as_typed() const;

private:
    static constexpr std::array kShorthands{"cpus", "mode", "rules", "duration", "seed"};

    std::array<std::optional<std::string>, kShorthands.size()> shorthands_;
    std::vector<std::string> profiles_;
    std::vector<std::string> assignments_;
    std::optional<std::string> encoding_;
    std::optional<std::string> time_unit_;
    std::optional<std::string> mem_rate_;
    std::optional<std::string> io_rate_;
    std::optional<std::string> most_urgent_;
    std::optional<std::string> suspend_on_;
    bool best_case_ = false;
};

void print_warnings(const std::vector<std::string>& warnings, const std::string& prefix = {});

}  // namespace cbsim::cli
