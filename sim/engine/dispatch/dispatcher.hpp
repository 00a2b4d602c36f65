#pragma once

#include "cbsim/sim/engine/cpu.hpp"

#include <concepts>

namespace cbsim::engine {

/// Why a task that has no CPU could now run.
enum class Arrival : std::uint8_t { Woken, Replenished, Preempted };

/// Decides which of one domain's tasks gets which CPU. It hears of each change in a task's
/// standing, and acts once for each instant, through the Transitions that it is given: `start`,
/// `preempt`, `turn_away`, `account` and `migrate`.
template <class D, class Transitions>
concept Dispatcher = std::derived_from<D, Domain> &&
    requires(D dispatcher, Transitions transitions, Thread thread, Cpu cpu, Rank rank, Instant now,
             PlacedTask task, Visit visit) {
    /// The task belongs here. Called once for each, in file order, with the CPU that it starts on.
    dispatcher.add(thread, task, cpu.id);

    /// The task is about to wake, and had this rank while it was blocked.
    dispatcher.place_waker(thread, rank, visit);
    /// A task without a CPU could run, at this rank.
    dispatcher.enqueue(thread, rank, Arrival::Woken, now);
    /// A waiting task no longer could, or will be enqueued anew.
    dispatcher.dequeue(thread);
    /// A running task could run on, at this rank.
    dispatcher.rerank(thread, rank, now);
    /// The CPU's task has stopped, as it could not run on.
    dispatcher.vacate(cpu);

    { dispatcher.needs_dispatch() } -> std::same_as<bool>;
    dispatcher.dispatch(transitions, now);
};

}  // namespace cbsim::engine
