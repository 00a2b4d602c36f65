#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::rt_app {
namespace {

using Type = JsonNode::Type;

// A key is an event if it starts with an event's name, so longer names come first.
constexpr auto kEvents =
    words("runtime", "run", "sleep", "yield", "timer", "lock", "unlock", "sem_post", "sem_wait",
          "wait", "sync", "suspend", "signal", "broad", "resume", "barrier");
constexpr std::array kEventKinds{
    StepKind::Spin,   StepKind::Run,       StepKind::Sleep,     StepKind::Yield,
    StepKind::Timer,  StepKind::Lock,      StepKind::Unlock,    StepKind::Post,
    StepKind::Wait,   StepKind::Await,     StepKind::Await,     StepKind::Await,
    StepKind::Signal, StepKind::Broadcast, StepKind::Broadcast, StepKind::Barrier};
constexpr auto kWithoutLength = words("memrun", "mem", "iorun");
constexpr auto kSchedulingKeys =
    words("policy", "priority", "dl-runtime", "dl-period", "dl-deadline", "dl-reclaim");
constexpr auto kStructureKeys =
    words("loop", "cpus", "instance", "delay", "phases", "exec", "period", "deadline");

std::optional<std::size_t> prefix_among(const Field& member,
                                        std::span<const std::string_view> names) {
    const std::string key = lower_case(member.node().key);
    const auto found =
        std::ranges::find_if(names, [&](std::string_view name) { return key.starts_with(name); });
    return found == names.end() ? std::nullopt
                                : std::optional{static_cast<std::size_t>(found - names.begin())};
}

bool is_among(const Field& member, std::span<const std::string_view> keys) {
    return std::ranges::count(keys, lower_case(member.node().key)) > 0;
}

Duration microseconds(const Field& field) {
    if (!field.is(Type::Number)) {
        field.fail_expecting("a number of microseconds");
    }
    return field.checked([&] { return parse_duration(field.node().text, 1_us); });
}

/// rt-app takes 0 for "not given".
std::optional<Duration> time_at(const Field& object, std::string_view key) {
    const auto time = if_given(last(object, key), microseconds);
    return time > 0_ns ? time : std::nullopt;
}

std::optional<std::uint64_t> read_loop(const Field& object, std::optional<std::uint64_t> usual) {
    const auto loop = last(object, "loop");
    if (!loop) {
        return usual;
    }
    return loop->real() == -1 ? std::nullopt : std::optional{loop->count(0, INT64_MAX)};
}

void refuse_if_unsupported(const Field& member) {
    if (prefix_among(member, words("fork"))) {
        member.fail(
            R"("fork" starts a thread during the run, which cbsim cannot; give that task an "instance" and a "delay" instead)");
    }
    if (prefix_among(member, words("lock")) && member.is(Type::Array) &&
        !member.node().children.empty()) {
        member.fail(
            R"(a list of locks is the old form, which cbsim does not read; write "lock", "run" and "unlock" events instead)");
    }
    if (const auto event = prefix_among(member, kWithoutLength)) {
        member.fail(fmt::format(
            R"("{}" takes a time that the file does not state; measure it, and put a "run" in its place)",
            kWithoutLength[*event]));
    }
}

Event read_timer(const Field& timer) {
    const auto mode = last(timer, "mode");
    const std::string word = lower_case(if_given(mode, &Field::text).value_or("relative"));
    if (word != "relative" && word != "absolute") {
        mode->fail_expecting(R"("relative" or "absolute")");
    }
    const auto period = time_at(timer, "period");
    if (!period) {
        timer.fail(R"(needs a "period" above 0)");
    }
    return {StepKind::Timer, *period, if_given(last(timer, "ref"), &Field::text).value_or(""),
            word == "absolute"};
}

// `sync` signals and then waits. `suspend` and `resume` are a condition with no mutex of the
// user's.
void add_interaction(const Field& member, std::string_view name, StepKind kind,
                     std::vector<Event>& events) {
    if (name != "wait" && name != "sync") {
        events.push_back({.kind = kind, .ref = member.text()});
        return;
    }
    const std::string& condition = member.required("ref").text();
    if (name == "sync") {
        events.push_back({.kind = StepKind::Signal, .ref = condition});
    }
    events.push_back({.kind = kind, .ref = condition, .mutex = member.required("mutex").text()});
}

/// A repeated key counts each time: rt-app's own `workgen` numbers them for that.
std::vector<Event> read_events(const Field& object, std::vector<Field>& ignored) {
    std::vector<Event> events;
    for (const Field& member : object.members()) {
        refuse_if_unsupported(member);
        const auto position = prefix_among(member, kEvents);
        if (!position) {
            if (!is_among(member, kSchedulingKeys) && !is_among(member, kStructureKeys)) {
                ignored.push_back(member);
            }
            continue;
        }
        const StepKind kind = kEventKinds[*position];
        if (kind == StepKind::Timer) {
            events.push_back(read_timer(member));
        } else if (is_interaction(kind)) {
            if (!member.is(Type::Array) || !member.node().children.empty()) {
                add_interaction(member, kEvents[*position], kind, events);
            }
        } else if (kind == StepKind::Yield) {
            events.push_back({kind});
        } else if (const Duration length = microseconds(member); length > 0_ns) {
            events.push_back({kind, length});
        }
    }
    return events;
}

CpuList read_cpus(const Field& field) {
    CpuList cpus;
    for (const Field& cpu : field.items()) {
        cpus.push_back(id_at<CpuId>(cpu.count(0, kMaxCpus - 1)));
    }
    std::ranges::sort(cpus);
    cpus.erase(std::unique(cpus.begin(), cpus.end()), cpus.end());
    return cpus;
}

// "runtime", "period" and "deadline" are the old names, and fill what the new ones leave out.
std::optional<Reservation> read_reservation(const Field& object, bool takes_old_names) {
    const auto time = [&](const std::string& key, std::optional<Duration> usual) {
        const auto stated = time_at(object, "dl-" + key);
        const auto value = stated ? stated : usual;
        return value || !takes_old_names ? value : time_at(object, key);
    };
    const auto given_runtime = time_at(object, "dl-runtime");
    const auto runtime = time("runtime", {});
    if (!runtime) {
        return std::nullopt;
    }
    const Duration period = time("period", given_runtime).value_or(*runtime);
    const bool has_new_period = given_runtime || time_at(object, "dl-period");
    return Reservation{
        *runtime, period,
        time("deadline", has_new_period ? std::optional{period} : std::nullopt).value_or(period),
        if_given(last(object, "dl-reclaim"), &Field::boolean).value_or(false)};
}

Scheduling read_scheduling(const Field& object, const Scheduling& before, bool is_task) {
    Scheduling scheduling{if_given(last(object, "policy"), read_policy).value_or(before.policy)};
    if (scheduling.policy == Policy::Deadline) {
        const auto reservation = read_reservation(object, is_task);
        scheduling.reservation = reservation ? reservation : before.reservation;
    } else if (has_priority(scheduling.policy)) {
        constexpr int kDefaultPriority = 10;
        const auto priority = last(object, "priority");
        const int usual = before.priority > 0 ? before.priority : kDefaultPriority;
        scheduling.priority = priority ? static_cast<int>(priority->count(1, kTopPriority)) : usual;
    }
    return scheduling;
}

void read_phases(const Field& phases, Thread& thread) {
    const CpuList task_cpus = thread.cpus;
    for (const Field& field : phases.members()) {
        Phase phase{read_events(field, thread.ignored), read_loop(field, 1), field.node().line};
        if (phase.loop == 0U) {
            continue;
        }
        const Scheduling scheduling = read_scheduling(field, thread.scheduling, false);
        const CpuList cpus = if_given(last(field, "cpus"), read_cpus).value_or(task_cpus);
        if (!thread.phases.empty() && (scheduling != thread.scheduling || cpus != thread.cpus)) {
            field.fail(fmt::format(
                "changes {}, which a simulated task keeps for life; make it a task of its own",
                cpus != thread.cpus ? R"("cpus")" : R"("policy", "priority" or "dl-*")"));
        }
        thread.scheduling = scheduling;
        thread.cpus = cpus;
        if (!phase.events.empty()) {
            thread.phases.push_back(std::move(phase));
        } else if (!phase.loop) {
            field.fail(
                "takes no time, so its loop would never end; give it a run, a sleep or a timer");
        }
    }
}

// Until 2014 a task was a periodic "exec", with a budget of that and 5%.
void read_legacy_form(const Field& task, Duration exec, Thread& thread) {
    const Duration period = time_at(task, "period").value_or(exec);
    const Duration deadline = time_at(task, "deadline").value_or(period);
    if (exec > deadline || deadline > period) {
        task.fail("keep exec <= deadline <= period");
    }
    thread.phases = {{.events = {{StepKind::Run, exec}, {StepKind::Timer, period, "unique", true}},
                      .line = thread.line}};
    thread.job_deadline = deadline;
    if (thread.scheduling.policy == Policy::Deadline && !thread.scheduling.reservation) {
        thread.scheduling.reservation = {std::min(exec + exec / 20, deadline), period, deadline};
    }
}

}  // namespace

