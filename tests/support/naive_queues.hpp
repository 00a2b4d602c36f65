#pragma once

#include "support/naive_machine.hpp"

#include <functional>
#include <set>
#include <tuple>

namespace cbsim::test {

/// Linux's dispatch for one domain, from docs/linux.md, with every queue found by a search.
class NaiveQueues {
public:
    /// What it needs of the machine.
    struct Host {
        /// Gives the task the CPU, and takes any other off it.
        std::function<void(NaiveTask&, int)> take_cpu;
        /// An accounting point for a running task.
        std::function<void(NaiveTask&)> account;
    };

    NaiveQueues(const NaiveMachine& machine, const CpuList& cpus,
                const std::vector<NaiveTask*>& tasks, Host host)
        : machine_{machine}, host_{std::move(host)} {
        for (const CpuId cpu : cpus) {
            cpus_.push_back({static_cast<int>(cpu)});
        }
        for (NaiveTask* task : tasks) {
            const std::size_t choices =
                task->placed->cpus.empty() ? cpus.size() : task->placed->cpus.size();
            follow_class(entries_.emplace_back(Entry{task, task->home, choices > 1}));
        }
    }

    /// Before the task wakes, with the level that it had until then.
    void place(NaiveTask& task, Urgency level) {
        Entry& entry = entry_of(task);
        follow_class(entry);
        const Entry* rival = current(entry.cpu);
        if (entry.may_move && rival != nullptr &&
            is_deadline(rival->level()) == is_deadline(level) &&
            (!rival->may_move || rival->level() <= level)) {
            entry.cpu = entry.own_cpu = target(entry, level).value_or(entry.cpu);
        }
    }

    /// Takes note of what has become of the task. `woke` is false if it was throttled until now.
    void notice(NaiveTask& task, bool woke = false) {
        Entry& entry = entry_of(task);
        const std::optional<Urgency> was = entry.urgency;
        const int ran_on = std::exchange(entry.running_on, task.cpu);
        entry.urgency.reset();
        if (task.could_run() && task.urgency().first < 0) {
            entry.urgency = task.urgency();
        }
        if (entry.urgency == was && (ran_on >= 0 || !was || entry.is_fair == task.is_fair())) {
            follow_class(entry);
            return;
        }
        entry.order = ++joined_;
        const bool was_fair = entry.is_fair;
        follow_class(entry);
        if (ran_on >= 0) {
            cpu_at(ran_on).must_schedule = true;
            if (!was_fair) {
                ask_for_pulls(entry, *was, cpu_at(ran_on));
            }
        } else if (entry.urgency) {
            notice_arrival(entry, woke);
        }
    }

    void notice_start(const NaiveTask& task) { entry_of(task).own_cpu = task.cpu; }

    /// The task has lost its CPU to another.
    void notice_preemption(NaiveTask& task) {
        Entry& entry = entry_of(task);
        entry.running_on = -1;
        if (entry.urgency && (!task.could_run() || task.urgency() != entry.urgency)) {
            entry.urgency = task.could_run() ? std::optional{task.urgency()} : std::nullopt;
            entry.order = ++joined_;
        }
        follow_class(entry);
        if (entry.urgency && entry.is_fair) {
            notice_arrival(entry, false);
        }
    }

    void dispatch() {
        for (const auto& [cpu, deadlines, once] : std::exchange(pushes_, {})) {
            while (push(cpu, deadlines) && !once) {
            }
        }
        for (auto cpu = cpus_.begin();
             (cpu = std::ranges::find(cpus_, true, &Cpu::must_schedule)) != cpus_.end();) {
            schedule(*cpu);
        }
    }

private:
    struct Entry {
        NaiveTask* task;
        /// Where it last ran or migrated to.
        int own_cpu;
        bool has_several_cpus;
        /// That of its queue.
        int cpu = own_cpu;
        bool is_fair = false;
        bool may_move = false;
        /// Empty unless it is on a queue.
        std::optional<Urgency> urgency;
        Time order = 0;
        int running_on = -1;

