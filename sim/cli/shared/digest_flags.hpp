#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/study/experiment/sweep/digest.hpp"

namespace cbsim::cli {

/// What `sweep` and `merge` write beside the rows.
class DigestFlags {
public:
    void declare(Flags& flags);

    [[nodiscard]] std::vector<std::optional<std::string>> paths() const {
        return {paths_.begin(), paths_.end()};
    }
    /// Call before the work, so that a bad path costs nothing.
    void open(OutputSet& files);
    /// Commits `files`, and prints the summary. `again` is a command that gives the same digest.
    void publish(const Output& output, OutputSet& files, const sweep::Digest& digest,
                 const std::string& name, const std::string& again = {}) const;

    /// The flags that were given, each after a space.
    [[nodiscard]] std::string as_typed() const;

private:
    static constexpr std::array kFlags{"--summary", "--report", "--svg"};

    [[nodiscard]] std::string next_command(const std::string& again) const;

    std::array<std::optional<std::string>, kFlags.size()> paths_;
    std::array<OutputFile*, kFlags.size()> files_{};
};

}  // namespace cbsim::cli