std::optional<Field> last(const Field& object, std::string_view key) {
    std::optional<Field> found;
    for (const Field& member : object.members()) {
        if (member.node().key.size() == key.size() && lower_case(member.node().key) == key) {
            found = member;
        }
    }
    return found;
}

Policy read_policy(const Field& field) {
    constexpr auto kNames = words("sched_deadline", "sched_fifo", "sched_rr", "sched_other",
                                  "sched_batch", "sched_idle");
    constexpr std::array kPolicies{Policy::Deadline, Policy::Fifo,  Policy::RoundRobin,
                                   Policy::Other,    Policy::Other, Policy::Other};
    const auto* const found = std::ranges::find(kNames, lower_case(field.text()));
    if (found == kNames.end()) {
        field.fail_expecting("SCHED_ and one of DEADLINE, FIFO, RR, OTHER, BATCH and IDLE");
    }
    return kPolicies[static_cast<std::size_t>(found - kNames.begin())];
}

Thread read_thread(const Field& task, Policy default_policy) {
    Thread thread{
        .name = task.node().key,
        .line = task.node().line,
        .instances = if_given(last(task, "instance"),
                              [](const Field& field) { return field.count(0, kMaxTasks); })
                         .value_or(1),
        .delay = time_at(task, "delay").value_or(0_ns),
        .scheduling = read_scheduling(task, {default_policy}, true),
        .cpus = if_given(last(task, "cpus"), read_cpus).value_or(CpuList{}),
        .loop = read_loop(task, std::nullopt)};
    std::vector<Event> events = read_events(task, thread.ignored);
    if (const auto phases = last(task, "phases")) {
        read_phases(*phases, thread);
    } else if (const auto exec = time_at(task, "exec"); exec && events.empty()) {
        read_legacy_form(task, *exec, thread);
    } else {
        thread.phases = {{.events = std::move(events), .line = thread.line}};
    }
    for (Phase& phase : thread.phases) {
        for (Event& event : phase.events) {
            event.ref =
                event.kind == StepKind::Await && event.ref.empty() ? thread.name : event.ref;
        }
    }
    const bool has_phases = task.find("phases").has_value();
    for (const Field& member : task.members()) {
        const bool is_for_fair_class = thread.scheduling.policy == Policy::Other &&
                                       is_among(member, words("priority", "dl-runtime")) &&
                                       member.node().text != "0";
        const bool is_beside_phases =
            has_phases && prefix_among(member, kEvents) && !is_among(member, words("runtime"));
        if (is_for_fair_class || is_beside_phases) {
            thread.ignored.push_back(member);
        }
    }
    if (thread.scheduling.policy == Policy::Deadline && !thread.scheduling.reservation &&
        thread.instances > 0) {
        task.fail(R"(SCHED_DEADLINE needs a runtime; add "dl-runtime" and "dl-period")");
    }
    return thread;
}

}  // namespace cbsim::rt_app
