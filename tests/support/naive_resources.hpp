#pragma once

#include "support/naive_policies.hpp"

namespace cbsim::test {

/// The locks, semaphores, conditions and barriers of docs/sharing.md, found by scanning the tasks.
class NaiveResources {
public:
    NaiveResources(NaiveMachine& machine, NaivePolicies& policies)
        : machine_{machine},
          policies_{policies},
          counts_(machine.setup.resources.size()),
          is_contended_(machine.setup.resources.size()) {}

    /// Returns whether the step is over.
    bool attempt(NaiveTask& task, const NaiveTask::Action& step) {
        task.wanted = step.resource;
        const bool is_over = perform(task, step, std::exchange(task.is_roused, false));
        task.wanted = is_over ? std::nullopt : task.wanted;
        return is_over;
    }

    /// Its job is dropped, so it leaves any queue and releases its locks.
    void withdraw(NaiveTask& task) {
        find_host(task);
        notify_borrower(task);
        task.wait = Wait::No;
        task.is_paused = task.is_roused = false;
        if (const auto id = task.wanted) {
            NaiveTask* before = first(*id);
            dequeue(task);
            task.wanted.reset();
            is_contended_[index_of(*id)] = true;
            note_first(*id, before);
            if (counts_[index_of(*id)] > 0 ||
                (resource(*id).kind == ResourceKind::Lock && holder(*id) == nullptr)) {
                rouse_first(task, *id);
            }
        }
        while (!task.locks.empty()) {
            unlock(task, task.locks.back());
        }
    }

    void work_out_inheritance(NaiveTask& task) {
        const NaiveTask* donor = nullptr;
        for (const ResourceId id : task.locks) {
            const NaiveTask* top = inherits(id) ? first(id) : nullptr;
            donor = top != nullptr && !top->closes_cycle &&
                            (donor == nullptr || top->queued < donor->queued)
                        ? top
                        : donor;
        }
        policies_.inherit(task, donor);
        if (task.queued && inherits(*task.wanted) && !task.closes_cycle &&
            task.queued->first != task.level()) {
            NaiveTask* before = first(*task.wanted);
            enqueue(task);
            note_first(*task.wanted,
                       before == &task && first(*task.wanted) == &task ? nullptr : before);
            if (holder(*task.wanted) == nullptr) {
                rouse_first(task, *task.wanted);
            }
        }
    }

    /// Its waiters under bwi are awake while it is.
    void note_wake_or_block(NaiveTask& task) {
        follow(task);
        find_host(task);
    }

    void note_on_cpu(NaiveTask& task) {
        find_host(task);
        if (task.wait == Wait::Lending) {
            notify_borrower(task);
        }
    }

    /// A waiter spins only while both it and the holder run.
    void note_off_cpu(NaiveTask& task) {
        notify_borrower(task);
        stop_spinning(&task);
        for (const ResourceId id : task.locks) {
            stop_spinning(first(id));
        }
        task.is_withdrawing = task.wait == Wait::GivenUp;
    }

    /// Each move to another waiter's CPU costs a switch.
    void find_host(NaiveTask& task) {
        const NaiveTask* lender = task.awake && task.cpu < 0 && task.wait != Wait::Lending
                                      ? running_lender(task)
                                      : nullptr;
        const auto host =
            lender != nullptr ? std::optional{std::pair{lender, lender->cpu}} : std::nullopt;
        if (std::exchange(task.host, host) != host && host && task.wait != Wait::GivenUp) {
            task.left += machine_.platform.switch_cost.ns();
        }
        task.has_just_worked_there = false;
    }

    /// Ends the step in which it only keeps its CPU.
    static void cut_short(NaiveTask& task) {
        task.left = 0;
        task.is_notified = true;
    }

private:
    using Wait = NaiveTask::Wait;

    [[nodiscard]] const Resource& resource(ResourceId id) const {
        return machine_.setup.resources[index_of(id)];
    }
    [[nodiscard]] bool inherits(ResourceId id) const {
        return resource(id).protocol == Protocol::Inherit;
    }
    [[nodiscard]] bool lends(ResourceId id) const { return resource(id).protocol == Protocol::Bwi; }

