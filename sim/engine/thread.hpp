#pragma once

#include "cbsim/core/jobs/machine_delays.hpp"
#include "cbsim/core/jobs/script.hpp"
#include "cbsim/sim/engine/contexts/hard_cbs.hpp"
#include "cbsim/sim/engine/timers.hpp"
#include "cbsim/sim/engine/tuning.hpp"
#include "cbsim/sim/engine/work.hpp"

namespace cbsim::engine {

class Cpu;
struct Domain;
struct SyncState;

struct WakeUpDelay {
    WakeUpLatencies latencies;
    /// Given from when its thread is due to wake until it does.
    std::optional<Instant> ends_at{};
};

/// A task's thread: it follows its script, and has work left to do. Its right to a CPU comes from
/// a scheduling context. All threads lie in one array, in file order.
struct alignas(kCacheLine) Thread {
    Domain* domain = nullptr;
    /// The CPU that the dispatcher has given it. Null if it has none.
    Cpu* cpu = nullptr;
    Cpu* last_cpu = nullptr;
    /// That of its most urgent context, as it stands in the dispatcher's queues.
    Rank rank;
    TaskId id{};
    /// Within its domain.
    std::uint32_t position = 0;
    /// For its next release, wake-up or replenishment.
    Timer timer;
    /// Of the step in hand.
    Work left;
    Instant wake_at;
    /// The time between the kernel's looks at its budget.
    Duration tick;
    bool awake = false;
    /// Since it last had a CPU.
    bool woke = false;
    bool has_job = false;
    /// It has lost its CPU while it spun for a lock, and must block before it gets another.
    bool is_leaving = false;
    /// It has a hard CBS and no other context, and jobs that are released by the clock. The
    /// platform has no wake-up latency and no interrupts.
    bool is_plain = false;

    Mostly<SchedulingContext, HardCbs> own;
    Mostly<Script, ReleasedJobs> script;
    Tally tally;

    /// The contexts beside its own that it may run on, or that count its time.
    std::vector<LentContext*> lent{};
    /// Null unless it interacts with others.
    SyncState* sync = nullptr;
    /// Instant::never() unless its step is a Spin.
    Instant spinning_since = Instant::never();
    Instant stopped_at{};
    /// Null unless the platform has wake-up latency.
    std::unique_ptr<WakeUpDelay> delay{};

    [[nodiscard]] bool is_spinning() const { return spinning_since != Instant::never(); }
};

/// All of a thread's contexts as one. The thread has the rank of the most urgent, which is its
/// donor. Its own context throttles it, and every context hears what it does.
class ThreadContexts {
public:
    explicit ThreadContexts(Thread& thread) : thread_{thread}, own_{*thread.own} {}

    [[nodiscard]] SchedulingContext& donor() const {
        SchedulingContext* best = &own_;
        for (LentContext* context : thread_.lent) {
            best = context->serves(thread_.id) && context->rank() < best->rank() ? context : best;
        }
        return *best;
    }
    [[nodiscard]] Rank rank() const { return donor().rank(); }
    [[nodiscard]] Rank rank_before_waking() const {
        return std::min(own_.rank_before_waking(), &donor() != &own_ ? rank() : Rank::none());
    }
    [[nodiscard]] bool is_throttled() const { return own_.is_throttled(); }
    [[nodiscard]] Instant alarm() const { return own_.alarm(); }
    [[nodiscard]] const ServerState* server() const { return own_.server(); }
    /// A server's budget does not drain before `spared_until`.
    [[nodiscard]] Instant run_limit(const Visit& visit, Instant spared_until) const {
        Visit later = visit;
        if (spared_until > visit.now && server() != nullptr && server()->budget > 0_ns) {
            later.now = spared_until;
        }
        Instant limit = own_.run_limit(later);
        for (const LentContext* context : thread_.lent) {
            limit = earliest(limit, context->run_limit(visit));
        }
        return limit;
    }

    /// Its own context counts all its time, for a slice or a budget, and a donor what it lends. A
    /// server does not pay for the part that is `spared`.
    void charge(const Visit& visit, Duration time, Duration spared,
                SchedulingContext& donor) const {
        const Rank before = own_.rank();
        own_.charge(visit, spared > 0_ns && server() != nullptr ? time - spared : time);
        if (&donor != &own_) {
            donor.charge(visit, time);
        }
        for (LentContext* context : thread_.lent) {
            if (own_.rank() != before) {
                context->end_turn(visit);
            }
        }
    }

    void for_each(auto hook) const {
        hook(own_);
        for (LentContext* context : thread_.lent) {
            hook(*context);
        }
    }

private:
    Thread& thread_;
    SchedulingContext& own_;
};

}  // namespace cbsim::engine
