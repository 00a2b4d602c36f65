#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"

#include <memory>
#include <string_view>

namespace cbsim {

/// Under which key a kind gives its Detail, and the values that it may have.
struct DetailRule {
    std::string_view key;
    Detail first = Detail::None;
    Detail last = Detail::None;
    std::optional<Detail> also{};

    [[nodiscard]] constexpr bool allows(Detail detail) const {
        return (detail >= first && detail <= last) || detail == also;
    }
};

constexpr DetailRule detail_rule(EventKind kind) {
    switch (kind) {
    case EventKind::Wake:
        return {"branch", Detail::Reset, Detail::Throttled};
    case EventKind::Block:
        return {"reason", Detail::Idle, Detail::Sleep, Detail::Awaiting};
    case EventKind::Stop:
        return {"reason", Detail::Throttled, Detail::Ended};
    case EventKind::End:
        return {"reason", Detail::Ended, Detail::Interrupted};
    case EventKind::Activity:
        return {"state", Detail::Contending, Detail::Inactive};
    case EventKind::Migrate:
        return {"reason", Detail::WakeUp, Detail::Pulled};
    default:
        return {};
    }
}

constexpr bool needs_cpu(EventKind kind) {
    return kind == EventKind::Run || kind == EventKind::Stop || kind == EventKind::Activity ||
           kind == EventKind::Migrate || kind == EventKind::Borrow || is_of_interrupts(kind);
}

/// Reads a trace's lines with simdjson, if they have their keys as cbsim writes them. It leaves any
/// other line to the reader that takes every form, and says what is wrong.
class QuickEvents {
public:
    /// `setup` must outlive it.
    explicit QuickEvents(const Setup& setup);
    QuickEvents(const QuickEvents&) = delete;
    QuickEvents& operator=(const QuickEvents&) = delete;
    ~QuickEvents();

    /// `line` is a LineReader's. Returns false if it is left to the other reader.
    bool read(std::string_view line, Event& event);

private:
    class Parser;
    std::unique_ptr<Parser> parser_;
};

}  // namespace cbsim
