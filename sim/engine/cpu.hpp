#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

/// A CPU charges one scheduling context and runs one thread, which may be another's. It alone turns
/// time into work, and every CPU has full speed.
class Cpu {
public:
    Cpu(CpuId cpu, std::uint32_t within_domain) : id{cpu}, position{within_domain} {}

    /// The thread that the dispatcher has given it to.
    Thread* occupant = nullptr;
    /// The context that it charges, which is one of the occupant's.
    SchedulingContext* donor = nullptr;
    /// The thread that it runs: the occupant, or under bwi the owner of a lock that it waits for.
    Thread* current = nullptr;

    CpuId id;
    std::uint32_t position;
    // For the dispatchers.
    /// Its place in a tree of the running threads.
    std::uint32_t slot = position;
    /// Its occupant was chosen at this instant, and has not started.
    bool has_entrant = false;

    void start(SchedulingContext& context, Instant now) {
        donor = &context;
        current = occupant;
        charged_to_ = worked_to_ = now;
    }
    /// For a thread that interrupts can reach.
    void start_beside_interrupts(SchedulingContext& context, Instant now) {
        start(context, now);
        stolen_when_charged_ = stolen_when_worked_ = stolen_by(now);
    }
    void stop() {
        donor = nullptr;
        current = nullptr;
    }
    /// It goes on charging the same context.
    void switch_to(Thread& thread, Instant now) {
        work_beside_interrupts(*current, now);
        current = &thread;
    }

    /// Returns the time for which the donor has not yet been charged.
    Duration time_to_charge(Instant now) { return now - std::exchange(charged_to_, now); }

    // These two take `current` itself, so that the caller's compiler knows which thread it is.

    void work_until(Thread& thread, Instant now) {
        assert(&thread == current);
        thread.left = thread.left - work_in(now - std::exchange(worked_to_, now));
        assert(!(thread.left < kNoWork) && "no thread works past the end of its step");
    }
    [[nodiscard]] Instant end_of_step(const Thread& thread) const {
        return worked_to_ + thread.left.time_;
    }

    // Interrupts. The functions above leave them out, and are for plain threads alone.

    /// It runs after those that have not ended.
    void interrupt(Instant now, Duration length) {
        const Instant from = std::max(now, interrupted_until_);
        interrupted_until_ = earliest(from + length, Instant{kLongestDuration * 2});
        stolen_ += interrupted_until_ - from;
    }
    [[nodiscard]] Instant interrupted_until() const { return interrupted_until_; }

    /// How much of `time_to_charge` went to interrupts.
    Duration time_interrupted(Instant now) {
        return stolen_by(now) - std::exchange(stolen_when_charged_, stolen_by(now));
    }
    /// A Spin goes on through them.
    void work_beside_interrupts(Thread& thread, Instant now) {
        const Duration stolen = stolen_by(now) - std::exchange(stolen_when_worked_, stolen_by(now));
        worked_to_ += thread.is_spinning() ? 0_ns : stolen;
        work_until(thread, now);
    }
    /// A step that takes no time does not wait.
    [[nodiscard]] Instant end_beside_interrupts(const Thread& thread) const {
        const bool waits = thread.left != kNoWork && !thread.is_spinning();
        return end_of_step(thread) + (waits ? stolen_ - stolen_when_worked_ : 0_ns);
    }

    /// A Spin that had begun when the thread last stopped has gone on without a CPU.
    static void resume_spin(Thread& thread, Instant now) {
        if (thread.stopped_at > thread.spinning_since) {
            thread.left = std::max(thread.left - work_in(now - thread.stopped_at), work_in(1_ns));
        }
    }

private:
    static Work work_in(Duration time) { return Work{time}; }
    [[nodiscard]] Duration stolen_by(Instant now) const {
        return stolen_ - std::max(interrupted_until_ - now, 0_ns);
    }

    Instant charged_to_;
    Instant worked_to_;
    Instant interrupted_until_;
    /// The length of all the interrupts that have come, and how much of it had passed at
    /// `charged_to_` and at `worked_to_`.
    Duration stolen_;
    Duration stolen_when_charged_;
    Duration stolen_when_worked_;
};

/// CPUs that are scheduled together. Each kind of dispatcher derives from it.
struct Domain {
    explicit Domain(const CpuList& ids) {
        for (const CpuId id : ids) {
            cpus.emplace_back(id, static_cast<std::uint32_t>(cpus.size()));
        }
    }

    static void place_waker(const Thread& /*thread*/, Rank /*before*/, const Visit& /*visit*/) {}

    std::vector<Cpu> cpus;
};

}  // namespace cbsim::engine
