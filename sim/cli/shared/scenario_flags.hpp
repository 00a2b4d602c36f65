#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/report/invocation.hpp"

#include <array>

namespace cbsim::cli {

struct ScenarioUse {
    /// False for a command that has a --duration of its own.
    bool has_duration = true;
    /// Whether most users of the command describe a machine, so that its help shows --config early.
    bool is_central = true;
};

/// The flags of every command that takes a scenario.
class ScenarioFlags {
public:
    void declare(Flags& flags, ScenarioUse use = {});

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
    /// The file and those flags, for a report's next command.
    [[nodiscard]] Invocation invocation(const std::string& path) const;

private:
    [[nodiscard]] Invocation typed_flags() const;

    std::array<std::optional<std::string>, kSettingsWithFlags.size()> shorthands_;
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