        [[nodiscard]] Urgency level() const { return level_of(*urgency); }
        [[nodiscard]] auto key() const { return std::pair{level(), order}; }
    };
    struct Cpu {
        int id;
        bool must_schedule = false;
        bool pulls_deadlines = false;
        Urgency pulls_below = kNoUrgency;
        /// The classes of the tasks that woke here and were not pushed; true is for deadlines.
        std::set<bool, std::greater<>> owes_push{};
    };

    /// A fair server keeps to its CPU. A task that inherits moves as any real-time task does.
    static void follow_class(Entry& entry) {
        entry.is_fair = entry.task->is_fair();
        entry.may_move = entry.has_several_cpus && !entry.is_fair;
        entry.cpu = entry.task->boost ? entry.task->home : entry.own_cpu;
    }

    Entry& entry_of(const NaiveTask& task) {
        return *std::ranges::find(entries_, &task, &Entry::task);
    }
    Cpu& cpu_at(int id) { return *std::ranges::find(cpus_, id, &Cpu::id); }

    Entry* current(int cpu) {
        const auto found = std::ranges::find_if(
            entries_, [&](const Entry& one) { return one.urgency && one.running_on == cpu; });
        return found == entries_.end() ? nullptr : &*found;
    }
    Urgency current_level(int cpu) { return current(cpu) ? current(cpu)->level() : kNoUrgency; }

    Entry* first_waiting(int cpu, const std::function<bool(const Entry&)>& passes) {
        Entry* first = nullptr;
        for (Entry& one : entries_) {
            if (one.urgency && one.running_on < 0 && one.cpu == cpu && passes(one) &&
                (first == nullptr || one.key() < first->key())) {
                first = &one;
            }
        }
        return first;
    }
    Entry* first_waiting(int cpu) {
        return first_waiting(cpu, [](const Entry& /*any*/) { return true; });
    }
    Urgency top(int cpu) {
        return std::min(current_level(cpu),
                        first_waiting(cpu) ? first_waiting(cpu)->level() : kNoUrgency);
    }

    std::optional<int> target(const Entry& entry, const Urgency& level) {
        std::vector<Cpu> from_own = cpus_;
        std::rotate(from_own.begin(), std::ranges::find(from_own, entry.cpu, &Cpu::id),
                    from_own.end());
        std::erase_if(from_own, [&](const Cpu& cpu) {
            return (!entry.task->may_use(cpu.id) &&
                    !(is_deadline(level) && is_deadline(top(cpu.id)))) ||
                   machine_.is_rt_throttled(*entry.task, cpu.id);
        });
        const auto best = std::ranges::max_element(from_own, {}, [&](const Cpu& cpu) {
            return is_deadline(level) && !is_deadline(top(cpu.id)) ? kNoUrgency : top(cpu.id);
        });
        return best != from_own.end() && entry.task->may_use(best->id) && level < top(best->id)
                   ? std::optional{best->id}
                   : std::nullopt;
    }

    void ask_for_pulls(Entry& entry, const Urgency& was, Cpu& cpu) const {
        const NaiveTask& task = *entry.task;
        const bool was_late =
            task.cpu >= 0 && task.policy == Policy::Deadline &&
            was.second - task.server->deadline + task.server->period <= machine_.t - 1000;
        cpu.pulls_deadlines = cpu.pulls_deadlines || (is_deadline(was) && !was_late);
        const bool has_fallen =
            !is_deadline(task.urgency()) && level_of(was) < level_of(task.urgency());
        entry.order = has_fallen ? -entry.order : entry.order;
        cpu.pulls_below = task.cpu < 0 || has_fallen ? level_of(was) : cpu.pulls_below;
    }

