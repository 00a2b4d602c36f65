#pragma once

// The pages of a CPU's trace_pipe_raw, which cost far less to read than its text. Their layout is
// in the kernel's kernel/trace/ring_buffer.c, and each event's in its file `format`. libtraceevent
// reads them too, but cbsim must record without it.

#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <deque>
#include <list>
#include <vector>

namespace cbsim {

/// Where a field is in its record.
struct RecordField {
    std::size_t offset = 0;
    std::size_t size = 0;
    /// It holds the offset of a string, not the string.
    bool is_indirect = false;
};

/// Throws a Refusal if `format` has no such field.
RecordField find_field(std::string_view format, std::string_view name);

/// Turns the records of the events that it has learnt into scheduler events.
class RecordDecoder {
public:
    /// Takes the file `format` of sched_switch, sched_waking, task_newtask, hrtimer_start or a
    /// sys_enter event.
    void learn(std::string_view format);

    /// Sets what the record holds, but a name only of a thread that blocks or is new. Returns false
    /// for a record of another kind.
    bool decode(std::string_view record, SchedulerEvent& event) const;

private:
    enum class Kind : std::uint8_t { Switch, Waking, NewTask, Timer, Call, ClockSleep, Yield };

    struct ThreadFields {
        RecordField name;
        RecordField pid;
        RecordField priority;
    };

    struct Layout {
        Kind kind = Kind::Call;
        ThreadFields previous{};
        ThreadFields next{};
        /// A switch's state, a new task's clone flags, a timer's address, or a call's first
        /// argument.
        RecordField detail{};
        RecordField expires{};
        /// Up to the end of its last field.
        std::size_t size = 0;
    };

    std::list<Layout> layouts_;
    /// By the event's id. Null for one that it has not learnt.
    std::vector<const Layout*> layout_of_;
    RecordField flags_;
};

/// One CPU's records, in order.
class RecordQueue {
public:
    /// Takes the file events/header_page.
    explicit RecordQueue(std::string_view page_format);

    [[nodiscard]] std::size_t page_size() const { return data_.offset + data_.size; }
    void add_page(std::string page);

    [[nodiscard]] bool is_empty() const { return pages_.empty(); }
    [[nodiscard]] Duration front_time() const { return time_; }
    [[nodiscard]] std::string_view front() const { return record_; }
    /// Whether records were lost before the front one.
    [[nodiscard]] bool follows_loss() const { return follows_loss_; }
    void pop() {
        follows_loss_ = false;
        advance();
    }

private:
    void advance();
    void open_page();
    bool find_record();

    RecordField commit_;
    RecordField data_;
    std::deque<std::string> pages_;
    /// Of the first page.
    std::string_view unread_;
    std::string_view record_;
    Duration time_;
    bool follows_loss_ = false;
};

}  // namespace cbsim
