#pragma once

#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/dispatch/run_queue.hpp"

namespace cbsim::engine {

/// The waiting side of the ideal dispatch: all of a domain's tasks in one queue.
class OneQueue : public Domain {
public:
    OneQueue(const CpuList& ids, std::size_t tasks) : Domain{ids}, waiting_{tasks} {}

    void add(const Thread& thread, const PlacedTask& /*task*/, CpuId /*first*/) {
        has_choosy_tasks_ |= thread.own->avoids_cpus();
    }

    void enqueue(Thread& thread, Rank rank, Arrival /*why*/, Instant /*now*/) {
        thread.rank = rank;
        waiting_.add({rank, &thread});
    }
    void dequeue(const Thread& thread) { waiting_.remove(thread); }

    void vacate(Cpu& cpu) {
        cpu.occupant = nullptr;
        bar_ = Rank::none();
    }

    [[nodiscard]] bool needs_dispatch() const { return waiting_.first().rank < bar_; }

protected:
    [[nodiscard]] bool has_choosy_tasks() const { return has_choosy_tasks_; }
    void set_bar(Rank rank) { bar_ = rank; }

    Thread& take_first_waiting() {
        Thread& thread = *waiting_.first().thread;
        waiting_.remove_first();
        return thread;
    }

private:
    WaitingTasks waiting_;
    /// What a waiting task must beat to get a CPU. On a tie a running task keeps its own.
    Rank bar_ = Rank::none();
    bool has_choosy_tasks_ = false;
};

}  // namespace cbsim::engine
