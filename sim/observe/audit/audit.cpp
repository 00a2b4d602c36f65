#include "cbsim/sim/observe/audit/audit.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/observe/audit/interrupt_check.hpp"
#include "cbsim/sim/observe/audit/urgency.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace cbsim {

using audit::Broken;
using audit::TaskState;

/// Keeps the shared state, and shows each event and each finished instant to every check.
class Audit::Checks {
public:
    explicit Checks(const Setup& setup)
        : state_{setup, {}, {}, std::vector<const TaskState*>(setup.platform.cpus)},
          interrupts_{setup.platform},
          due_of_(setup.tasks.size()) {
        std::vector<bool> has_custom(setup.domains.size());
        for (const PlacedTask& task : setup.tasks) {
            if (is_custom(task.scheduling.policy)) {
                has_custom[index_of(task.domain)] = true;
            }
        }
        for (const PlacedTask& task : setup.tasks) {
            state_.tasks.push_back(
                {.placed = &task,
                 .id = id_at<TaskId>(state_.tasks.size()),
                 .is_beside_custom = has_custom[index_of(task.domain)],
                 .reservation = task.scheduling.reservation.value_or(Reservation{})});
        }
        for (const auto make :
             {audit::make_lifecycle_check, audit::make_sharing_check, audit::make_bwi_check,
              audit::make_budget_check, audit::make_slice_check, audit::make_rt_throttling_check,
              audit::make_fair_server_check, audit::make_dispatch_check, audit::make_queue_check}) {
            checks_.push_back(make(state_));
        }
    }

    void record(const Event& event) {
        if (event.at < state_.now || event.at > Instant{state_.setup.duration}) {
            throw Broken{
                {"time order",
                 fmt::format("an event at {} is not between the last one, at {}, and the run's end",
                             to_string(event.at), to_string(state_.now)),
                 event.at}};
        }
        if (event.at > state_.now) {
            advance_to(event.at);
        }
        if (event.kind == EventKind::End) {
            check_end(event);
            return;
        }
        if (is_of_interrupts(event.kind)) {
            interrupts_.inspect(event);
            return;
        }
        TaskState& task = state_.tasks[index_of(event.task)];
        for (const auto& check : checks_) {
            check->inspect(event, task);
        }
        apply(event, task);
        apply_sharing(event, task);
        ending_ = ending_ || event.kind == EventKind::Unfinished || event.detail == Detail::Ended;
        changed_.push_back(&task);
    }

private:
    using Due = std::tuple<Instant, TaskId, const audit::Check*>;

    void advance_to(Instant next) {
        if (ending_) {
            throw Broken{{"time order", "the run goes on after it has ended", next}};
        }
        interrupts_.require_none_due_before(next);
        const std::vector<TaskState*> spared = tasks_spared_interrupts();
        changed_.insert(changed_.end(), spared.begin(), spared.end());
        std::ranges::sort(changed_);
        changed_.erase(std::unique(changed_.begin(), changed_.end()), changed_.end());
        for (const auto& check : checks_) {
            check->close_instant(changed_);
        }
        for (const TaskState* task : changed_) {
            Due& due = due_of_[index_of(task->id)];
            dues_.erase(due);
            due = {Instant::never(), task->id, nullptr};
            for (const auto& check : checks_) {
                if (const Instant at = check->next_due(*task); at < std::get<0>(due)) {
                    due = {at, task->id, check.get()};
                }
            }
            dues_.insert(due);
        }
        changed_.clear();
        if (!dues_.empty() && std::get<0>(*dues_.begin()) < next) {
            const auto [at, task, check] = *dues_.begin();
            const auto [rule, what] = check->overdue();
            throw Broken{{std::string{rule},
                          fmt::format("task {} {}",
                                      in_quotes(state_.setup.tasks[index_of(task)].name), what),
                          at}};
        }
        for (TaskState* task : spared) {
            task->spared += next - state_.now;
        }
        state_.now = next;
    }

    /// The tasks whose budgets do not drain from now on, since their CPUs run interrupts.
    std::vector<TaskState*> tasks_spared_interrupts() {
        std::vector<TaskState*> spared;
        for (const auto& [cpu, until] : interrupts_.busy_cpus()) {
            const TaskState* occupant = state_.occupants[index_of(cpu)];
            if (occupant != nullptr && state_.setup.platform.interrupt_accounting) {
                spared.push_back(&state_.tasks[index_of(occupant->id)]);
                spared.back()->spared_until = until;
            }
        }
        return spared;
    }

    void check_end(const Event& event) const {
        if (event.detail == Detail::Ended && event.at != Instant{state_.setup.duration}) {
            throw Broken{{"time order",
                          "the run ends before its duration of " + to_string(state_.setup.duration),
                          event.at}};
        }
        for (const TaskState& task : state_.tasks) {
            if (task.cpu || !task.jobs.empty()) {
                throw Broken{{"job order",
                              fmt::format("task {} is still on a CPU at the end, or has a job that "
                                          "is not accounted for",
                                          in_quotes(task.placed->name)),
                              event.at}};
            }
        }
    }

    std::uint64_t next_place(const Event& event, const TaskState& task) {
        if (!is_ordinary(task.policy())) {
            return ++places_;
        }
        std::uint64_t& last_round = last_rounds_[task.placed->domain];
        const bool ends_turn = event.kind != EventKind::Wake;
        last_round = ends_turn ? std::max(last_round, task.place) : last_round;
        return ends_turn ? task.place + 1 : std::max(last_round, task.place);
    }

