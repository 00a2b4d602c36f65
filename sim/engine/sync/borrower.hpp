#pragma once

#include "cbsim/sim/engine/sync/party.hpp"

namespace cbsim::engine {

class Interactions;

/// Any policy, for a task that interacts: it runs at what it inherits, if that is more urgent.
class Borrower final : public SchedulingClass {
public:
    /// `places` is the last place in a priority's queue that was handed out.
    Borrower(AnyClass own, Party& party, Interactions& interactions, const Platform& platform,
             std::uint64_t& places)
        : owner_{std::move(own)},
          party_{party},
          interactions_{interactions},
          platform_{platform},
          places_{places} {}

    /// Its deadline or priority, without what a fair server lends.
    [[nodiscard]] Rank level() const;
    /// `donor` is the most urgent of those that wait for its locks, or null.
    void inherit(const Context& context, const Party* donor);
    /// The highest of its locks', or 0.
    void set_ceiling(int ceiling);

    [[nodiscard]] bool avoids_cpus() const override { return own_.avoids_cpus(); }
    [[nodiscard]] Rank rank() const override { return std::min(own_.rank(), lent_); }
    [[nodiscard]] Rank rank_before_waking() const override {
        return std::min(own_.rank_before_waking(), lent_);
    }
    [[nodiscard]] Instant alarm() const override {
        return std::min({own_.alarm(), party_.poked_at, party_.borrows_until()});
    }
    [[nodiscard]] Instant run_limit(Instant now) const override;
    [[nodiscard]] const ServerState* server() const override { return own_.server(); }
    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const override {
        return own_.may_run_on(cpu, now);
    }

    void begin_job(const Job& job) override { own_.begin_job(job); }
    void end_job(const Context& context, const Job& job) override;
    void wake(const Context& context) override;
    void block(const Context& context) override;
    void yield(const Context& context) override;
    void charge(const Context& context, Duration time) override;
    void review(const Context& context) override;
    void turned_away(const Context& context, CpuId cpu) override;
    void account(const Context& context) override;
    void migrate(const Context& context, CpuId cpu, Detail why) override;
    void note_idle(bool is_idle, Instant now) override { own_.note_idle(is_idle, now); }
    void enter(const Context& context, CpuId cpu) override;
    void leave(const Context& context, CpuId cpu) override;

private:
    [[nodiscard]] Policy policy() const { return party_.scheduling->policy; }
    [[nodiscard]] Rank own_level() const;
    /// Whether it runs on a budget that it has only by inheritance.
    [[nodiscard]] bool has_borrowed_server() const {
        return loan_ && loan_->reservation != nullptr && policy() != Policy::Deadline;
    }

    /// Between two accounting points.
    [[nodiscard]] Duration tick() const;
    [[nodiscard]] bool is_tick(Instant now) const { return cbs::next_tick(now, tick()) == now; }
    /// Whether its own server would notice an empty budget sooner than that.
    [[nodiscard]] bool overruns_to_a_tick() const {
        return policy() == Policy::Deadline && tick() != platform_.tick;
    }

    void settle_rank();
    void go_to_tail();
    void renew(const Context& context);
    /// An accounting point for a borrowed server.
    void enforce(const Context& context);
    void follow_throttle() { set_throttled(own_.is_throttled()); }

    AnyClass owner_;
    SchedulingClass& own_ = *owner_;
    Party& party_;
    Interactions& interactions_;
    const Platform& platform_;
    std::uint64_t& places_;

    std::optional<Loan> loan_;
    int ceiling_ = 0;
    /// What those two give it.
    Rank lent_ = Rank::none();
    ServerState borrowed_;
};

}  // namespace cbsim::engine
