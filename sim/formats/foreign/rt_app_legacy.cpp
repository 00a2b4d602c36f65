// Until 2014 a task was a periodic "exec", with a budget of that and 5%.

#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

#include <algorithm>

namespace cbsim::rt_app {
namespace {

/// Appends what `name` lists under "access", and then `name`: the order in which they are locked.
// NOLINTNEXTLINE(misc-no-recursion): `path` bounds it.
void add_locks(const Field& resources, const Field& name, std::vector<std::string> path,
               std::vector<std::string>& locks) {
    constexpr std::size_t kMostNested = 64;
    const std::string& text = name.node().text;
    if (std::ranges::count(path, text) > 0 || path.size() + locks.size() > kMostNested) {
        name.fail("closes a cycle of \"access\", or nests too many locks");
    }
    if (std::ranges::count(locks, text) > 0) {
        return;
    }
    path.push_back(text);
    const auto resource = resources.find(text);
    if (const auto access = resource ? resource->find("access") : std::nullopt;
        access && !access->node().children.empty()) {
        for (const Field& other : access->items()) {
            add_locks(resources, other, path, locks);
        }
    }
    locks.push_back(text);
}

// The critical sections come first, in their order, and count towards "exec".
std::vector<Event> work_with_locks(const Field& task, Duration exec) {
    const auto order = last(task, "lock_order") ? last(task, "lock_order") : last(task, "lock");
    std::vector<Event> events;
    for (const Field& name :
         order && !order->node().children.empty() ? order->items() : std::vector<Field>{}) {
        const Field resources = task.required("resources");
        std::vector<std::string> locks;
        add_locks(resources, name, {}, locks);
        for (const std::string& lock : locks) {
            events.push_back({.kind = StepKind::Lock, .ref = lock});
        }
        if (const auto length = time_at(resources.required(name.node().text), "duration")) {
            events.push_back({StepKind::Run, *length});
            exec -= std::min(exec, *length);
        }
        for (; !locks.empty(); locks.pop_back()) {
            events.push_back({.kind = StepKind::Unlock, .ref = locks.back()});
        }
    }
    if (exec > 0_ns) {
        events.push_back({StepKind::Run, exec});
    }
    return events;
}

std::vector<Event> work_of_old_phases(const Field& phases) {
    std::vector<Event> events;
    for (const Field& phase : phases.members()) {
        const std::string& key = phase.node().key;
        if (!key.starts_with('r') && !key.starts_with('s')) {
            phase.fail(
                R"(is a phase of the old form, of which cbsim reads "r..." (run) and "s..." (sleep); write events instead)");
        }
        if (const auto length = time_at(phase, "duration")) {
            events.push_back({key.starts_with('r') ? StepKind::Run : StepKind::Sleep, *length});
        }
    }
    return events;
}

}  // namespace

bool are_old_phases(const Field& phases) {
    return std::ranges::all_of(
        phases.members(), [](const Field& phase) { return last(phase, "duration").has_value(); });
}

void read_legacy_form(const Field& task, Thread& thread) {
    const auto phases = last(task, "phases");
    std::vector<Event> events =
        phases ? work_of_old_phases(*phases) : work_with_locks(task, *time_at(task, "exec"));
    Duration work;
    for (const Event& event : events) {
        work =
            std::min(work + (event.kind == StepKind::Run ? event.length : 0_ns), kLongestDuration);
    }
    const Duration exec = time_at(task, "exec").value_or(work);
    const Duration period = time_at(task, "period").value_or(exec);
    const Duration deadline = time_at(task, "deadline").value_or(period);
    if (exec == 0_ns || exec > deadline || deadline > period) {
        task.fail("keep 0 < exec <= deadline <= period");
    }
    Scheduling& scheduling = thread.manner.scheduling;
    if (scheduling.policy == Policy::Deadline && !scheduling.reservation) {
        scheduling.reservation = {std::min(exec + exec / 20, deadline), period, deadline};
    }
    events.push_back({StepKind::Timer, period, "unique", true});
    thread.phases = {{.events = std::move(events), .line = thread.line, .manner = thread.manner}};
    thread.job_deadline = deadline;
}

}  // namespace cbsim::rt_app
