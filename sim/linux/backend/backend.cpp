#include "cbsim/sim/linux/backend/backend.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/plan_warnings.hpp"
#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

class Simulator final : public Backend {
public:
    using Backend::Backend;

    [[nodiscard]] std::vector<std::string> steps() const override {
        std::vector<std::string> lines;
        for (const PlacedTask& task : plan().setup.tasks) {
            lines.push_back(fmt::format("simulate {} on {}", in_quotes(task.name),
                                        domain_name(plan().setup.domains[index_of(task.domain)])));
        }
        return lines;
    }

    Summary run(const RunOptions& options) override { return simulate(plan(), options); }
    [[nodiscard]] Duration noise() const override { return 0_ns; }
};

// The kernel does its own admission, and has its own overheads.
void leave_to_kernel(Plan& plan) {
    real::require_linux_policies(plan.setup);
    if (const auto lock =
            std::ranges::find(plan.setup.resources, Protocol::Bwi, &Resource::protocol);
        lock != plan.setup.resources.end()) {
        throw TasksRefused{fmt::format(
            "lock {} has protocol bwi, which Linux lacks; use --set protocol=inherit, or none",
            in_quotes(lock->name))};
    }
    plan.admission.clear();
    plan.warnings = warnings_before_admission(plan);
    if (has_overheads(plan.setup.platform) || has_delays(plan.setup.platform)) {
        plan.warnings.emplace_back(
            "a real kernel has its own overheads, so the costs, latency and interrupts that are "
            "set have no effect");
    }
    const auto tight = std::ranges::find_if(plan.scenario.tasks, has_no_margin);
    if (tight != plan.scenario.tasks.end() && !has_overheads(plan.setup.platform)) {
        plan.warnings.push_back(fmt::format(
            "the runtime of task {} just equals its work, so a job that takes a microsecond longer "
            "is throttled until the next period; reserve a little more, as `cbsim size` does",
            in_quotes(tight->name)));
    }
}

}  // namespace

void Backend::warn(const std::string& warning) {
    if (std::ranges::count(plan_.warnings, warning) == 0) {
        plan_.warnings.push_back(warning);
    }
}

void Backend::note_departure(const std::string& departure) {
    if (std::ranges::count(departures_, departure) == 0) {
        departures_.push_back(departure);
    }
    warn(departure);
}

std::unique_ptr<Backend> make_backend(Plan plan, const BackendOptions& options) {
    if (options.kind == BackendKind::Simulator) {
        return std::make_unique<Simulator>(std::move(plan));
    }
    leave_to_kernel(plan);
    return (options.kind == BackendKind::Linux ? real::make_native_backend : real::make_vm_backend)(
        std::move(plan), options);
}

void real::require_linux_policies(const Setup& setup) {
    for (const PlacedTask& task : setup.tasks) {
        if (const Policy policy = task.scheduling.policy;
            descriptor_of(policy).kernel_name.empty()) {
            throw TasksRefused{
                fmt::format("Linux has no policy {}, so task {} cannot run on it; use deadline, "
                            "fifo, rr or other, as with --set policy=deadline",
                            name_of(policy), in_quotes(task.name))};
        }
    }
}

void real::keep_observed(Summary& summary, const Setup& setup,
                         const std::map<TaskId, Observed>& known) {
    const bool switches = setup.kernel->has_switches;
    for (std::size_t index = 0; index < summary.tasks.size(); ++index) {
        const auto found = known.find(id_at<TaskId>(index));
        const Observed observed = found != known.end() ? found->second : Observed{};
        TaskSummary& task = summary.tasks[index];
        task.throttles.reset();
        task.throttled.reset();
        task.overhead.reset();
        if (observed.cpu_time || !switches) {
            task.cpu_time = observed.cpu_time;
        }
        if (!switches) {
            task.migrations.reset();
        }
        if (!switches ||
            (setup.tasks[index].scheduling.reservation && !observed.tells_throttling)) {
            task.preemptions.reset();
        }
    }
    if (!switches) {
        summary.cpu_busy.clear();
    }
}

}  // namespace cbsim
