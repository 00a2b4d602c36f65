#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <charconv>

namespace cbsim {
namespace {

constexpr std::size_t kNone = std::string_view::npos;
constexpr std::string_view kDigits = "0123456789";
constexpr auto kTracepoints =
    words("sched_switch:", "sched_waking:", "sched_wakeup:", "sched_wakeup_new:", "hrtimer_start:");

template <class Number = int>
std::optional<Number> leading_number(std::string_view text, int base = 10) {
    Number number = 0;
    const bool found =
        std::from_chars(text.data(), text.data() + text.size(), number, base).ec == std::errc{};
    return found ? std::optional{number} : std::nullopt;
}

/// Takes the last word off `text`.
std::string_view take_last_word(std::string_view& text) {
    const std::string_view word = text.substr(text.rfind(' ') + 1);
    text = trimmed(text.substr(0, text.size() - word.size()));
    return word;
}

// "5075.958079:" in seconds, or in ftrace's latency format "123us+:" or "123us".
std::optional<Duration> parse_stamp(std::string_view text) {
    constexpr std::size_t kMostDigits = 15;
    const std::size_t end = text.find_first_not_of(kDigits);
    if (end == 0 || end > kMostDigits) {
        return std::nullopt;
    }
    const std::int64_t whole = leading_number<std::int64_t>(text).value_or(0);
    if (text.substr(end).starts_with("us")) {
        return 1_us * whole;
    }
    if (text[end] != '.' || end > 9 ||
        text.find_first_not_of(kDigits, end + 1) != text.size() - 1 || !text.ends_with(':')) {
        return std::nullopt;
    }
    std::string fraction{text.substr(end + 1, std::min<std::size_t>(text.size() - end - 2, 9))};
    fraction.resize(9, '0');
    return 1_s * whole + Duration{leading_number(fraction).value_or(0)};
}

// ftrace: "name-12 (10) [001] d.h2. 1.5:"; its latency form: "name-12 1d.h2. 1.5:"; perf: "name 12
// [001] 1.5:" or "name 10/12 [001] 1.5:". Thread 12 is in process 10.
bool parse_head(std::string_view head, SchedulerEvent& event) {
    std::optional<Duration> time;
    for (int words_back = 0; !time && words_back < 3; ++words_back) {
        time = parse_stamp(take_last_word(head));
    }
    std::string_view flags = take_last_word(head);
    const std::string_view place =
        flags.starts_with('[') || !head.ends_with(']') ? flags : take_last_word(head);
    const auto cpu = leading_number(place.substr(place.starts_with('[') ? 1 : 0));
    if (!time || !cpu || *cpu < 0) {
        return false;
    }
    flags.remove_prefix(place == flags ? std::min(flags.find_first_not_of(kDigits), flags.size())
                                       : 0);
    // The mark of a hard or soft interrupt or an NMI is the third flag, as in "d.h2.", or the
    // fourth where PREEMPT_RT adds a column, as in "d..h2..". No other flag uses these letters.
    const bool is_in_interrupt = flags.find_first_of("hHszZ") != kNone;
    if (const std::size_t open = head.rfind('('); head.ends_with(')') && open != kNone) {
        event.previous.process = leading_number(trimmed(head.substr(open + 1))).value_or(0);
        head = trimmed(head.substr(0, open));
    } else if (const std::string_view ids = head.substr(head.rfind(' ') + 1);
               ids.find('/') != kNone && ids.find_first_not_of("0123456789/") == kNone) {
        event.previous.process = leading_number(ids).value_or(0);
    }
    event.time = *time;
    event.cpu = *cpu;
    event.hides_interrupts = flags.starts_with('[');
    event.previous.pid =
        is_in_interrupt
            ? 0
            : leading_number(head.substr(head.find_last_not_of(kDigits) + 1)).value_or(0);
    return true;
}

// Names may hold spaces, colons and brackets, so each is found from its right end.
// `prefix` is "prev_", "next_" or "": "prev_comm=a prev_pid=1 prev_prio=120 ...", or else "a:1
// [120] ...".
std::optional<TracedThread> parse_thread(std::string_view text, const std::string& prefix) {
    const std::string name_key = prefix + "comm=";
    const bool keyed = text.starts_with(name_key);
    const std::string mark = keyed ? " " + prefix + "pid=" : ":";
    const std::size_t at = keyed ? text.rfind(mark) : text.rfind(mark, text.rfind(" ["));
    const auto pid = at == kNone ? std::nullopt : leading_number(text.substr(at + mark.size()));
    if (!pid || *pid < 0) {
        return std::nullopt;
    }
    const std::string_view priority = text.substr(text.find_first_of("=[", at + mark.size()) + 1);
    return TracedThread{*pid, std::string{text.substr(0, at).substr(keyed ? name_key.size() : 0)},
                        leading_number(priority).value_or(TracedThread::kOrdinary)};
}

// The raw form has no arrow, and gives the state as bits.
bool parse_switch_details(std::string_view details, SchedulerEvent& event) {
    const std::size_t arrow = details.find(" ==> ");
    const std::size_t cut = arrow != kNone ? arrow : details.rfind(" next_comm=");
    const std::string_view left = details.substr(0, cut);
    const auto previous = parse_thread(left, "prev_");
    const auto next = cut == kNone
                          ? std::nullopt
                          : parse_thread(details.substr(cut + (arrow != kNone ? 5 : 1)), "next_");
    if (previous && next) {
        const std::string_view state = left.substr(left.find_last_of("= ") + 1);
        const auto bits =
            state.starts_with("0x") ? leading_number(state.substr(2), 16) : leading_number(state);
        event.previous = {previous->pid, previous->name, previous->priority,
                          event.previous.process};
        event.next = *next;
        event.was_runnable = state.starts_with('R');
        event.has_exited = state.starts_with('X') || state.starts_with('Z');
        event.is_uninterruptible = state.starts_with('D');
        if (bits) {
            set_previous_state(event, *bits);
        }
    }
    return previous && next;
}

// "hrtimer=ffff8881 function=dl_task_timer expires=..."
bool parse_timer_details(std::string_view details, SchedulerEvent& event) {
    event.kind = SchedulerEvent::Kind::DeadlineTimer;
    event.timer = TimerAddress{
        leading_number<std::uint64_t>(details.substr(details.find('=') + 1), 16).value_or(0)};
    return event.timer != TimerAddress{} && details.find(" function=dl_task_timer") != kNone;
}

/// Where the first of the tracepoints is named, and which.
std::pair<std::size_t, std::string_view> find_tracepoint(std::string_view line) {
    std::pair<std::size_t, std::string_view> first{kNone, ""};
    for (const std::string_view name : kTracepoints) {
        const std::size_t at = line.find(name);
        const std::string_view before = trimmed(line.substr(0, at));
        first = at != kNone && (before.ends_with(':') || before.empty())
                    ? std::min(first, {at, name})
                    : first;
    }
    return first;
}

std::optional<SchedulerEvent> parse_loss(std::string_view line) {
    const auto has = [&](std::string_view part) { return line.find(part) != kNone; };
    SchedulerEvent event{.kind = SchedulerEvent::Kind::Lost};
    if (line.starts_with("##") && has(" buffer started ")) {
        return SchedulerEvent{.kind = SchedulerEvent::Kind::BufferStart};
    }
    // `trace-cmd report` may put a buffer's name first.
    const std::size_t cpu_at =
        line.starts_with("CPU:") ? 0 : line.find_first_not_of(": ", line.find(": "));
    if (cpu_at != kNone && line.substr(cpu_at).starts_with("CPU:") &&
        (has("LOST") || has("DROPPED"))) {
        event.cpu = leading_number(line.substr(cpu_at + 4)).value_or(0);
        return event;
    }
    return has(": PERF_RECORD_LOST ") &&
                   parse_head(trimmed(line.substr(0, line.find("PERF_RECORD_LOST"))), event)
               ? std::optional{event}
               : std::nullopt;
}

}  // namespace

Scheduling scheduling_at(int priority) {
    if (priority < 0) {
        return {Policy::Deadline};
    }
    return priority < kTopPriority ? Scheduling{Policy::Fifo, {}, kTopPriority - priority}
                                   : Scheduling{Policy::Other};
}

// The low eight bits are ways to sleep: TASK_REPORT in the kernel's sched.h.
void set_previous_state(SchedulerEvent& event, int bits) {
    constexpr int kSleeping = 0xFF;
    constexpr int kUninterruptible = 0x02;
    constexpr int kDeadOrZombie = 0x10 | 0x20;
    event.was_runnable = (bits & kSleeping) == 0;
    event.is_uninterruptible = (bits & kUninterruptible) != 0;
    event.has_exited = (bits & kDeadOrZombie) != 0;
}

bool is_kernel_trace_line(std::string_view line) {
    constexpr std::size_t kLongestHead = 200;
    const std::string_view head = line.substr(0, kLongestHead);
    SchedulerEvent ignored;
    for (std::size_t end = 0; (end = head.find(": ", end + 1)) != kNone;) {
        if (parse_head(head.substr(0, end + 1), ignored)) {
            return true;
        }
    }
    return line.starts_with("cpus=") || names_scheduler_event(line);
}

bool names_scheduler_event(std::string_view line) {
    return !trimmed(line).starts_with('#') && find_tracepoint(line).second.starts_with("sched_");
}

std::optional<SchedulerEvent> parse_ftrace_line(std::string_view line) {
    line = trimmed(line);
    const auto [at, name] = find_tracepoint(line);
    if (at == kNone || line.starts_with('#')) {
        return parse_loss(line);
    }
    SchedulerEvent event;
    const std::string_view details = trimmed(line.substr(at + name.size()));
    if (!parse_head(trimmed(line.substr(0, at - (line.substr(0, at).ends_with("sched:") ? 6 : 0))),
                    event)) {
        return std::nullopt;
    }
    if (name == "sched_switch:") {
        return parse_switch_details(details, event) ? std::optional{event} : std::nullopt;
    }
    if (name == "hrtimer_start:") {
        return parse_timer_details(details, event) ? std::optional{event} : std::nullopt;
    }
    const auto woken = parse_thread(details, "");
    event.kind = SchedulerEvent::Kind::WakeUp;
    event.next = woken.value_or(TracedThread{});
    event.birth = name == "sched_wakeup_new:" ? SchedulerEvent::Birth::ThreadOrProcess
                                              : SchedulerEvent::Birth::None;
    return woken ? std::optional{event} : std::nullopt;
}

}  // namespace cbsim
