#pragma once

#include "support/naive_grub.hpp"

namespace cbsim::test {

/// What each policy makes of one task's doings, from docs/rules.md, and what the task inherits,
/// from docs/sharing.md.
class NaivePolicies {
public:
    explicit NaivePolicies(NaiveMachine& machine) : machine_{machine}, t_{machine.t} {}

    void wake(NaiveTask& task) {
        if (task.is_fair()) {
            start_fair_server_if_idle(task);
        }
        task.awake = task.just_woke = true;
        task.is_inactive = false;
        task.inactive_from = NaiveTask::kForever;
        task.place = ++machine_.places;
        task.round = std::max(task.round, last_round(task));
        task.boost = boost_due_to(task);
        rejoin_lent_queue(task);
        if (task.borrowed != nullptr) {
            wake_on_loan(task);
        } else if (task.server) {
            task.server->wake(t_);
        }
    }

    void block(NaiveTask& task) {
        task.boost.reset();
        leave_cpu(task);
        if (task.policy == Policy::Deadline) {
            const NaiveServer& server = *task.server;
            task.inactive_from = server.d - server.q * server.period / server.runtime;
            follow_zero_lag_time(task);
        }
    }

    void yield(NaiveTask& task) {
        end_turn(task);
        rejoin_lent_queue(task);
        task.borrowed_q = 0;
        if (task.server) {
            pay_fraction(task);
            task.server->q = std::min<Time>(task.server->q, 0);
        }
        enforce(task);
    }

    void leave_cpu(NaiveTask& task) {
        pay_fraction(task);
        enforce(task);
    }

    /// The kernel looks at a running task's budget between ticks.
    void account(NaiveTask& task) {
        if (task.policy == Policy::Deadline && task.server->q <= 0) {
            pay_fraction(task);
        }
        if (task.policy == Policy::Deadline || !task.server) {
            enforce(task);
        }
    }

    /// What it has used up to now is booked, and it has today's price.
    void book_time(NaiveTask& task) {
        if (is_slice_over(task)) {
            task.slice_used = 0;
            end_turn(task);
            if (task.policy == Policy::RoundRobin) {
                rejoin_lent_queue(task);
            }
        }
        task.price = price_of(task);
    }

    /// Applies what the clock has brought.
    void review(NaiveTask& task) {
        follow_zero_lag_time(task);
        if (task.server && is_budget_spent(task)) {
            leave_cpu(task);
        } else if (is_replenished(task)) {
            task.server->replenish_if_due(t_);
        }
        follow_rt_throttling(task);
        task.boost = boost_due_to(task);
    }

    void review_loan(NaiveTask& task) {
        if (!task.server && is_budget_spent(task)) {
            enforce(task);
        }
    }

    /// Whether a running task has reached a limit of its policy.
    [[nodiscard]] bool must_stop(const NaiveTask& task) const {
        return is_budget_spent(task) || is_slice_over(task) ||
               (machine_.is_tick() && task.rt_check_from <= t_) ||
               (task.boost && task.boost != boost_due_to(task));
    }

    /// A running priority is looked at when its CPU's RT runtime would be used up, even if a new
    /// period has begun since.
    void plan_rt_check(NaiveTask& task) const {
        const Platform& platform = machine_.platform;
        task.rt_check_from = has_priority(task.policy) && !task.loan && throttles_rt(platform)
                                 ? t_ + platform.rt_runtime->ns() -
                                       machine_.rt_counts[static_cast<std::size_t>(task.cpu)]
                                 : NaiveTask::kForever;
    }

    /// Whether the clock has brought it something, running or not.
    [[nodiscard]] bool has_alarm(const NaiveTask& task) const {
        return is_replenished(task) || task.inactive_from <= t_ ||
               (task.parked_on >= 0 && !machine_.is_rt_throttled(task, task.parked_on));
    }

    /// Whether another task has changed its fair server or its price.
    [[nodiscard]] bool is_outdated(const NaiveTask& task) const {
        return task.boost != boost_due_to(task) || (task.cpu >= 0 && task.price != price_of(task));
    }

    [[nodiscard]] std::pair<Time, Time> price_of(const NaiveTask& task) const {
        return task.reclaims() ? grub_price(machine_, task) : task.price;
    }

    /// `donor` is the most urgent of those that wait for its locks, or null.
    void inherit(NaiveTask& task, const NaiveTask* donor) {
        if (task.server) {
            account(task);
        }
        const bool takes = donor != nullptr && donor->level() < task.own_level();
        if (task.policy == Policy::Other && task.loan && !takes && task.awake) {
            start_fair_server_if_idle(task);
            task.place = ++machine_.places;
        }
        task.loan = takes ? std::optional{donor->level()} : std::nullopt;
        task.borrowed = nullptr;
        if (takes) {
            task.borrowed = donor->loan || !donor->server ? donor->borrowed
                                                          : &*donor->placed->scheduling.reservation;
        }
        if (!task.server) {
            start_afresh(task);
        } else if (takes) {
            refill(task);
        } else if (NaiveServer& server = *task.server;
                   task.awake && !server.throttled && server.d < t_) {
            t_ < server.period_end() ? void(server.q = 0) : server.restart(t_);
            server.notice(t_);
        }
        follow_rt_throttling(task);
        task.boost = boost_due_to(task);
    }

