#pragma once

#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"

namespace cbsim::cli {

/// The flags that choose a backend.
class BackendFlags {
public:
    explicit BackendFlags(BackendKind usual) : usual_{usual} {}

    void declare(Flags& flags);

    [[nodiscard]] BackendKind kind() const;
    [[nodiscard]] Invocation typed_flags() const;
    /// One for each --kernel, and at least one.
    [[nodiscard]] std::vector<BackendOptions> options(bool wants_switches,
                                                      std::size_t most_kernels) const;
    /// What goes with the backend, above the scenario's own settings.
    [[nodiscard]] std::vector<Setting> settings() const;
    /// The user's settings, between the kernel's own and those that go with the backend.
    [[nodiscard]] std::vector<Setting> around(const ScenarioFile& file, std::vector<Setting> given,
                                              const BackendOptions& options) const;

private:
    BackendKind usual_;
    std::optional<std::string> kind_;
    std::vector<std::string> kernels_;
    std::optional<std::string> patience_;
};

/// Runs the backend with a line of progress, and prints the warnings that the run adds.
Summary run_with_progress(Backend& backend, std::vector<EventSink*> sinks,
                          const std::string& label = "");

}  // namespace cbsim::cli