    void apply(const Event& event, TaskState& task) {
        if (ends_job(event.kind)) {
            task.last_deadline = event.job->deadline;
            task.jobs.pop_front();
        }
        if (event.server && (event.kind != EventKind::Inherit || has_server(task.policy()))) {
            task.server = event.kind == EventKind::Unboost ? std::nullopt : event.server;
        }
        if (event.kind == EventKind::Wake || event.kind == EventKind::Yield ||
            event.kind == EventKind::Requeue) {
            task.place = next_place(event, task);
        }
        switch (event.kind) {
        case EventKind::Release:
            task.jobs.push_back(*event.job);
            ++task.released;
            break;
        case EventKind::Wake:
        case EventKind::Block:
            task.awake = event.kind == EventKind::Wake;
            task.woke_since_last_run = true;
            task.asleep_until = event.until;
            task.waking_until.reset();
            task.blocked_on = task.wanted;
            task.has_blocked_in_job =
                event.kind == EventKind::Block && event.detail != Detail::Idle;
            break;
        case EventKind::Waking:
            task.asleep_until.reset();
            task.waking_until = event.until;
            break;
        case EventKind::Run:
            task.cpu = task.last_cpu = event.cpu;
            task.woke_since_last_run = false;
            state_.occupants[index_of(*event.cpu)] = &task;
            break;
        case EventKind::Stop:
            task.cpu.reset();
            task.spared_until = {};
            state_.occupants[index_of(*event.cpu)] = nullptr;
            break;
        case EventKind::Throttle:
        case EventKind::Yield:
            task.throttled_until = event.until ? event.until : task.throttled_until;
            task.throttled = task.throttled_until.has_value();
            break;
        case EventKind::Resize:
            task.reservation.runtime = event.runtime;
            break;
        case EventKind::Replenish:
            task.throttled = false;
            task.throttled_until.reset();
            break;
        default:
            break;
        }
    }

    void apply_sharing(const Event& event, TaskState& task) {
        const bool is_of_lock =
            event.resource &&
            state_.setup.resources[index_of(*event.resource)].kind == ResourceKind::Lock;
        if (event.kind == EventKind::Await || event.kind == EventKind::Acquire ||
            event.kind == EventKind::Drop) {
            task.wanted = event.kind == EventKind::Await ? event.resource : std::nullopt;
            task.is_roused = false;
        }
        if (event.kind == EventKind::Acquire && is_of_lock) {
            task.held.push_back(*event.resource);
        } else if (event.kind == EventKind::Give && is_of_lock) {
            std::erase(task.held, *event.resource);
        } else if (event.kind == EventKind::Rouse && event.resource) {
            state_.tasks[index_of(*event.other)].is_roused = true;
            changed_.push_back(&state_.tasks[index_of(*event.other)]);
        } else if (event.kind == EventKind::Inherit || event.kind == EventKind::Restore) {
            inherit(event, task);
        } else if (event.kind == EventKind::Borrow || event.kind == EventKind::Repay) {
            task.host = event.kind == EventKind::Borrow ? event.other : std::nullopt;
        }
        settle_lent_priority(event, task);
    }

    void inherit(const Event& event, TaskState& task) {
        const TaskState* donor = event.other ? &state_.tasks[index_of(*event.other)] : nullptr;
        task.loan = donor != nullptr ? audit::loan_in(event, task, *donor) : nullptr;
        task.donor = event.other;
        task.inherited_priority =
            donor != nullptr && !event.server ? audit::priority_of(*donor) : 0;
        task.inherited_deadline.reset();
        if (donor != nullptr && event.server && !has_server(task.policy())) {
            task.inherited_deadline = event.server->deadline;
        }
    }

    void settle_lent_priority(const Event& event, TaskState& task) {
        int lent = task.inherited_deadline ? INT32_MAX : task.inherited_priority;
        for (const ResourceId lock : task.held) {
            lent = std::max(lent, state_.setup.resources[index_of(lock)].ceiling);
        }
        lent = lent > task.placed->scheduling.priority ? lent : 0;
        const int before = std::exchange(task.lent_priority, lent);
        const bool rejoins = event.kind == EventKind::Wake || event.kind == EventKind::Yield ||
                             (event.kind == EventKind::Requeue && !is_ordinary(task.policy()));
        if (lent < before) {
            task.lent_place = 0;
        } else if (lent > before || (lent > 0 && rejoins)) {
            task.lent_place = ++places_;
        }
    }

    audit::State state_;
    audit::InterruptCheck interrupts_;
    std::vector<std::unique_ptr<audit::Check>> checks_;
    std::vector<const TaskState*> changed_;
    std::set<Due> dues_;
    std::vector<Due> due_of_;
    std::uint64_t places_ = 0;
    std::map<DomainId, std::uint64_t> last_rounds_;
    bool ending_ = false;
};

Audit::Audit(const Setup& setup) : checks_{std::make_unique<Checks>(setup)} {}

Audit::~Audit() = default;

void Audit::record(const Event& event) {
    if (violation_) {
        return;
    }
    try {
        checks_->record(event);
        ++events_;
    } catch (const Broken& broken) {
        violation_ = broken.violation();
    }
}

}  // namespace cbsim
