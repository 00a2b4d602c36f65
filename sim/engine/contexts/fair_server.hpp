#pragma once

#include "cbsim/core/rules/fair_server.hpp"
#include "cbsim/sim/engine/contexts/context.hpp"
#include "cbsim/sim/engine/timers.hpp"

#include <list>
#include <map>

namespace cbsim::engine {

/// One CPU's fair server, as a context with members: the `other` threads in its care. While it has
/// stepped in, it serves them in turn. Any time that they run drains its budget. A member that
/// inherits is a real-time thread for that long, and none of the server's concern.
class FairServerContext final : public LentContext, public Alarm {
public:
    FairServerContext(const Platform& platform, CpuId cpu, TimerQueue& timers)
        : server_{platform}, cpu_{cpu}, timers_{timers} {}

    void add_member(TaskId task, Timer& of_thread);

    [[nodiscard]] bool serves(TaskId task) const override { return boost_ && boost_->task == task; }
    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(boost_->deadline); }
    [[nodiscard]] std::optional<CpuId> cpu() const override { return cpu_; }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override;

    void review(const Visit& visit) override;
    void wake(const Visit& visit) override { set(&Member::is_awake, true, visit); }
    void block(const Visit& visit) override { set(&Member::is_awake, false, visit); }
    void enter(const Visit& visit, CpuId /*cpu*/) override { set(&Member::has_cpu, true, visit); }
    void leave(const Visit& visit, CpuId /*cpu*/) override { set(&Member::has_cpu, false, visit); }
    void inherit(const Visit& visit, const Loan* loan, bool /*is_awake*/) override {
        set(&Member::inherits, loan != nullptr, visit);
    }
    void yield(const Visit& visit) override { end_turn(visit); }
    void end_turn(const Visit& visit) override;
    void note_idle(bool is_idle, Instant now) override;
    void expire(Instant now) override;

private:
    struct Member {
        Timer* timer;
        /// It is spliced between the two lists, so nothing is allocated.
        std::list<TaskId>::iterator node;
        bool is_awake = false;
        bool has_cpu = false;
        bool inherits = false;

        [[nodiscard]] bool is_queued() const { return is_awake && !inherits; }
        [[nodiscard]] bool drains() const { return has_cpu && !inherits; }
    };
    struct Boost {
        TaskId task;
        Instant deadline;
    };

    [[nodiscard]] bool leads(TaskId task) const {
        return !queue_.empty() && queue_.front() == task;
    }
    void advance(Instant now) { server_.advance(now, draining_ > 0); }
    void set(bool Member::*flag, bool value, const Visit& visit);
    void move_to_tail_of(std::list<TaskId>& list, const Visit& visit);

    FairServer server_;
    CpuId cpu_;
    TimerQueue& timers_;
    std::map<TaskId, Member> members_;
    /// The members that want its time, in turn; and the rest.
    std::list<TaskId> queue_;
    std::list<TaskId> resting_;
    std::size_t draining_ = 0;
    /// As the member that leads was last told.
    std::optional<Boost> boost_;
};

}  // namespace cbsim::engine