    [[nodiscard]] NaiveTask* holder(ResourceId id) const {
        const auto found = std::ranges::find_if(machine_.tasks, [&](const NaiveTask& task) {
            return std::ranges::count(task.locks, id) > 0;
        });
        return found == machine_.tasks.end() ? nullptr : &*found;
    }

    [[nodiscard]] std::vector<NaiveTask*> waiters(ResourceId id) const {
        std::vector<NaiveTask*> found;
        for (NaiveTask& task : machine_.tasks) {
            if (task.queued && task.wanted == id) {
                found.push_back(&task);
            }
        }
        std::ranges::sort(found, {}, &NaiveTask::queued);
        return found;
    }

    [[nodiscard]] NaiveTask* first(ResourceId id) const {
        return waiters(id).empty() ? nullptr : waiters(id).front();
    }

    [[nodiscard]] std::vector<NaiveTask*> lenders_of(const NaiveTask& task) const {
        std::vector<NaiveTask*> all;
        for (const ResourceId id : task.locks) {
            if (lends(id)) {
                std::ranges::copy(waiters(id), std::back_inserter(all));
            }
        }
        return all;
    }

    // NOLINTNEXTLINE(misc-no-recursion): a wait that would close a cycle does not lend.
    [[nodiscard]] const NaiveTask* running_lender(const NaiveTask& task) const {
        for (const NaiveTask* waiter : lenders_of(task)) {
            if (waiter->wait != Wait::Lending) {
                continue;
            }
            if (const NaiveTask* found = waiter->cpu >= 0 ? waiter : running_lender(*waiter)) {
                return found;
            }
        }
        return nullptr;
    }

    void notify_borrower(NaiveTask& task) const {
        NaiveTask* last = &task;
        while (last->wait == Wait::Lending) {
            last = holder(*last->wanted);
        }
        last->is_notified = last->is_notified || last != &task || running_lender(task) != nullptr;
    }

    void follow(const NaiveTask& task) {
        for (NaiveTask* waiter : lenders_of(task)) {
            if (task.awake && waiter->wait != Wait::Lending && !waiter->closes_cycle) {
                rouse(*waiter);
            } else if (!task.awake && waiter->wait == Wait::Lending) {
                waiter->wait = Wait::GivenUp;
                cut_short(*waiter);
            }
        }
    }

    static void stop_spinning(NaiveTask* task) {
        if (task != nullptr && task->wait == Wait::Spinning) {
            task->wait = Wait::GivenUp;
            cut_short(*task);
        }
    }

    bool perform(NaiveTask& task, const NaiveTask::Action& step, bool was_roused) {
        const ResourceId id = step.resource;
        if (step.kind == StepKind::Lock) {
            const bool has_it = lock(task, id);
            is_contended_[index_of(id)] = is_contended_[index_of(id)] || was_roused || !has_it;
            return has_it;
        }
        if (step.kind == StepKind::Unlock) {
            unlock(task, id);
            return true;
        }
        if (step.kind == StepKind::Wait && counts_[index_of(id)] > 0) {
            --counts_[index_of(id)];
            return true;
        }
        if (was_roused && step.kind != StepKind::Wait) {
            return true;
        }
        const bool opens =
            step.kind == StepKind::Barrier && waiters(id).size() + 1 == resource(id).users;
        if (!only_gives(step.kind) && !opens) {
            if (step.lock) {
                unlock(task, *step.lock);
            }
            enqueue(task);
            return false;
        }
        counts_[index_of(id)] += step.kind == StepKind::Post ? 1 : 0;
        do {
            rouse_first(task, id);
        } while (step.kind >= StepKind::Broadcast && first(id) != nullptr);
        return true;
    }

    void enqueue(NaiveTask& task) {
        const Urgency futex = is_ordered_by_deadline(task.policy) || lends(*task.wanted)
                                  ? Urgency{kByDeadline, 0}
                                  : task.own_level();
        task.queued = {inherits(*task.wanted) ? task.level() : futex, ++arrivals_};
    }

