#pragma once

#include "cbsim/core/rules/inheritance.hpp"
#include "cbsim/sim/engine/sync/interactions.hpp"
#include "cbsim/sim/engine/sync/party.hpp"

namespace cbsim::engine {

/// Any policy, for a task that interacts. It runs at what it inherits, if that is more urgent.
class Borrower final : public SchedulingClass {
public:
    /// `places` is the last place in a priority's queue that was handed out.
    Borrower(SchedulingClass& own, Party& party, Interactions& interactions,
             const Platform& platform, std::uint64_t& places)
        : own_{own},
          party_{party},
          interactions_{interactions},
          policy_{party.scheduling->policy},
          platform_{platform},
          places_{places} {}

    /// Its deadline or priority, without what a fair server lends.
    [[nodiscard]] Rank level() const;
    /// `donor` is the most urgent of those that wait for its locks, or null.
    void inherit(const Context& context, const Party* donor);
    /// The highest of its locks', or 0.
    void set_ceiling(int ceiling);
    /// To a fifo task's own class, so that they hold while it is unwrapped.
    void show_ceilings();
    [[nodiscard]] bool is_at_ceiling() const {
        return ceiling_ > 0 && level() == Rank::by_priority(ceiling_, 0);
    }
    [[nodiscard]] bool borrows() const { return loan_ || lent_ != Rank::none(); }
    void follow_throttle() { set_throttled(own_.is_throttled()); }

    [[nodiscard]] bool avoids_cpus() const override { return own_.avoids_cpus(); }
    [[nodiscard]] Rank rank() const override { return std::min(own_.rank(), lent_); }
    [[nodiscard]] Rank rank_before_waking() const override {
        return std::min(own_.rank_before_waking(), lent_);
    }
    [[nodiscard]] Instant alarm() const override {
        return std::min({own_.alarm(), party_.poked_at, party_.borrows_until()});
    }
    [[nodiscard]] const ServerState* server() const override { return own_.server(); }
    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const override {
        return own_.may_run_on(cpu, now);
    }

    void begin_job(const Job& job) override { own_.begin_job(job); }
    void note_idle(bool is_idle, Instant now) override { own_.note_idle(is_idle, now); }

    [[nodiscard]] Instant run_limit(Instant now) const override {
        const Instant empty_at =
            has_borrowed_server() ? cbs::next_tick(now + std::max(borrowed_.budget, 1_ns), tick())
                                  : Instant::never();
        const Instant own_limit = own_.run_limit(now);
        return earliest(overruns_to_a_tick()
                            ? cbs::next_tick(std::max(own_limit, now + 1_ns), tick())
                            : own_limit,
                        empty_at);
    }

    void end_job(const Context& context, const Job& job) override {
        own_.end_job(context, job);
        if (party_.is_in_chain) {
            interactions_.end_job(party_, context);
        }
    }

    void wake(const Context& context) override {
        own_.wake(context);
        go_to_tail();
        if (has_borrowed_server() &&
            inheritance::wake_up(borrowed_, *loan_->reservation, context.now) == Detail::Reset) {
            renew(context);
        }
        follow_throttle();
        if (interactions_.is_entangled(party_)) {
            interactions_.note_wake_or_block(party_, context);
        }
    }

    void block(const Context& context) override {
        party_.needs_dispatch = false;
        if (interactions_.is_entangled(party_)) {
            interactions_.note_wake_or_block(party_, context);
        }
        own_.block(context);
        enforce(context);
    }

    void yield(const Context& context) override {
        own_.yield(context);
        go_to_tail();
        borrowed_.budget = 0_ns;
        enforce(context);
    }

    void charge(const Context& context, Duration time) override {
        const Rank before = own_.rank();
        own_.charge(context, time);
        borrowed_.budget -= has_borrowed_server() ? time : 0_ns;
        if (policy() == Policy::RoundRobin && own_.rank() != before) {
            go_to_tail();
        }
    }

    void review(const Context& context) override {
        party_.poked_at = Instant::never();
        if (interactions_.is_entangled(party_)) {
            interactions_.settle_patron(party_, context);
        }
        if (!overruns_to_a_tick() || is_tick(context.now) ||
            own_.run_limit(context.now) > context.now) {
            own_.review(context);
        }
        if (std::exchange(party_.is_stale, false)) {
            interactions_.work_out_inheritance(party_, context);
        }
        if (is_tick(context.now)) {
            enforce(context);
        }
        follow_throttle();
    }

    void turned_away(const Context& context, CpuId cpu) override {
        own_.turned_away(context, cpu);
        follow_throttle();
    }

    void account(const Context& context) override {
        own_.account(context);
        enforce(context);
    }

    void migrate(const Context& context, CpuId cpu, Detail why) override {
        own_.migrate(context, cpu, why);
        follow_throttle();
    }

    void enter(const Context& context, CpuId cpu) override {
        own_.enter(context, cpu);
        if (interactions_.is_entangled(party_)) {
            interactions_.note_on_cpu(party_, context);
        }
    }

    // A spinning waiter that loses its CPU blocks. Until it has, it must not be given another.
    void leave(const Context& context, CpuId cpu) override {
        own_.leave(context, cpu);
        enforce(context);
        if (interactions_.is_entangled(party_)) {
            interactions_.note_off_cpu(party_, context.now);
        }
        set_throttled(is_throttled() || party_.spin == Party::Spin::GivenUp);
    }

private:
    [[nodiscard]] Policy policy() const { return policy_; }
    [[nodiscard]] Rank own_level() const;
    /// Whether it runs on a budget that it has only by inheritance.
    [[nodiscard]] bool has_borrowed_server() const {
        return loan_ && loan_->reservation != nullptr && policy() != Policy::Deadline;
    }

    /// Between two accounting points.
    /// A task that spins is in the kernel, so it does not poll its CPU clock.
    [[nodiscard]] Duration tick() const {
        return party_.spin == Party::Spin::Going && platform_.tick == 0_ns ? platform_.spin_tick
                                                                           : platform_.tick;
    }
    [[nodiscard]] bool is_tick(Instant now) const { return cbs::next_tick(now, tick()) == now; }
    /// Whether its own server would notice an empty budget sooner than that.
    [[nodiscard]] bool overruns_to_a_tick() const {
        return policy() == Policy::Deadline && tick() != platform_.tick;
    }

    void settle_rank();
    void go_to_tail() {
        if (!lent_.is_deadline() && !lent_.is_background()) {
            lent_ = Rank::from_key(lent_.level().key() | ++places_);
        }
    }
    void renew(const Context& context);
    /// An accounting point for a borrowed server.
    void enforce(const Context& context) {
        if (has_borrowed_server() && borrowed_.budget <= 0_ns) {
            renew(context);
        }
        follow_throttle();
    }

    SchedulingClass& own_;
    Party& party_;
    Interactions& interactions_;
    Policy policy_;
    const Platform& platform_;
    std::uint64_t& places_;

    std::optional<Loan> loan_;
    int ceiling_ = 0;
    /// What those two give it.
    Rank lent_ = Rank::none();
    ServerState borrowed_;
};

}  // namespace cbsim::engine
