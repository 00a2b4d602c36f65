#pragma once

#include "support/naive_party.hpp"

namespace cbsim::test {

/// The locks, semaphores, conditions and barriers of docs/sharing.md, found by scanning the tasks.
class NaiveResources {
public:
    NaiveResources(const Setup& setup, std::vector<NaiveParty>& tasks, const Time& now)
        : setup_{setup},
          tasks_{tasks},
          t_{now},
          counts_(setup.resources.size()),
          is_contended_(setup.resources.size()) {}

    /// Returns whether the step is over.
    bool attempt(NaiveParty& task, const Step& step) {
        const ResourceId id = step.resource;
        const bool was_roused = std::exchange(task.is_roused, false);
        task.wanted = id;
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
        const bool opens = step.kind == StepKind::Barrier &&
                           waiters(id).size() + 1 == setup_.resources[index_of(id)].users;
        if (!only_gives(step.kind) && !opens) {
            enqueue(task);
            return false;
        }
        counts_[index_of(id)] += step.kind == StepKind::Post ? 1 : 0;
        do {
            rouse_first(task, id);
        } while (step.kind >= StepKind::Broadcast && first(id) != nullptr);
        return true;
    }

    void work_out_inheritance(NaiveParty& task) {
        const NaiveParty* donor = nullptr;
        for (const ResourceId id : task.locks) {
            const NaiveParty* top = protocol(id) == Protocol::Inherit ? first(id) : nullptr;
            donor = top != nullptr && !top->closes_cycle &&
                            (donor == nullptr || top->queued < donor->queued)
                        ? top
                        : donor;
        }
        task.inherit_from(donor, t_);
        if (task.queued && protocol(*task.wanted) == Protocol::Inherit && !task.closes_cycle &&
            task.queued->first != task.level()) {
            const NaiveParty* before = first(*task.wanted);
            enqueue(task);
            note_first(*task.wanted,
                       before == &task && first(*task.wanted) == &task ? nullptr : before);
            if (holder(*task.wanted) == nullptr) {
                rouse_first(task, *task.wanted);
            }
        }
    }

    /// Its waiters under bwi are awake while it is.
    void follow(NaiveParty& task) {
        for (NaiveParty* waiter : lenders_of(task)) {
            if (task.awake && !waiter->lends && !waiter->closes_cycle) {
                rouse(*waiter);
            } else if (!task.awake && std::exchange(waiter->lends, false)) {
                waiter->gave_up = waiter->is_due = true;
            }
        }
    }

    /// Whether a task whose chain of locks ends at this one has a CPU.
    [[nodiscard]] bool is_lent_a_cpu(const NaiveParty& task) const {
        return task.awake && task.cpu < 0 && !task.lends &&
               std::ranges::any_of(tasks_, [&](const NaiveParty& other) {
                   const NaiveParty* last = &other;
                   while (last->lends) {
                       last = holder(*last->wanted);
                   }
                   return other.cpu >= 0 && last == &task;
               });
    }

private:
    [[nodiscard]] Protocol protocol(ResourceId id) const {
        return setup_.resources[index_of(id)].protocol;
    }

    [[nodiscard]] NaiveParty* holder(ResourceId id) const {
        const auto found = std::ranges::find_if(
            tasks_, [&](const NaiveParty& task) { return std::ranges::count(task.locks, id) > 0; });
        return found == tasks_.end() ? nullptr : &*found;
    }

    [[nodiscard]] std::vector<NaiveParty*> waiters(ResourceId id) const {
        std::vector<NaiveParty*> found;
        for (NaiveParty& task : tasks_) {
            if (task.queued && task.wanted == id) {
                found.push_back(&task);
            }
        }
        std::ranges::sort(found, {}, &NaiveParty::queued);
        return found;
    }

    [[nodiscard]] NaiveParty* first(ResourceId id) const {
        return waiters(id).empty() ? nullptr : waiters(id).front();
    }

