// Until 2014 a task was a periodic "exec", with a budget of that and 5%.

#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

#include <algorithm>

namespace cbsim::rt_app {
namespace {

std::optional<Field> entry_of(const std::optional<Field>& resources, const std::string& name) {
    return resources && resources->is(JsonNode::Type::Object) ? resources->find(name)
                                                              : std::nullopt;
}

std::vector<Field> items_or_none(const std::optional<Field>& list) {
    const bool is_empty =
        !list || (list->is(JsonNode::Type::Array) && list->node().children.empty());
    return is_empty ? std::vector<Field>{} : list->items();
}

/// Appends `name`, and then depth first what its "access" lists, each once (rt-app's
/// serialize_acl).
void add_access_chain(const std::optional<Field>& uses, const Field& name,
                      std::vector<std::string> path, std::vector<Field>& chain) {
    constexpr std::size_t kMostNested = 64;
    const std::string& text = name.node().text;
    if (std::ranges::count(path, text) > 0 || chain.size() > kMostNested) {
        name.fail(R"(closes a cycle of "access", or nests too many locks)");
    }
    if (std::ranges::any_of(chain, [&](const Field& taken) { return taken.node().text == text; })) {
        return;
    }
    chain.push_back(name);
    path.push_back(text);
    const auto use = entry_of(uses, text);
    for (const Field& other : items_or_none(use ? use->find("access") : std::nullopt)) {
        add_access_chain(uses, other, path, chain);
    }
}

/// Appends what it means to take a resource of its declared type, and returns that type.
std::string take_resource(const Field& name, const Reading& reading, std::vector<Event>& section) {
    const std::string& text = name.node().text;
    const std::size_t line = name.node().line;
    const auto declared = entry_of(reading.resources, text);
    const auto stated = declared ? declared->find("type") : std::nullopt;
    std::string type = lower_case(if_given(stated, &Field::text).value_or("mutex"));
    if (std::ranges::count(words("mutex", "wait", "signal", "broadcast", "sync", "sleep", "run"),
                           type) == 0) {
        stated->fail_expecting("mutex, wait, signal, broadcast, sync, sleep or run");
    }
    const bool signals = type == "signal" || type == "broadcast" || type == "sync";
    const bool waits = type == "wait" || type == "sync";
    // A wait gives up the resource that was taken just before it.
    if (waits && (section.empty() || section.back().kind != StepKind::Lock)) {
        name.fail(R"(waits on a condition, which needs a mutex; end its "access" list with one)");
    }
    const std::string mutex = waits ? section.back().ref : "";
    const std::string condition = signals ? declared->required("target").text() : text;
    if (type == "mutex") {
        section.push_back({.kind = StepKind::Lock, .ref = text, .line = line});
    }
    if (signals) {
        section.push_back({.kind = type == "broadcast" ? StepKind::Broadcast : StepKind::Signal,
                           .ref = condition,
                           .line = line});
    }
    if (waits) {
        section.push_back(
            {.kind = StepKind::Await, .ref = condition, .mutex = mutex, .line = line});
    }
    return type;
}

// The named resource is taken last, after its whole "access" chain. It is held for its "duration",
// or for no time if the task gives none.
std::vector<Event> critical_section(const Field& task, const Field& name, const Reading& reading) {
    const auto uses = last(task, "resources");
    std::vector<Field> chain;
    add_access_chain(uses, name, {}, chain);
    std::rotate(chain.begin(), chain.begin() + 1, chain.end());
    const auto use = entry_of(uses, name.node().text);
    const auto length = use ? time_at(*use, "duration") : std::nullopt;
    std::vector<Event> section;
    std::string type;
    for (const Field& resource : chain) {
        type = take_resource(resource, reading, section);
        if (type == "sleep" && length) {
            section.push_back({StepKind::Sleep, *length});
        }
    }
    if (type != "sleep" && length) {
        section.push_back({StepKind::Run, *length});
    }
    for (std::size_t i = section.size(); i-- > 0;) {
        if (section[i].kind == StepKind::Lock) {
            section.push_back({.kind = StepKind::Unlock, .ref = section[i].ref});
        }
    }
    return section;
}

// The critical sections come first, in their order, and count towards "exec".
std::vector<Event> work_with_locks(const Field& task, Duration exec, const Reading& reading) {
    std::vector<Event> events;
    for (const Field& name :
         items_or_none(last(task, "lock_order") ? last(task, "lock_order") : last(task, "lock"))) {
        for (Event& event : critical_section(task, name, reading)) {
            exec -= event.kind == StepKind::Run ? std::min(exec, event.length) : 0_ns;
            events.push_back(std::move(event));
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
                R"(is a phase that cbsim does not read, as its name starts with neither "r" (run) nor "s" (sleep); write events instead)");
        }
        if (const auto length = time_at(phase, "duration")) {
            events.push_back({key.starts_with('r') ? StepKind::Run : StepKind::Sleep, *length});
        }
    }
    return events;
}

void read_periodic_task(const Field& task, Thread& thread, const Reading& reading) {
    const auto phases = last(task, "phases");
    std::vector<Event> events = phases ? work_of_old_phases(*phases)
                                       : work_with_locks(task, *time_at(task, "exec"), reading);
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
    if (is_hard_cbs(scheduling.policy) && !scheduling.reservation) {
        scheduling.reservation = {std::min(exec + exec / 20, deadline), period, deadline};
    }
    if (if_given(last(task, "sleep"), &Field::boolean).value_or(true)) {
        events.push_back({StepKind::Timer, period, "unique", true});
    }
    thread.phases = {{.events = std::move(events), .line = thread.line, .manner = thread.manner}};
    thread.job_deadline = deadline;
}

}  // namespace

bool is_legacy_form(const Field& task, bool has_events) {
    const auto phases = last(task, "phases");
    if (!phases) {
        return time_at(task, "exec") && !has_events;
    }
    return !phases->node().children.empty() &&
           std::ranges::all_of(phases->members(), [](const Field& phase) {
               return last(phase, "duration").has_value();
           });
}

void read_legacy_form(const Field& task, Thread& thread, const Reading& reading) {
    try {
        read_periodic_task(task, thread, reading);
    } catch (const InputError& error) {
        throw InputError{std::string{error.what()} + " (this task is in rt-app's 2014 grammar)"};
    }
}

}  // namespace cbsim::rt_app
