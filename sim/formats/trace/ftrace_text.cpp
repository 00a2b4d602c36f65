#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <charconv>

namespace cbsim {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

std::optional<int> leading_number(std::string_view text) {
    int number = 0;
    const bool found =
        std::from_chars(text.data(), text.data() + text.size(), number).ec == std::errc{};
    return found && number >= 0 ? std::optional{number} : std::nullopt;
}

std::optional<Duration> parse_seconds(std::string_view text) {
    const std::size_t point = text.find('.');
    if (point > 9 || text.find_first_not_of("0123456789.") != kNone) {
        return std::nullopt;
    }
    std::string fraction{text.substr(point + 1, 9)};
    fraction.resize(9, '0');
    return 1_s * leading_number(text).value_or(0) + Duration{leading_number(fraction).value_or(0)};
}

// Names may hold spaces, colons and brackets, so each is found from its right end.
// `prefix` is "prev_", "next_" or "": "prev_comm=a prev_pid=1 ...", or else "a:1 [120] ...".
std::optional<TracedThread> parse_thread(std::string_view text, const std::string& prefix) {
    const std::string name_key = prefix + "comm=";
    const bool keyed = text.starts_with(name_key);
    const std::string mark = keyed ? " " + prefix + "pid=" : ":";
    const std::size_t at = keyed ? text.rfind(mark) : text.rfind(mark, text.rfind(" ["));
    const auto pid = at == kNone ? std::nullopt : leading_number(text.substr(at + mark.size()));
    if (!pid) {
        return std::nullopt;
    }
    return TracedThread{*pid, std::string{text.substr(0, at).substr(keyed ? name_key.size() : 0)}};
}

bool parse_switch_details(std::string_view details, SchedulerEvent& event) {
    const std::size_t arrow = details.find(" ==> ");
    const std::string_view left = details.substr(0, arrow);
    const auto previous = parse_thread(left, "prev_");
    const auto next =
        arrow == kNone ? std::nullopt : parse_thread(details.substr(arrow + 5), "next_");
    if (previous && next) {
        event.previous = *previous;
        event.next = *next;
        event.was_runnable = left.substr(left.find_last_of("= ") + 1).starts_with('R');
    }
    return previous && next;
}

// "hrtimer=ffff8881 function=dl_task_timer expires=..."
bool parse_timer_details(std::string_view details, SchedulerEvent& event) {
    const std::string_view digits = details.substr(details.find('=') + 1);
    std::uint64_t address = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), address, 16);
    event.kind = SchedulerEvent::Kind::DeadlineTimer;
    event.timer = TimerAddress{address};
    return address != 0 && details.find(" function=dl_task_timer") != kNone;
}

}  // namespace

std::optional<SchedulerEvent> parse_ftrace_line(std::string_view line) {
    line = trimmed(line);
    if (line.starts_with("CPU:") && (line.find("LOST") != kNone || line.find("DROPPED") != kNone)) {
        return SchedulerEvent{.kind = SchedulerEvent::Kind::Lost};
    }
    const std::size_t name_start = std::min(line.find(" sched_"), line.find(" hrtimer_start: "));
    const std::size_t name_end = line.find(": ", name_start);
    const std::string_view head = trimmed(line.substr(0, name_start));
    if (name_end == kNone || !head.ends_with(':') || line.starts_with('#')) {
        return std::nullopt;
    }
    const std::string_view stamp = head.substr(head.rfind(' ') + 1);
    const auto time = parse_seconds(stamp.substr(0, stamp.size() - 1));
    const auto cpu = leading_number(head.substr(head.rfind('[') + 1));
    if (!time || !cpu) {
        return std::nullopt;
    }
    SchedulerEvent event{.time = *time, .cpu = *cpu};
    const std::string_view name = line.substr(name_start + 1, name_end - name_start - 1);
    const std::string_view details = trimmed(line.substr(name_end + 1));
    if (name == "sched_switch") {
        return parse_switch_details(details, event) ? std::optional{event} : std::nullopt;
    }
    if (name == "hrtimer_start") {
        return parse_timer_details(details, event) ? std::optional{event} : std::nullopt;
    }
    const auto woken =
        name == "sched_waking" || name == "sched_wakeup" ? parse_thread(details, "") : std::nullopt;
    if (!woken) {
        return std::nullopt;
    }
    event.kind = SchedulerEvent::Kind::WakeUp;
    event.next = *woken;
    return event;
}

}  // namespace cbsim
