#pragma once

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/engine/simulate.hpp"

#include <map>
#include <memory>

namespace cbsim {

/// The kernel does not take these tasks, though it could run others.
class TasksRefused : public Refusal {
public:
    using Refusal::Refusal;
};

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

    /// After the run: how far a finish time may be from the simulation's for noise alone.
    [[nodiscard]] virtual Duration noise() const = 0;
    /// After the run: how it was not made as the scenario says. Each is a warning too.
    [[nodiscard]] const std::vector<std::string>& departures() const { return departures_; }

protected:
    Plan& edit_plan() { return plan_; }
    /// Adds to the plan's warnings, each once.
    void warn(const std::string& warning);
    void note_departure(const std::string& departure);

private:
    Plan plan_;
    std::vector<std::string> departures_;
};

enum class BackendKind : std::uint8_t { Simulator, Linux, Vm };

struct BackendOptions {
    BackendKind kind = BackendKind::Simulator;
    /// Trace context switches, where that is possible.
    bool wants_switches = false;
    /// For a guest: its kernel's path or version, if not the one that is found; and how long it may
    /// be silent.
    std::optional<std::string> kernel_image;
    std::optional<Duration> patience;
    /// How often a real run's events are collected, and `keep_going` is called.
    Duration poll_interval = 50_ms;
};

/// Changes nothing yet. Throws a Refusal if the backend cannot run the plan.
std::unique_ptr<Backend> make_backend(Plan plan, const BackendOptions& options);

namespace real {

std::unique_ptr<Backend> make_native_backend(Plan plan, const BackendOptions& options);
std::unique_ptr<Backend> make_vm_backend(Plan plan, const BackendOptions& options);

/// Throws a TasksRefused for a policy that Linux lacks.
void require_linux_policies(const Setup& setup);

/// Of the kernel that a real backend would run on.
std::string release_of(const BackendOptions& options);

/// What a real run knows of a task beyond its events.
struct Observed {
    std::optional<Duration> cpu_time;
    /// Whether its stops tell preemption from throttling.
    bool tells_throttling = false;
};

/// Clears from the statistics of a real run's events what such a run does not observe.
void keep_observed(Summary& summary, const Setup& setup, const std::map<TaskId, Observed>& known);

}  // namespace real
}  // namespace cbsim
