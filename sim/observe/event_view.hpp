#pragma once

#include "cbsim/core/model/event.hpp"

namespace cbsim {

inline constexpr CpuId kNoCpu{~0U};

/// An Event that points at its parts and has no optionals, so that a compiler can keep it in
/// registers and drop what is not read.
struct EventView {
    Instant at;
    EventKind kind = EventKind::End;
    Detail detail = Detail::None;
    TaskId task{};
    CpuId cpu = kNoCpu;
    const Job* job = nullptr;
    const ServerState* server = nullptr;
    Instant until = Instant::never();
    Duration overhead;
    Duration runtime;
    const ResourceId* resource = nullptr;
    const TaskId* other = nullptr;
    Instant origin = Instant::never();
};

inline EventView view_of(const Event& event) {
    return {event.at,
            event.kind,
            event.detail,
            event.task,
            event.cpu.value_or(kNoCpu),
            event.job ? &*event.job : nullptr,
            event.server ? &*event.server : nullptr,
            event.until.value_or(Instant::never()),
            event.overhead,
            event.runtime,
            event.resource ? &*event.resource : nullptr,
            event.other ? &*event.other : nullptr,
            event.origin.value_or(Instant::never())};
}

inline Event copy_of(const EventView& view) {
    return {view.at,
            view.kind,
            view.detail,
            view.task,
            view.cpu != kNoCpu ? std::optional{view.cpu} : std::nullopt,
            view.job != nullptr ? std::optional{*view.job} : std::nullopt,
            view.server != nullptr ? std::optional{*view.server} : std::nullopt,
            view.until != Instant::never() ? std::optional{view.until} : std::nullopt,
            view.overhead,
            view.runtime,
            view.resource != nullptr ? std::optional{*view.resource} : std::nullopt,
            view.other != nullptr ? std::optional{*view.other} : std::nullopt,
            view.origin != Instant::never() ? std::optional{view.origin} : std::nullopt};
}

}  // namespace cbsim
