#include "cbsim/sim/formats/kernel/ring_buffer.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstring>

namespace cbsim {
namespace {

std::size_t number_after(std::string_view text, std::string_view mark) {
    const std::size_t at = text.find(mark);
    const std::string_view rest =
        at == std::string_view::npos ? "" : trimmed(text.substr(at + mark.size()));
    std::size_t number = 0;
    std::from_chars(rest.data(), rest.data() + rest.size(), number);
    return number;
}

RecordField last_field(std::string_view format) {
    const std::string_view line = format.substr(format.rfind("field:"));
    return {number_after(line, "offset:"), number_after(line, "size:")};
}

/// The caller has checked that there are enough bytes.
template <class Number>
Number load_at(std::string_view bytes, std::size_t offset) {
    Number number = 0;
    std::memcpy(&number, bytes.data() + offset, sizeof number);
    return number;
}

std::uint64_t load_word(std::string_view bytes, const RecordField& field) {
    return field.size == sizeof(std::uint64_t) ? load_at<std::uint64_t>(bytes, field.offset)
                                               : load_at<std::uint32_t>(bytes, field.offset);
}

void load_name(std::string_view record, const RecordField& field, std::string& name) {
    constexpr std::size_t kLongestName = 16;
    const std::size_t offset =
        field.is_indirect ? load_at<std::uint32_t>(record, field.offset) & 0xFFFFU : field.offset;
    const std::string_view letters = record.substr(std::min(offset, record.size()), kLongestName);
    // It is nearly always the name of the last record.
    if (letters.size() <= name.size() ||
        std::memcmp(letters.data(), name.c_str(), name.size() + 1) != 0) {
        name.assign(letters.data(), strnlen(letters.data(), letters.size()));
    }
}

}  // namespace

// A line reads "field:char prev_comm[16];  offset:8;  size:16;  signed:0;".
RecordField find_field(std::string_view format, std::string_view name) {
    for (const std::string_view line : split(format, "\n")) {
        const std::string_view declaration = line.substr(0, line.find(';'));
        const std::string_view last_word = declaration.substr(declaration.rfind(' ') + 1);
        if (line.starts_with("field:") && last_word.substr(0, last_word.find('[')) == name) {
            return {number_after(line, "offset:"), number_after(line, "size:"),
                    declaration.find("__data_loc") != std::string_view::npos};
        }
    }
    throw Refusal{"this kernel's trace events lack the field " + in_quotes(name) +
                  "; record with trace-cmd, and give its trace to --from"};
}

void RecordDecoder::learn(std::string_view format) {
    const auto thread = [&](const std::string& prefix) {
        return ThreadFields{find_field(format, prefix + "comm"), find_field(format, prefix + "pid"),
                            find_field(format, prefix + "prio")};
    };
    const auto is = [&](const std::string& name) {
        return format.starts_with("name: " + name + '\n');
    };
    Layout layout{
        .previous = {.name = {}, .pid = find_field(format, "common_pid"), .priority = {}}};
    if (is("sched_switch")) {
        layout = {Kind::Switch, thread("prev_"), thread("next_"), find_field(format, "prev_state")};
    } else if (is("sched_waking")) {
        layout = {Kind::Waking, layout.previous, thread("")};
    } else if (is("task_newtask")) {
        layout = {Kind::NewTask,
                  layout.previous,
                  {find_field(format, "comm"), find_field(format, "pid"), {}},
                  find_field(format, "clone_flags")};
    } else if (is("hrtimer_start")) {
        layout = {Kind::Timer,
                  layout.previous,
                  {},
                  find_field(format, "hrtimer"),
                  find_field(format, "expires")};
    } else if (is("sys_enter_sched_yield")) {
        layout.kind = Kind::Yield;
    } else {
        // The arguments follow the call's number, each in a word of its own.
        const RecordField number = find_field(format, "__syscall_nr");
        const std::size_t word = last_field(format).size;
        layout.kind = is("sys_enter_clock_nanosleep") ? Kind::ClockSleep : Kind::Call;
        layout.detail = {(number.offset + number.size + word - 1) / word * word, word};
    }
    flags_ = find_field(format, "common_flags");
    const std::size_t id = number_after(format, "ID:");
    const RecordField last = last_field(format);
    layout.size = last.offset + last.size;
    layout_of_.resize(std::max(layout_of_.size(), id + 1));
    layout_of_[id] = &layouts_.emplace_back(layout);
}

[[gnu::flatten]] bool RecordDecoder::decode(std::string_view record, SchedulerEvent& event) const {
    constexpr unsigned kInInterrupt = 0x08 | 0x10 | 0x40;
    constexpr std::uint64_t kCloneThread = 0x10000;
    constexpr std::uint64_t kAbsoluteTime = 1;
    const std::size_t id = record.size() >= 2 ? load_at<std::uint16_t>(record, 0) : UINT16_MAX;
    const Layout* layout = id < layout_of_.size() ? layout_of_[id] : nullptr;
    if (layout == nullptr || record.size() < layout->size) {
        return false;
    }
    const auto& [kind, previous, next, detail, expires, size] = *layout;
    event.previous.pid = load_at<std::int32_t>(record, previous.pid.offset);
    if (kind == Kind::Timer) {
        event.kind = SchedulerEvent::Kind::DeadlineTimer;
        event.timer = TimerAddress{load_word(record, detail)};
        event.expires = Duration{load_at<std::int64_t>(record, expires.offset)};
        return true;
    }
    if (kind == Kind::Yield) {
        event.kind = SchedulerEvent::Kind::Call;
        event.call = {.kind = static_cast<std::uint16_t>(id), .is_yield = true};
        return true;
    }
    if (kind == Kind::Call || kind == Kind::ClockSleep) {
        // A condition variable waits on two neighbouring futexes in turn. A smaller argument is a
        // file's number.
        const std::uint64_t argument = load_word(record, detail);
        const bool is_absolute =
            kind == Kind::ClockSleep &&
            (load_word(record, {detail.offset + detail.size, detail.size}) & kAbsoluteTime) != 0;
        const std::uint64_t subject = argument > 0xFFFF ? argument / 8 : argument;
        event.kind = SchedulerEvent::Kind::Call;
        event.call = {static_cast<std::uint32_t>(subject), static_cast<std::uint16_t>(id),
                      is_absolute};
        return true;
    }
    event.next.pid = load_at<std::int32_t>(record, next.pid.offset);
    event.birth = SchedulerEvent::Birth::None;
    event.kind = kind == Kind::Switch ? SchedulerEvent::Kind::Switch : SchedulerEvent::Kind::WakeUp;
    if (kind == Kind::Switch) {
        event.previous.priority = load_at<std::int32_t>(record, previous.priority.offset);
        event.next.priority = load_at<std::int32_t>(record, next.priority.offset);
        set_previous_state(event, static_cast<int>(load_word(record, detail)));
        if (!event.was_runnable) {
            load_name(record, previous.name, event.previous.name);
        }
    } else if (kind == Kind::NewTask) {
        load_name(record, next.name, event.next.name);
        event.birth = (load_word(record, detail) & kCloneThread) != 0
                          ? SchedulerEvent::Birth::Thread
                          : SchedulerEvent::Birth::Process;
    } else {
        event.next.priority = load_at<std::int32_t>(record, next.priority.offset);
        const bool is_by_interrupt =
            (load_at<std::uint8_t>(record, flags_.offset) & kInInterrupt) != 0;
        event.previous.pid = is_by_interrupt ? 0 : event.previous.pid;
    }
    return true;
}

RecordQueue::RecordQueue(std::string_view page_format)
    : commit_{find_field(page_format, "commit")}, data_{find_field(page_format, "data")} {}

void RecordQueue::add_page(std::string page) {
    page.resize(page_size());
    pages_.push_back(std::move(page));
    if (pages_.size() == 1) {
        open_page();
        advance();
    }
}

void RecordQueue::open_page() {
    constexpr std::uint64_t kMissedEvents = 1U << 31U;
    constexpr std::uint64_t kLength = (1U << 27U) - 1;
    const std::string_view page = pages_.front();
    const std::uint64_t commit = load_word(page, commit_);
    time_ = Duration{load_at<std::int64_t>(page, 0)};
    follows_loss_ |= (commit & kMissedEvents) != 0;
    unread_ = page.substr(std::min(data_.offset, page.size()), commit & kLength);
}

[[gnu::flatten]] void RecordQueue::advance() {
    while (!find_record()) {
        pages_.pop_front();
        if (pages_.empty()) {
            return;
        }
        open_page();
    }
}

// An entry starts with 5 bits of type or length, and 27 of time since the entry before.
bool RecordQueue::find_record() {
    constexpr std::uint32_t kPadding = 29;
    constexpr std::uint32_t kLongDelta = 30;
    constexpr std::uint32_t kTimeStamp = 31;
    constexpr unsigned kDeltaBits = 27;
    constexpr std::size_t kWord = 4;
    constexpr bool kIsLittle = std::endian::native == std::endian::little;
    while (unread_.size() >= 2 * kWord) {
        const auto head = load_at<std::uint32_t>(unread_, 0);
        const auto second = load_at<std::uint32_t>(unread_, kWord);
        const std::uint32_t type = kIsLittle ? head % 32 : head >> kDeltaBits;
        const Duration delta{kIsLittle ? head / 32 : head % (1U << kDeltaBits)};
        if (type >= kLongDelta) {
            time_ = (type == kTimeStamp ? 0_ns : time_) + delta +
                    Duration{std::int64_t{second} << kDeltaBits};
            unread_.remove_prefix(2 * kWord);
            continue;
        }
        const bool has_length = type == 0 || type == kPadding;
        const std::size_t size = kWord + (has_length ? second : type * kWord);
        if ((type == kPadding && delta == 0_ns) || size > unread_.size() || size < 2 * kWord) {
            break;
        }
        time_ += delta;
        const std::size_t start = has_length ? 2 * kWord : kWord;
        record_ = {unread_.data() + start, size - start};
        unread_.remove_prefix(size);
        if (type != kPadding) {
            return true;
        }
    }
    return false;
}

}  // namespace cbsim
