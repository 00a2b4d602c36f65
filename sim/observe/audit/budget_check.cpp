// Every (q, d) that a server reports follows from the last by the rules.

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/observe/audit/drain_meter.hpp"
#include "cbsim/sim/observe/audit/server_rules.hpp"
#include "cbsim/sim/observe/audit/urgency.hpp"

#include <fmt/core.h>

namespace cbsim::audit {
namespace {

class BudgetCheck final : public Check {
public:
    explicit BudgetCheck(const State& state)
        : Check{state}, meter_{state}, extras_(state.tasks.size()) {}

    void inspect(const Event& event, const TaskState& task) override {
        require(event.kind != EventKind::Activity || meter_.follows_grub(task), "GRUB", task,
                "changes its GRUB state, though no task of its domain reclaims");
        require(event.kind != EventKind::Postpone || budget_of(task.policy()) == Budget::Soft ||
                    task.donor,
                "budget", task,
                "postpones its deadline, which only a soft-cbs task or one that inherits may do");
        const auto& bounds = task.reservation.adaptive;
        require(event.kind != EventKind::Resize ||
                    (bounds && event.runtime >= bounds->min && event.runtime <= bounds->max),
                "budget", task, "gets a runtime that its reservation does not allow");
        if (!has_server(task.policy())) {
            require(!event.server || event.kind == EventKind::Boost ||
                        event.kind == EventKind::Unboost || event.kind == EventKind::Inherit,
                    "budget", task, "reports a budget, though its policy has none");
            require(event.kind != EventKind::Throttle || has_priority(task.policy()), "throttling",
                    task, "is throttled, though its policy has no budget");
        } else if (reports_budget(event)) {
            require(event.server && (task.server || event.kind == EventKind::Wake), "budget", task,
                    "reports no budget, or has not yet woken");
            inspect_server(event, task);
            extras_[index_of(task.id)].reported_at = now();
            extras_[index_of(task.id)].spared_by_then = task.spared;
            extras_[index_of(task.id)].may_have_spun = task.wanted.has_value();
        }
        extras_[index_of(task.id)].may_have_spun |= event.kind == EventKind::Await;
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            if (has_server(task->policy()) && task->server) {
                const bool noticed =
                    !task->cpu || (on_tick(now(), *task) == now() &&
                                   extras_[index_of(task->id)].reported_at == now());
                require(task->server->budget > 0_ns || task->throttled || !noticed, "throttling",
                        *task, "has no budget and is not throttled");
                require(!meter_.follows_grub(*task) ||
                            task->awake == (!meter_.is_inactive(*task) &&
                                            !extras_[index_of(task->id)].zero_lag),
                        "GRUB", *task, "is in the wrong GRUB state");
            }
        }
    }

    [[nodiscard]] Instant next_due(const TaskState& task) const override {
        if (!has_server(task.policy()) || !task.server) {
            return Instant::never();
        }
        const Extra& extra = extras_[index_of(task.id)];
        Instant due = std::min(task.throttled_until.value_or(Instant::never()),
                               extra.zero_lag.value_or(Instant::never()));
        if (task.cpu && !task.reservation.reclaim) {
            const Duration spared =
                task.spared - extra.spared_by_then + std::max(task.spared_until - now(), 0_ns);
            due = std::min(
                due,
                on_tick(extra.reported_at + std::max(task.server->budget, 1_ns) + spared, task));
        }
        return budget_of(task.policy()) == Budget::Deferrable && task.awake
                   ? std::min(due, end_of_period(task, *task.server))
                   : due;
    }

    [[nodiscard]] std::pair<std::string_view, std::string_view> overdue() const override {
        return {"budget", "should have been throttled, replenished or made inactive by now"};
    }

private:
    struct Extra {
        Instant reported_at;
        Duration spared_by_then;
        std::optional<Instant> zero_lag;
        /// Since it last reported its budget.
        bool may_have_spun = false;
    };

    static bool reports_budget(const Event& event) {
        if (event.kind >= EventKind::Acquire) {
            return event.kind == EventKind::Inherit || event.kind == EventKind::Restore;
        }
        return event.kind != EventKind::Release && event.kind != EventKind::Unfinished &&
               event.detail != Detail::WakeUp;
    }

    /// A reclaiming task's budget is known only to within `slack`, and that may decide how many
    /// periods it borrows. Any reading within it is taken.
    [[nodiscard]] Duration budget_before_loan(const Event& event, const TaskState& task,
                                              ServerState metered, Duration slack) const {
        const Reservation* loan =
            event.other ? loan_from(state().tasks[index_of(*event.other)]) : task.loan;
        if (loan == nullptr) {
            return metered.budget;
        }
        for (const Duration reading :
             {metered.budget, metered.budget - slack, metered.budget + slack}) {
            if (expected_on_loan(*loan, {reading, metered.deadline}, now()) == *event.server) {
                return reading;
            }
        }
        const Wide periods = (event.server->deadline - metered.deadline) / loan->period;
        const Wide error =
            event.server->budget.ns() - periods * loan->runtime.ns() - metered.budget.ns();
        return metered.budget + (error >= -slack.ns() && error <= slack.ns()
                                     ? Duration{static_cast<std::int64_t>(error)}
                                     : 0_ns);
    }