    /// A task whose level rises joins that queue's tail, and one whose level falls its head.
    void settle_lent_level(NaiveTask& task) {
        Urgency level = task.ceiling > 0 ? Urgency{-task.ceiling, 0} : kNoUrgency;
        if (task.loan && !task.server) {
            level = std::min(level, task.borrowed != nullptr ? Urgency{kByDeadline, task.borrowed_d}
                                                             : *task.loan);
        }
        level = level < task.own_level() || task.policy == Policy::Edf ? level : kNoUrgency;
        if (level != level_of(task.lent) && level < std::exchange(task.lent, level)) {
            rejoin_lent_queue(task);
        }
    }

private:
    Time& last_round(const NaiveTask& task) {
        return machine_.rounds[index_of(task.placed->domain)];
    }

    [[nodiscard]] const NaiveTask* fair_lead(int home) const {
        const NaiveTask* lead = nullptr;
        for (const NaiveTask& task : machine_.tasks) {
            if (task.is_fair() && task.home == home && task.awake &&
                (lead == nullptr || task.place < lead->place)) {
                lead = &task;
            }
        }
        return lead;
    }

    void start_fair_server_if_idle(const NaiveTask& task) {
        if (fair_lead(task.home) == nullptr) {
            NaiveFairServer& fair = machine_.fair_server_of(task);
            machine_.is_as_linux() ? fair.resume(t_) : fair.restart(t_, NaiveFairServer::Deferred);
            fair.step_in_if_due(t_);
        }
    }

    [[nodiscard]] std::optional<Time> boost_due_to(const NaiveTask& task) const {
        const NaiveFairServer& fair = machine_.fair_server_of(task);
        return task.policy == Policy::Other && has_fair_server(machine_.platform) &&
                       fair.phase == NaiveFairServer::Serving && fair_lead(task.home) == &task
                   ? std::optional{fair.d}
                   : std::nullopt;
    }

    [[nodiscard]] bool is_slice_over(const NaiveTask& task) const {
        const Platform& platform = machine_.platform;
        return task.slice_used >=
               (task.policy == Policy::Other ? platform.other_slice : platform.rr_slice).ns();
    }

    // With exact accounting, a reclaiming task stops when it cannot pay for the next nanosecond.
    [[nodiscard]] bool is_budget_spent(const NaiveTask& task) const {
        const Platform& platform = machine_.platform;
        const bool spins = task.wait == NaiveTask::Wait::Spinning && platform.tick == 0_ns;
        if (!machine_.is_multiple_of(spins ? platform.spin_tick : platform.tick)) {
            return false;
        }
        if (!task.server) {
            return task.borrowed != nullptr && task.borrowed_q <= 0;
        }
        const auto [price, unit] = task.price;
        return task.server->started && !task.server->throttled &&
               task.server->q * unit - task.fraction_owed < (platform.tick == 0_ns ? price : 1);
    }

    [[nodiscard]] bool is_replenished(const NaiveTask& task) const {
        return task.server && task.server->period_end() <= t_ &&
               (task.server->throttled || (task.policy == Policy::Deferrable && task.awake));
    }

    void end_turn(NaiveTask& task) {
        task.place = ++machine_.places;
        if (task.policy == Policy::Other) {
            last_round(task) = std::max(last_round(task), task.round++);
            task.boost = boost_due_to(task);
        }
    }

    void rejoin_lent_queue(NaiveTask& task) {
        if (task.lent.first < 0 && !is_deadline(task.lent)) {
            task.lent.second = ++machine_.places;
        }
    }

    void follow_zero_lag_time(NaiveTask& task) const {
        if (task.inactive_from <= t_) {
            task.is_inactive = true;
            task.inactive_from = NaiveTask::kForever;
        }
    }

    void follow_rt_throttling(NaiveTask& task) const {
        if (task.parked_on >= 0) {
            task.parked_on = machine_.is_rt_throttled(task, task.parked_on) ? task.parked_on : -1;
        } else if (task.cpu >= 0 && task.awake && machine_.is_tick() &&
                   machine_.is_rt_throttled(task, task.cpu)) {
            task.parked_on = task.cpu;
        }
    }

    static void pay_fraction(NaiveTask& task) {
        if (std::exchange(task.fraction_owed, 0) > 0) {
            --task.server->q;
        }
    }

    /// An accounting point. A task that borrows a reservation is never throttled.
    void enforce(NaiveTask& task) {
        if (task.borrowed == nullptr) {
            if (task.server) {
                task.server->notice(t_);
            }
        } else if (task.server && task.server->q <= 0) {
            refill(task);
        } else if (!task.server && task.borrowed_q <= 0) {
            start_afresh(task);
        }
    }

    void refill(NaiveTask& task) {
        NaiveServer& server = *task.server;
        for (; server.q <= 0; server.q += task.borrowed->runtime.ns()) {
            server.d += task.borrowed->period.ns();
        }
        if (server.d < t_) {
            start_afresh(task);
        }
        server.throttled = false;
    }

    void start_afresh(NaiveTask& task) {
        if (task.borrowed != nullptr) {
            (task.server ? task.server->q : task.borrowed_q) = task.borrowed->runtime.ns();
            (task.server ? task.server->d : task.borrowed_d) = t_ + task.borrowed->deadline.ns();
        }
        settle_lent_level(task);
    }

    void wake_on_loan(NaiveTask& task) {
        const auto [q, d] = task.server ? std::pair{task.server->q, task.server->d}
                                        : std::pair{task.borrowed_q, task.borrowed_d};
        if (d < t_ || (task.borrowed->deadline / 1024_ns) * (q / 1024) >
                          (d - t_) / 1024 * (task.borrowed->runtime / 1024_ns)) {
            start_afresh(task);
        }
    }

    NaiveMachine& machine_;
    const Time& t_;
};

}  // namespace cbsim::test
