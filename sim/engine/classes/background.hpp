#pragma once

#include "cbsim/core/rules/fair_server.hpp"
#include "cbsim/sim/engine/classes/queued.hpp"

#include <list>

namespace cbsim {

/// One fair server and the `other` tasks in its care.
struct FairGroup {
    FairServer server;
    /// In queue order; the first gets the server's deadline. A task's node is spliced between
    /// the two lists, so nothing is allocated.
    std::list<TaskId> awake;
    std::list<TaskId> blocked;
    std::size_t running = 0;
};

/// Policy `other`: even turns in the time that real-time tasks leave, or that a fair server wins.
class Background : public Queued {
public:
    /// `group` is null if the platform has no fair server.
    Background(TaskId task, const Turns& turns, FairGroup* group);

    [[nodiscard]] Rank rank() const {
        return boosted_ ? Rank::by_deadline(*boosted_) : Queued::rank();
    }
    [[nodiscard]] Instant alarm() const {
        return leads() ? group_->server.alarm() : Instant::never();
    }
    [[nodiscard]] Instant run_limit(Instant now) const;

    void wake(const Context& context);
    void block(const Context& context);
    void yield(const Context& context);
    void charge(const Context& context, Duration time);
    void review(const Context& context);
    void enter(const Context& context, CpuId cpu);
    void leave(const Context& context, CpuId cpu);

private:
    [[nodiscard]] bool leads() const {
        return group_ != nullptr && !group_->awake.empty() && group_->awake.front() == *node_;
    }

    void advance_server(Instant now);
    void move_to_tail_of(std::list<TaskId>& queue, const Context& context);

    FairGroup* group_;
    std::list<TaskId>::iterator node_;
    /// The deadline that the server has lent it.
    std::optional<Instant> boosted_;
};

}  // namespace cbsim
