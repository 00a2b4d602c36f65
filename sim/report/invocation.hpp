#pragma once

#include "cbsim/sim/formats/settings.hpp"

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace cbsim {

/// The files and flags that the user typed, from which a report builds the next command.
class Invocation {
public:
    Invocation() = default;
    /// A command that reads this file. "-" is standard input.
    explicit Invocation(const std::string& file);

    /// Each of these adds the flag once for each value that there is.
    Invocation& add(const std::string& flag, const std::optional<std::string>& value);
    Invocation& add_each(const std::string& flag, const std::vector<std::string>& values);
    /// An argument, or a flag that takes no value.
    Invocation& add_word(const std::string& word);
    Invocation& add(const Invocation& more);
    Invocation& through_sudo();

    /// A copy with one more flag.
    [[nodiscard]] Invocation with(const std::string& flag, const std::string& value) const;
    /// A copy in which these settings replace any that were typed for the same keys.
    [[nodiscard]] Invocation with(const std::vector<Setting>& settings) const;
    [[nodiscard]] Invocation without(const std::vector<Setting>& settings) const;

    /// Every word, each after a space, quoted for a shell.
    [[nodiscard]] std::string arguments() const;
    /// "cbsim NAME" and the arguments.
    [[nodiscard]] std::string command(const std::string& name) const;
    /// The command as a report's next step, which also says if it needs piped input again.
    [[nodiscard]] std::string next(const std::string& name) const;

private:
    struct Part {
        std::string word;
        std::optional<std::string> value;
    };

    std::vector<Part> parts_;
    bool needs_sudo_ = false;
};

/// The settings that have a flag of their own, which overrides --set.
inline constexpr std::array kSettingsWithFlags{"cpus", "mode", "rules", "duration", "seed"};

}  // namespace cbsim
