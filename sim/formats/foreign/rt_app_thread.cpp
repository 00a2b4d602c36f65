#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace cbsim::rt_app {
namespace {

using Type = JsonNode::Type;

// A key is an event if it starts with an event's name, so longer names come first.
constexpr auto kEvents = words("runtime", "run", "sleep", "yield", "timer", "lock", "unlock",
                               "sem_post", "sem_wait", "wait", "sync", "suspend", "signal", "broad",
                               "resume", "barrier", "fork", "mem", "iorun");
constexpr std::array kEventKinds{
    StepKind::Spin,    StepKind::Run,    StepKind::Sleep,  StepKind::Yield,     StepKind::Timer,
    StepKind::Lock,    StepKind::Unlock, StepKind::Post,   StepKind::Wait,      StepKind::Await,
    StepKind::Await,   StepKind::Await,  StepKind::Signal, StepKind::Broadcast, StepKind::Broadcast,
    StepKind::Barrier, StepKind::Post,   StepKind::Run,    StepKind::Run};
constexpr auto kSchedulingKeys =
    words("policy", "priority", "dl-runtime", "dl-period", "dl-deadline", "dl-reclaim");
constexpr auto kStructureKeys =
    words("loop", "cpus", "instance", "delay", "phases", "exec", "period", "deadline", "resources");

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

constexpr std::string_view kNoEffect = "has no effect on the simulation";

bool is_lock_list(const Field& member) {
    return prefix_among(member, words("lock")) && member.is(Type::Array);
}

// In the 2014 grammar, "sleep" says whether a task waits for its next period.
bool is_legacy_switch(const Field& member) {
    return is_among(member, words("sleep")) && member.is(Type::Boolean);
}

Duration microseconds(const Field& field) {
    if (!field.is(Type::Number)) {
        field.fail_expecting("a number of microseconds");
    }
    return field.checked([&] { return parse_duration(field.node().text, 1_us); });
}

std::optional<std::uint64_t> read_loop(const Field& object, std::optional<std::uint64_t> usual) {
    const auto loop = last(object, "loop");
    if (!loop) {
        return usual;
    }
    return loop->real() == -1 ? std::nullopt : std::optional{loop->count(0, INT64_MAX)};
}

// The file gives a number of bytes, and no time.
Duration time_to_write(const Field& member, bool is_memory, Reading& reading) {
    const auto given = is_memory ? reading.options.mem_rate : reading.options.io_rate;
    const double rate = given.value_or(is_memory ? 2000 : 200);
    const Duration time{std::llround(static_cast<double>(member.count(0, INT32_MAX)) * 1e3 / rate)};
    if (!given) {
        reading.note(
            member,
            fmt::format("is taken as {} of work, at {} MB/s; measure it, and pass --{}-rate",
                        to_string(time), rate, is_memory ? "mem" : "io"),
            Remark::Weight::Omission);
    }
    return time;
}

Event read_timer(const Field& timer, Reading& reading) {
    constexpr std::size_t kMostTimers = 200'000;
    if (++reading.timers > kMostTimers) {
        timer.fail(fmt::format("is past the limit of {} timer events in one file", kMostTimers));
    }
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
    if (name == "fork") {
        events.push_back({.kind = kind, .ref = fork_of(member.text()), .forks = true});
        return;
    }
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

void add_event(const Field& member, std::size_t position, Reading& reading,
               std::vector<Event>& events) {
    const StepKind kind = kEventKinds[position];
    const std::string_view name = kEvents[position];
    if (kind == StepKind::Timer) {
        events.push_back(read_timer(member, reading));
    } else if (is_interaction(kind)) {
        add_interaction(member, name, kind, events);
    } else if (kind == StepKind::Yield) {
        events.push_back({kind});
    } else if (const Duration length = name == "mem" || name == "iorun"
                                           ? time_to_write(member, name == "mem", reading)
                                           : microseconds(member);
               length > 0_ns) {
        events.push_back({kind, length});
    }
}

/// A repeated key counts each time: rt-app's own `workgen` numbers them for that.
std::vector<Event> read_events(const Field& object, Reading& reading) {
    std::vector<Event> events;
    std::set<std::string_view> seen;
    bool has_repeated = false;
    for (const Field& member : object.members()) {
        if (prefix_among(member, words("memrun"))) {
            member.fail(
                R"(takes a time that the file does not state; measure it, and put a "run" in its place)");
        }
        const auto position = prefix_among(member, kEvents);
        if (!position && !is_among(member, kSchedulingKeys) && !is_among(member, kStructureKeys)) {
            reading.note(member, kNoEffect);
        } else if (position && !is_lock_list(member) && !is_legacy_switch(member)) {
            if (!seen.insert(member.node().key).second && !std::exchange(has_repeated, true)) {
                reading.note(
                    member,
                    "is repeated, and counts each time, as under rt-app's workgen script; rt-app "
                    "alone keeps only the last, so number them, as in \"run0\" and \"run1\"");
            }
            const std::size_t first = events.size();
            add_event(member, *position, reading, events);
            for (Event& event : std::span{events}.subspan(first)) {
                event.line = member.node().line;
            }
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

Scheduling read_scheduling(const Field& object, const Scheduling& before, bool is_task,
                           Reading& reading) {
    const auto policy = last(object, "policy");
    Scheduling scheduling{policy ? read_policy(*policy, reading) : before.policy};
    if (is_hard_cbs(scheduling.policy)) {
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

/// For a task or a phase that is read as events.
void check_legacy_keys(const Field& object, bool has_events, Reading& reading) {
    for (const Field& member : object.members()) {
        if (is_among(member, words("exec")) && !has_events) {
            member.fail(
                R"(is of rt-app's 2014 grammar, which cbsim reads only in a task without phases; write a "run" and a "timer" event instead)");
        }
        if (is_among(member, words("exec")) || is_legacy_switch(member) ||
            (is_lock_list(member) && !member.node().children.empty())) {
            reading.note(
                member,
                R"(is of rt-app's 2014 grammar, which does not mix with events, and is left out; write events such as "run", "lock" and "unlock" instead)",
                Remark::Weight::Omission);
        }
    }
}

// A phase's scheduling lasts into later ones, and its CPUs do not.
void read_phases(const Field& phases, Thread& thread, Reading& reading) {
    Scheduling scheduling = thread.manner.scheduling;
    for (const Field& field : phases.members()) {
        Phase phase{read_events(field, reading), read_loop(field, 1), field.node().line};
        check_legacy_keys(field, !phase.events.empty(), reading);
        if (const auto delay = last(field, "delay")) {
            reading.note(
                *delay,
                R"(is ignored in a phase, by rt-app too; move it to the task, or write "sleep")");
        }
        if (phase.loop == 0U) {
            reading.note(
                field,
                R"(has "loop": 0 and is left out, but rt-app runs such a phase for ever; remove it, or write -1)",
                Remark::Weight::Omission);
            continue;
        }
        scheduling = read_scheduling(field, scheduling, false, reading);
        phase.manner = {scheduling,
                        if_given(last(field, "cpus"), read_cpus).value_or(thread.manner.cpus)};
        if (!phase.events.empty()) {
            thread.phases.push_back(std::move(phase));
        } else if (!phase.loop) {
            field.fail(
                "takes no time, so its loop would never end; give it a run, a sleep or a timer");
        }
    }
    if (!thread.phases.empty()) {
        thread.manner = thread.phases.front().manner;
    }
}

void check_reservation(const Field& task, const Scheduling& scheduling, Reading& reading) {
    if (is_hard_cbs(scheduling.policy) && !scheduling.reservation) {
        task.fail(R"(SCHED_DEADLINE needs a runtime; add "dl-runtime" and "dl-period")");
    }
    if (scheduling.reservation &&
        scheduling.reservation->runtime == scheduling.reservation->period &&
        !time_at(task, "dl-period") && !last(task, "phases")) {
        reading.note(
            task,
            R"(reserves a whole CPU, as its period defaults to its runtime; add "dl-runtime" and "dl-period")");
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

// Finding a place walks the document, so there are few.
void Reading::note(const Field& place, std::string_view text, Remark::Weight weight) {
    constexpr std::ptrdiff_t kMostRemarks = 10;
    if (std::ranges::count(remarks, weight, &Remark::weight) < kMostRemarks) {
        remarks.push_back({fmt::format("{}: {}", place.place(), text), "", weight});
    }
}

std::optional<Duration> time_at(const Field& object, std::string_view key) {
    const auto time = if_given(last(object, key), microseconds);
    return time > 0_ns ? time : std::nullopt;
}

Policy read_policy(const Field& field, Reading& reading) {
    constexpr auto kNames = words("sched_deadline", "sched_fifo", "sched_rr", "sched_other",
                                  "sched_batch", "sched_idle");
    constexpr std::array kPolicies{Policy::Deadline, Policy::Fifo,  Policy::RoundRobin,
                                   Policy::Other,    Policy::Other, Policy::Other};
    const auto* const found = std::ranges::find(kNames, lower_case(field.text()));
    if (found == kNames.end()) {
        field.fail_expecting("SCHED_ and one of DEADLINE, FIFO, RR, OTHER, BATCH and IDLE");
    }
    if (*found == "sched_idle") {
        reading.note(field, kIdleIsOther);
    }
    return kPolicies[static_cast<std::size_t>(found - kNames.begin())];
}

Thread read_thread(const Field& task, Reading& reading) {
    Thread thread{
        .name = task.node().key,
        .line = task.node().line,
        .instances = if_given(last(task, "instance"),
                              [](const Field& field) { return field.count(0, kMaxTasks); })
                         .value_or(1),
        .delay = time_at(task, "delay").value_or(0_ns),
        .manner = {read_scheduling(task, {reading.default_policy}, true, reading),
                   if_given(last(task, "cpus"), read_cpus).value_or(CpuList{})},
        .loop = read_loop(task, std::nullopt)};
    std::vector<Event> events = read_events(task, reading);
    const auto phases = last(task, "phases");
    const bool is_legacy = is_legacy_form(task, !events.empty());
    if (!is_legacy) {
        check_legacy_keys(task, phases || !events.empty(), reading);
    }
    if (is_legacy) {
        read_legacy_form(task, thread, reading);
    } else if (phases) {
        read_phases(*phases, thread, reading);
    } else {
        thread.phases = {
            {.events = std::move(events), .line = thread.line, .manner = thread.manner}};
    }
    for (Phase& phase : thread.phases) {
        for (Event& event : phase.events) {
            event.ref =
                event.kind == StepKind::Await && event.ref.empty() ? thread.name : event.ref;
        }
    }
    for (const Field& member : task.members()) {
        const bool is_for_fair_class = is_ordinary(thread.manner.scheduling.policy) &&
                                       is_among(member, words("priority", "dl-runtime")) &&
                                       member.node().text != "0";
        const bool is_beside_phases =
            phases && prefix_among(member, kEvents) && !is_among(member, words("runtime"));
        if (is_lock_list(member) && !member.node().children.empty() && is_legacy && phases) {
            reading.note(
                member,
                R"(is a list of locks, which goes only with "exec" and no phases; write "lock" and "unlock" events)",
                Remark::Weight::Omission);
        } else if (is_for_fair_class || (is_beside_phases && !is_legacy_switch(member))) {
            reading.note(member, kNoEffect);
        }
    }
    for (const Phase& phase :
         thread.instances > 0 ? std::span{thread.phases} : std::span<Phase>{}) {
        check_reservation(task, phase.manner.scheduling, reading);
    }
    return thread;
}

}  // namespace cbsim::rt_app
