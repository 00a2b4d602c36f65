#pragma once

#include "cbsim/core/rules/fair_server.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"
#include "cbsim/sim/engine/classes/time_slice.hpp"

#include <list>

namespace cbsim {

/// One fair server and the `other` tasks in its care.
struct FairGroup {
    FairServer server;
    /// In turn; the first gets the server's deadline. A task's node is spliced between
    /// the two lists, so nothing is allocated.
    std::list<TaskId> awake;
    std::list<TaskId> blocked;
    std::size_t running = 0;
};

/// Policy `other`: even turns in the time that real-time tasks leave, or that a fair server wins.
/// The task with the fewest slices behind it runs first. One that wakes skips ahead to the
/// domain's last finished round, so sleeping saves up no more than one slice.
class Background : public SchedulingClass {
public:
    /// `group` is null if the platform has no fair server.
    Background(TaskId task, Duration slice, std::uint64_t& last_round, FairGroup* group);

    [[nodiscard]] Rank rank() const override {
        return boosted_ ? Rank::by_deadline(*boosted_) : Rank::by_priority(0, round_);
    }
    [[nodiscard]] Instant alarm() const override;
    [[nodiscard]] Instant run_limit(Instant now) const override;

    void wake(const Context& context) override;
    void block(const Context& context) override;
    void yield(const Context& context) override;
    void charge(const Context& context, Duration time) override;
    void review(const Context& context) override;
    void note_idle(bool is_idle, Instant now) override;
    void enter(const Context& context, CpuId cpu) override;
    void leave(const Context& context, CpuId cpu) override;

private:
    [[nodiscard]] bool leads() const {
        return group_ != nullptr && !group_->awake.empty() && group_->awake.front() == *node_;
    }

    void end_turn(const Context& context);
    void advance_server(Instant now);
    void move_to_tail_of(std::list<TaskId>& queue, const Context& context);

    TimeSlice slice_;
    std::uint64_t round_ = 0;
    std::uint64_t* last_round_;
    FairGroup* group_;
    std::list<TaskId>::iterator node_;
    /// The deadline that the server has lent it.
    std::optional<Instant> boosted_;
};

}  // namespace cbsim