    void inspect_server(const Event& event, const TaskState& task) {
        const auto [used, slack] = meter_.read(task);
        ServerState expected = task.server.value_or(ServerState{});
        expected.budget -= used;
        if (used > 0_ns) {
            const Duration late =
                std::max(platform().tick,
                         extras_[index_of(task.id)].may_have_spun ? platform().spin_tick : 0_ns);
            require(expected.budget + slack + late >= 0_ns, "budget", task, "runs past its budget");
        }
        if (event.kind == EventKind::Inherit || (event.kind == EventKind::Postpone && task.donor)) {
            expected.budget = budget_before_loan(event, task, expected, slack);
        }
        std::string_view rule = "budget";
        switch (event.kind) {
        case EventKind::Wake:
            rule = "wake-up check";
            expected = inspect_wake_up(event, task);
            break;
        case EventKind::Yield:
            expected.budget = std::min(expected.budget, 0_ns);
            inspect_throttle(event, task);
            break;
        case EventKind::Throttle:
            inspect_throttle(event, task);
            break;
        case EventKind::Replenish:
        case EventKind::Postpone:
            rule = "replenishment";
            require(task.donor.has_value() || (event.kind == EventKind::Postpone
                                                   ? expected.budget <= 0_ns
                                                   : now() == task.throttled_until.value_or(
                                                                  end_of_period(task, expected))),
                    rule, task, "is replenished at the wrong time");
            expected = task.loan != nullptr
                           ? expected_on_loan(*task.loan, expected, now())
                           : expected_refill(task, expected, platform().rules, now());
            break;
        case EventKind::Inherit:
            rule = "inheritance";
            if (const Reservation* loan = loan_from(state().tasks[index_of(*event.other)])) {
                expected = expected_on_loan(*loan, expected, now());
            }
            break;
        case EventKind::Restore:
            rule = "inheritance";
            expected = expected_after_loan(task, expected, now());
            break;
        case EventKind::Migrate:
            if (is_hard_cbs(task.policy()) && !task.donor && expected.deadline < now() &&
                now() < end_of_period(task, expected)) {
                expected.budget = 0_ns;
            }
            break;
        case EventKind::Activity:
            inspect_activity(event, task);
            break;
        default:
            break;
        }
        const auto [budget, deadline] = *event.server;
        if (deadline != expected.deadline || budget > expected.budget + slack ||
            budget < expected.budget - slack) {
            fail(rule, task,
                 fmt::format("has q = {}, d = {}; the rule gives q = {}, d = {}", to_string(budget),
                             to_string(deadline), to_string(expected.budget),
                             to_string(expected.deadline)));
        }
    }

    [[nodiscard]] ServerState inspect_wake_up(const Event& event, const TaskState& task) const {
        const WakeUp expected = expected_wake_up(task, platform().rules, now());
        if (event.detail != expected.branch) {
            fail("wake-up check", task,
                 fmt::format(R"(takes the branch "{}"; the rule gives "{}")", name_of(event.detail),
                             name_of(expected.branch)));
        }
        return expected.server;
    }

    void inspect_throttle(const Event& event, const TaskState& task) const {
        if (budget_of(task.policy()) == Budget::Soft || task.donor) {
            require(event.kind == EventKind::Yield && !event.until, "throttling", task,
                    "is throttled, though a soft-cbs task or one that inherits never is");
            return;
        }
        require(event.server->budget <= 0_ns && (!task.throttled || event.kind == EventKind::Yield),
                "throttling", task, "is throttled with budget left, or twice");
        require(event.until == std::max(end_of_period(task, *event.server), now()), "throttling",
                task, "is not throttled until the end of its period");
    }

    void inspect_activity(const Event& event, const TaskState& task) {
        const Reservation& given = task.reservation;
        const Wide zero_lag = event.server->deadline.ns() - Wide{event.server->budget.ns()} *
                                                                given.period.ns() /
                                                                given.runtime.ns();
        std::optional<Instant>& timer = extras_[index_of(task.id)].zero_lag;
        require(
            (task.awake || event.detail != Detail::Contending) && event.cpu == meter_.home_of(task),
            "GRUB", task, "is in the wrong GRUB state, or on the wrong CPU");
        if (event.detail == Detail::NonContending) {
            require(event.until > now() &&
                        event.until->ns() == std::min<Wide>(zero_lag, kLatestDeadline.ns()),
                    "GRUB", task, "has a wrong zero-lag time");
        } else if (event.detail == Detail::Inactive) {
            require(timer ? *timer == now() : zero_lag <= now().ns(), "GRUB", task,
                    "becomes inactive before its zero-lag time");
        }
        timer = event.until;
        meter_.set_inactive(task, event.detail == Detail::Inactive);
    }

    DrainMeter meter_;
    std::vector<Extra> extras_;
};

}  // namespace

std::unique_ptr<Check> make_budget_check(const State& state) {
    return std::make_unique<BudgetCheck>(state);
}

}  // namespace cbsim::audit