    static void dequeue(NaiveTask& task) {
        task.queued.reset();
        task.closes_cycle = false;
    }

    void rouse(NaiveTask& task) const {
        if (std::exchange(task.is_roused, true)) {
            return;
        }
        task.closes_cycle = false;
        task.sleeps_until = machine_.t;
        if (std::exchange(task.wait, Wait::No) != Wait::No) {
            cut_short(task);
        }
    }

    void rouse_first(NaiveTask& by, ResourceId id) {
        if (NaiveTask* task = first(id); task != nullptr && !task->is_roused) {
            by.needs_dispatch = true;
            rouse(*task);
            task->queued = inherits(id) ? task->queued : std::nullopt;
        }
    }

    void note_first(ResourceId id, NaiveTask* before) {
        if (inherits(id) && first(id) != before) {
            stop_spinning(before);
            if (holder(id) != nullptr) {
                holder(id)->is_stale = holder(id)->is_notified = true;
            }
        }
    }

    void follow_ceilings(NaiveTask& task, ResourceId changed) {
        if (resource(changed).protocol == Protocol::Ceiling) {
            task.ceiling = 0;
            for (const ResourceId id : task.locks) {
                task.ceiling = std::max(task.ceiling, resource(id).ceiling);
            }
            policies_.settle_lent_level(task);
        }
    }

    void take(NaiveTask& task, ResourceId id) {
        dequeue(task);
        task.locks.push_back(id);
        follow_ceilings(task, id);
    }

    bool lock(NaiveTask& task, ResourceId id) {
        if (holder(id) == &task) {
            return true;
        }
        const NaiveTask* top = first(id);
        const bool is_promised =
            inherits(id) && top != nullptr && top != &task && task.level() >= top->queued->first;
        if (holder(id) != nullptr || is_promised) {
            wait_for_lock(task, id);
            return false;
        }
        take(task, id);
        if (inherits(id) && first(id) != nullptr && task.ceiling > 0 &&
            task.level() == Urgency{-task.ceiling, 0}) {
            work_out_inheritance(task);
        }
        return true;
    }

    void wait_for_lock(NaiveTask& task, ResourceId id) {
        NaiveTask* before = first(id);
        if (!task.queued) {
            enqueue(task);
        }
        const NaiveTask* next = &task;
        do {
            next = next->queued && !next->closes_cycle ? holder(*next->wanted) : nullptr;
        } while (next != nullptr && next != &task);
        task.closes_cycle = task.closes_cycle || next == &task;
        note_first(id, before);
        if (inherits(id) && machine_.platform.rules == Rules::Linux && first(id) == &task &&
            holder(id) != nullptr && holder(id)->has_cpu()) {
            task.wait = Wait::Spinning;
        } else if (lends(id) && !task.closes_cycle && holder(id)->awake) {
            task.wait = Wait::Lending;
            find_host(task);
            notify_borrower(task);
        }
    }

    void unlock(NaiveTask& task, ResourceId id) {
        std::erase(task.locks, id);
        follow_ceilings(task, id);
        NaiveTask* next = first(id);
        task.needs_dispatch = task.needs_dispatch || resource(id).protocol == Protocol::Ceiling ||
                              (next != nullptr && resource(id).protocol != Protocol::None);
        if (lends(id)) {
            if (next != nullptr) {
                rouse(*next);
                take(*next, id);
                follow(*next);
                next->is_notified = true;
            }
            find_host(task);
            return;
        }
        if (inherits(id) && next != nullptr) {
            work_out_inheritance(task);
        }
        if (is_contended_[index_of(id)] || inherits(id)) {
            rouse_first(task, id);
        }
        is_contended_[index_of(id)] = false;
    }

    NaiveMachine& machine_;
    NaivePolicies& policies_;
    std::vector<Time> counts_;
    std::vector<bool> is_contended_;
    Time arrivals_ = 0;
};

}  // namespace cbsim::test