    void notice_arrival(Entry& entry, bool woke) {
        const std::optional<Urgency> own = std::exchange(entry.urgency, std::nullopt);
        const Urgency level = level_of(*own);
        Cpu& cpu = cpu_at(entry.cpu);
        const auto can_go = [&](const Entry& one) { return one.may_move && target(one, level); };
        if (level < current_level(cpu.id)) {
            cpu.must_schedule = true;
        } else if (woke && cpu.must_schedule) {
            cpu.owes_push.insert(is_deadline(level));
        } else if (woke) {
            if (!is_deadline(level) && level == current_level(cpu.id) && can_go(*current(cpu.id)) &&
                !can_go(entry)) {
                entry.order = -entry.order;
                cpu.must_schedule = true;
            } else if (entry.may_move) {
                pushes_.emplace_back(cpu.id, is_deadline(level), false);
            }
        }
        if (!woke && is_deadline(level) && !entry.is_fair) {
            pushes_.emplace_back(cpu.id, true, true);
        }
        entry.urgency = own;
    }

    void schedule(Cpu& cpu) {
        const Cpu asked = cpu;
        if (asked.pulls_deadlines) {
            pull(cpu.id, true);
        }
        if (asked.pulls_below < top(cpu.id) && !is_deadline(top(cpu.id))) {
            pull(cpu.id, false);
        }
        cpu = {cpu.id};
        for (Entry* next = nullptr;
             (next = first_waiting(cpu.id)) != nullptr &&
             (current(cpu.id) == nullptr || next->key() < current(cpu.id)->key());) {
            if (machine_.is_rt_throttled(*next->task, cpu.id)) {
                next->task->parked_on = cpu.id;
                next->urgency.reset();
                continue;
            }
            next->running_on = INT32_MAX;
            host_.take_cpu(*next->task, cpu.id);
            next->running_on = cpu.id;
            while (!next->is_fair && push(cpu.id, is_deadline(next->level()))) {
            }
            return;
        }
        for (const bool deadlines : asked.owes_push) {
            while (push(cpu.id, deadlines)) {
            }
        }
    }

    bool push(int cpu, bool deadlines) {
        Entry* entry = first_waiting(cpu, [&](const Entry& one) {
            return one.may_move && is_deadline(one.level()) == deadlines;
        });
        if (entry == nullptr ||
            (entry->level() < current_level(cpu) &&
             (!deadlines || (is_deadline(current_level(cpu)) && current(cpu)->may_move)))) {
            return false;
        }
        const auto to = target(*entry, entry->level());
        if (to) {
            move(*entry, *to);
        }
        return to.has_value();
    }

    void pull(int cpu, bool deadlines) {
        for (const Cpu& from : cpus_) {
            Entry* entry = first_waiting(from.id, [&](const Entry& one) {
                return one.may_move && is_deadline(one.level()) == deadlines &&
                       one.task->may_use(cpu);
            });
            if (entry != nullptr && entry->level() < top(cpu) &&
                entry->level() >= current_level(from.id) &&
                !machine_.is_rt_throttled(*entry->task, cpu)) {
                move(*entry, cpu);
            }
        }
    }

    void move(Entry& entry, int to) {
        if (Entry* running = current(entry.cpu); running != nullptr && is_deadline(entry.level())) {
            host_.account(*running->task);
        }
        entry.cpu = entry.own_cpu = to;
        entry.order = ++joined_;
        if (auto& server = entry.task->server; entry.task->policy == Policy::Deadline &&
                                               !entry.task->loan && server->d < machine_.t &&
                                               machine_.t < server->period_end()) {
            server->q = 0;
            server->throttled = true;
            entry.urgency.reset();
        }
        cpu_at(to).must_schedule = true;
    }

    const NaiveMachine& machine_;
    Host host_;
    std::vector<Cpu> cpus_;
    std::vector<Entry> entries_;
    /// The CPU, whether it is of deadline tasks, and whether it is one try.
    std::vector<std::tuple<int, bool, bool>> pushes_;
    Time joined_ = 0;
};

}  // namespace cbsim::test
