#include "cbsim/sim/observe/audit/server_rules.hpp"

#include <algorithm>

namespace cbsim::audit {
namespace {

bool follows_kernel(const TaskState& task, Rules rules) {
    return is_hard_cbs(task.policy()) &&
           (rules == Rules::Linux || task.reservation.deadline != task.reservation.period);
}

ServerState new_period(const TaskState& task, Instant now) {
    const Reservation& given = task.reservation;
    const Instant start = budget_of(task.policy()) == Budget::Deferrable
                              ? Instant{given.period * (now.since_start() / given.period)}
                              : now;
    return {given.runtime, start + given.deadline};
}

Wide coarse(Duration time) { return Wide{time.ns() >> 10}; }

WakeUp kernel_wake_up(const TaskState& task, Instant now) {
    const auto [runtime, period, deadline, reclaim, adaptive] = task.reservation;
    const auto [q, d] = *task.server;
    if (d < now) {
        return now < end_of_period(task, *task.server)
                   ? WakeUp{Detail::Defer, {0_ns, d}}
                   : WakeUp{Detail::Reset, new_period(task, now)};
    }
    if (coarse(deadline) * coarse(q) <= coarse(d - now) * coarse(runtime)) {
        return {Detail::Keep, {q, d}};
    }
    if (deadline == period) {
        return {Detail::Reset, new_period(task, now)};
    }
    const Wide density = (Wide{runtime.ns()} << 20) / deadline.ns();
    return {Detail::Shrink,
            {Duration{static_cast<std::int64_t>((density * (d - now).ns()) >> 20)}, d}};
}

}  // namespace

Instant end_of_period(const TaskState& task, const ServerState& server) {
    return server.deadline + (task.reservation.period - task.reservation.deadline);
}

WakeUp expected_wake_up(const TaskState& task, Rules rules, Instant now) {
    if (!task.server) {
        return {Detail::Reset, new_period(task, now)};
    }
    if (task.throttled) {
        return {Detail::Throttled, *task.server};
    }
    if (task.loan != nullptr) {
        const auto [q, d] = *task.server;
        const bool keeps = d >= now && coarse(task.loan->deadline) * coarse(q) <=
                                           coarse(d - now) * coarse(task.loan->runtime);
        return keeps ? WakeUp{Detail::Keep, {q, d}}
                     : WakeUp{Detail::Reset, {task.loan->runtime, now + task.loan->deadline}};
    }
    if (follows_kernel(task, rules)) {
        return kernel_wake_up(task, now);
    }
    const Reservation& given = task.reservation;
    const Duration left = end_of_period(task, *task.server) - now;
    const bool under_bandwidth =
        Wide{task.server->budget.ns()} * given.period.ns() < Wide{left.ns()} * given.runtime.ns();
    if (left > 0_ns && (under_bandwidth || budget_of(task.policy()) == Budget::Deferrable)) {
        return {Detail::Keep, *task.server};
    }
    return {Detail::Reset, new_period(task, now)};
}

ServerState expected_refill(const TaskState& task, ServerState server, Rules rules, Instant now) {
    if (budget_of(task.policy()) == Budget::Deferrable) {
        return new_period(task, now);
    }
    const Reservation& given = task.reservation;
    const bool pays_all_debt =
        follows_kernel(task, rules) || budget_of(task.policy()) == Budget::Soft;
    const std::int64_t periods = pays_all_debt ? 1 - server.budget / given.runtime : 1;
    const Wide deadline = std::min<Wide>(server.deadline.ns() + Wide{given.period.ns()} * periods,
                                         kLatestDeadline.ns() + 1);
    server = {server.budget + given.runtime * periods,
              Instant{Duration{static_cast<std::int64_t>(deadline)}}};
    return follows_kernel(task, rules) && server.deadline < now ? new_period(task, now) : server;
}

ServerState expected_on_loan(const Reservation& loan, ServerState server, Instant now) {
    const std::int64_t periods = server.budget > 0_ns ? 0 : 1 - server.budget / loan.runtime;
    const Wide deadline = std::min<Wide>(server.deadline.ns() + Wide{loan.period.ns()} * periods,
                                         kLatestDeadline.ns() + 1);
    return deadline < now.ns()
               ? ServerState{loan.runtime, now + loan.deadline}
               : ServerState{server.budget + loan.runtime * periods,
                             Instant{Duration{static_cast<std::int64_t>(deadline)}}};
}

ServerState expected_after_loan(const TaskState& task, ServerState server, Instant now) {
    if (!task.awake || task.throttled || server.deadline >= now) {
        return server;
    }
    return now < end_of_period(task, server) ? ServerState{0_ns, server.deadline}
                                             : new_period(task, now);
}

}  // namespace cbsim::audit
