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

    void add_member(TaskId task, Timer& of_thread) {
        members_.emplace(task, Member{&of_thread, resting_.insert(resting_.end(), task)});
    }

    [[nodiscard]] bool serves(TaskId task) const override { return boost_ && boost_->task == task; }
    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(boost_->deadline); }
    [[nodiscard]] std::optional<CpuId> cpu() const override { return cpu_; }

    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return members_.at(visit.task).inherits ? Instant::never() : server_.spent_at();
    }

    void review(const Visit& visit) override {
        const auto before = server_.lent_deadline();
        advance(visit.now);
        const bool is_lead = leads(visit.task);
        if (server_.lent_deadline() != before && !is_lead && !queue_.empty()) {
            visit.ask_to_review(queue_.front());
        }
        const auto lent = is_lead ? server_.lent_deadline() : std::nullopt;
        if (lent != (serves(visit.task) ? std::optional{boost_->deadline} : std::nullopt)) {
            boost_ = lent ? std::optional{Boost{visit.task, *lent}} : std::nullopt;
            visit.emit(
                {.kind = lent ? EventKind::Boost : EventKind::Unboost, .server = &server_.state()});
        }
        // Any member uses up the budget, even while the one that leads waits.
        if (is_lead) {
            timers_.set(timer, lent && draining_ > 0 ? server_.spent_at() : server_.alarm());
        }
    }
    void wake(const Visit& visit) override { set(&Member::is_awake, true, visit); }
    void block(const Visit& visit) override { set(&Member::is_awake, false, visit); }
    void enter(const Visit& visit, CpuId /*cpu*/) override { set(&Member::has_cpu, true, visit); }
    void leave(const Visit& visit, CpuId /*cpu*/) override { set(&Member::has_cpu, false, visit); }
    void inherit(const Visit& visit, const Loan* loan, bool /*is_awake*/) override {
        set(&Member::inherits, loan != nullptr, visit);
    }
    void yield(const Visit& visit) override { end_turn(visit); }

    void end_turn(const Visit& visit) override {
        if (members_.at(visit.task).is_queued()) {
            move_to_tail_of(queue_, visit);
        }
    }

    void note_idle(bool is_idle, Instant now) override {
        advance(now);
        server_.set_idle(is_idle);
    }

    void expire(Instant now) override { timers_.set(*members_.at(queue_.front()).timer, now); }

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

    void set(bool Member::*flag, bool value, const Visit& visit) {
        Member& member = members_.at(visit.task);
        const Member before = member;
        member.*flag = value;
        if (member.drains() != before.drains()) {
            advance(visit.now);
            member.drains() ? ++draining_ : --draining_;
        }
        if (member.is_queued() && !before.is_queued()) {
            if (queue_.empty()) {
                advance(visit.now);
                server_.start(visit.now);
            }
            queue_.splice(queue_.end(), resting_, member.node);
            review(visit);
        } else if (before.is_queued() && !member.is_queued()) {
            move_to_tail_of(resting_, visit);
            if (queue_.empty()) {
                server_.rest();
            }
        }
    }

    // If the lead passes to another member, so does the server's deadline.
    void move_to_tail_of(std::list<TaskId>& list, const Visit& visit) {
        const bool led = leads(visit.task);
        list.splice(list.end(), queue_, members_.at(visit.task).node);
        review(visit);
        if (led && !leads(visit.task)) {
            timers_.set(timer, Instant::never());
            if (!queue_.empty()) {
                visit.ask_to_review(queue_.front());
            }
        }
    }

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
