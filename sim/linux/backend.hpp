#pragma once

#include "cbsim/sim/engine/simulate.hpp"

#include <memory>

namespace cbsim {

/// A way to run one plan: the simulator, this machine's kernel, or a guest's.
class Backend {
public:
    explicit Backend(Plan plan) : plan_{std::move(plan)} {}
    Backend(const Backend&) = delete;
    Backend& operator=(const Backend&) = delete;
    virtual ~Backend() = default;

    /// As it will be run. Sinks must be made for this one's setup.
    [[nodiscard]] const Plan& plan() const { return plan_; }

    /// What `run` would do, a line for each step.
    [[nodiscard]] virtual std::vector<std::string> steps() const = 0;
    virtual Summary run(const RunOptions& options) = 0;

    /// What came up during the run.
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

protected:
    Plan& edit_plan() { return plan_; }
    void warn(std::string warning) { warnings_.push_back(std::move(warning)); }

private:
    Plan plan_;
    std::vector<std::string> warnings_;
};

enum class BackendKind : std::uint8_t { Simulator, Linux, Vm };

struct BackendOptions {
    BackendKind kind = BackendKind::Simulator;
    /// Trace context switches, where that is possible.
    bool wants_switches = false;
    /// For a guest: its kernel, if not the one that is found; and how long it may be silent.
    std::optional<std::string> kernel_image;
    std::optional<Duration> patience;
};

/// Changes nothing yet. Throws a Refusal if the backend cannot run the plan.
std::unique_ptr<Backend> make_backend(Plan plan, const BackendOptions& options);

namespace real {

std::unique_ptr<Backend> make_native_backend(Plan plan, const BackendOptions& options);
std::unique_ptr<Backend> make_vm_backend(Plan plan, const BackendOptions& options);

/// Clears from the statistics of a real run's events what such a run does not observe.
void keep_observed(Summary& summary, const Setup& setup, const std::vector<Duration>& cpu_times);

}  // namespace real
}  // namespace cbsim
