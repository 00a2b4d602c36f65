#pragma once

#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

/// The context that a thread has by its locks: their ceiling, or what it inherits from a waiter. A
/// hard CBS takes a loan into its own budget instead, so for that this keeps only the record.
class Inheritance final : public LentContext {
public:
    /// `places` is the last place in a priority's queue that was handed out.
    Inheritance(Thread& thread, const Scheduling& scheduling, std::uint64_t& places)
        : thread_{thread}, scheduling_{scheduling}, places_{places} {}

    /// The waiters for its locks have changed, so what it inherits must be worked out again.
    bool is_stale = false;

    /// The thread's deadline or priority, without what a fair server lends.
    [[nodiscard]] Rank level() const { return std::min(own_level(), rank_.level()); }
    [[nodiscard]] bool is_at_ceiling() const {
        return ceiling_ > 0 && level() == Rank::by_priority(ceiling_, 0);
    }

    /// `waiter` is that of the most urgent thread that waits for its locks, or null.
    void inherit_from(const Inheritance* waiter, const Visit& visit);
    /// The highest of its locks', or 0.
    void set_ceiling(int ceiling);

    [[nodiscard]] Rank rank() const override { return rank_; }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override;

    void review(const Visit& visit) override;
    void wake(const Visit& visit) override;
    void yield(const Visit& visit) override;
    void end_turn(const Visit& visit) override;
    void charge(const Visit& /*visit*/, Duration time) override { borrowed_.budget -= time; }
    void block(const Visit& visit) override { account(visit); }
    void leave(const Visit& visit, CpuId /*cpu*/) override { account(visit); }
    void account(const Visit& visit) override;

private:
    [[nodiscard]] Rank own_level() const { return thread_.own->rank().level(); }
    /// Whether the thread runs on a budget that it has only by inheritance.
    [[nodiscard]] bool has_budget() const {
        return loan_ && loan_->reservation != nullptr && !scheduling_.reservation;
    }

    void settle_rank();
    void go_to_tail();
    void renew(const Visit& visit);

    Thread& thread_;
    const Scheduling& scheduling_;
    std::uint64_t& places_;
    std::optional<Loan> loan_;
    int ceiling_ = 0;
    /// The rank inherited from a waiter, or from a ceiling.
    Rank rank_ = Rank::none();
    ServerState borrowed_;
};

}  // namespace cbsim::engine