    [[nodiscard]] std::vector<NaiveParty*> lenders_of(const NaiveParty& task) const {
        std::vector<NaiveParty*> all;
        for (const ResourceId id : task.locks) {
            if (protocol(id) == Protocol::Bwi) {
                std::ranges::copy(waiters(id), std::back_inserter(all));
            }
        }
        return all;
    }

    void enqueue(NaiveParty& task) {
        const Protocol kind = protocol(*task.wanted);
        const NaiveParty::Level futex =
            task.server || kind == Protocol::Bwi ? NaiveParty::Level{} : task.own_level();
        task.queued = {kind == Protocol::Inherit ? task.level() : futex, ++arrivals_};
    }

    void rouse(NaiveParty& task) const {
        if (!std::exchange(task.is_roused, true)) {
            task.closes_cycle = task.lends = task.gave_up = false;
            task.sleeps_until = t_;
            task.is_due = true;
        }
    }

    void rouse_first(NaiveParty& by, ResourceId id) {
        if (NaiveParty* task = first(id); task != nullptr && !task->is_roused) {
            by.needs_dispatch = true;
            rouse(*task);
            task->queued = protocol(id) == Protocol::Inherit ? task->queued : std::nullopt;
        }
    }

    void note_first(ResourceId id, const NaiveParty* before) {
        if (protocol(id) == Protocol::Inherit && first(id) != before && holder(id) != nullptr) {
            holder(id)->is_stale = holder(id)->is_due = true;
        }
    }

    void settle_ceiling(NaiveParty& task) const {
        task.ceiling = 0;
        for (const ResourceId id : task.locks) {
            task.ceiling = std::max(task.ceiling, setup_.resources[index_of(id)].ceiling);
        }
        task.settle_level();
    }

    void take(NaiveParty& task, ResourceId id) const {
        task.queued.reset();
        task.closes_cycle = false;
        task.locks.push_back(id);
        settle_ceiling(task);
    }

    bool lock(NaiveParty& task, ResourceId id) {
        if (holder(id) == &task) {
            return true;
        }
        const NaiveParty* before = first(id);
        const bool is_promised = protocol(id) == Protocol::Inherit && before != nullptr &&
                                 before != &task && task.level() >= before->queued->first;
        if (holder(id) == nullptr && !is_promised) {
            take(task, id);
            if (protocol(id) == Protocol::Inherit && first(id) != nullptr &&
                task.level() == NaiveParty::Level{1, -task.ceiling}) {
                work_out_inheritance(task);
            }
            return true;
        }
        if (!task.queued) {
            enqueue(task);
        }
        const NaiveParty* next = &task;
        do {
            next = next->queued && !next->closes_cycle ? holder(*next->wanted) : nullptr;
        } while (next != nullptr && next != &task);
        task.closes_cycle = task.closes_cycle || next == &task;
        note_first(id, before);
        task.lends = protocol(id) == Protocol::Bwi && !task.closes_cycle && holder(id)->awake;
        return false;
    }

    void unlock(NaiveParty& task, ResourceId id) {
        std::erase(task.locks, id);
        settle_ceiling(task);
        NaiveParty* next = first(id);
        task.needs_dispatch = task.needs_dispatch || protocol(id) == Protocol::Ceiling ||
                              (next != nullptr && protocol(id) != Protocol::None);
        if (protocol(id) == Protocol::Bwi) {
            if (next != nullptr) {
                rouse(*next);
                take(*next, id);
                follow(*next);
            }
            task.borrows = is_lent_a_cpu(task);
            return;
        }
        if (protocol(id) == Protocol::Inherit && next != nullptr) {
            work_out_inheritance(task);
        }
        if (is_contended_[index_of(id)] || protocol(id) == Protocol::Inherit) {
            rouse_first(task, id);
        }
        is_contended_[index_of(id)] = false;
    }

    const Setup& setup_;
    std::vector<NaiveParty>& tasks_;
    const Time& t_;
    std::vector<Time> counts_;
    std::vector<bool> is_contended_;
    Time arrivals_ = 0;
};

}  // namespace cbsim::test
