// An instant is a series of rounds. Each belongs to the first domain in which something is due:
// its tasks are updated, the interrupted ones first, and then it dispatches once.

#include "support/naive_simulator.hpp"

#include "support/naive_comparison.hpp"
#include "support/naive_queues.hpp"
#include "support/naive_threads.hpp"

#include <stdexcept>

namespace cbsim::test {
namespace {

class Simulator {
public:
    explicit Simulator(const Plan& plan) : machine_{plan}, members_(plan.setup.domains.size()) {
        for (NaiveTask& task : machine_.tasks) {
            members_[index_of(task.placed->domain)].push_back(&task);
        }
        while (machine_.is_as_linux() && queues_.size() < members_.size()) {
            queues_.emplace_back(
                machine_, machine_.setup.domains[queues_.size()], members_[queues_.size()],
                NaiveQueues::Host{[this](NaiveTask& task, int cpu) { take_cpu(task, cpu); },
                                  [this](NaiveTask& task) { account_between_ticks(task); }});
        }
    }

    [[nodiscard]] const NaiveMachine& machine() const { return machine_; }

    void settle_instant() {
        begin_instant();
        for (std::size_t domain = 0; domain < members_.size();) {
            domain = take_round(domain) ? 0 : domain + 1;
        }
    }

    void run_a_nanosecond() {
        std::vector<bool> served(machine_.fair_servers.size());
        take_interrupts();
        for (NaiveTask& task : machine_.tasks) {
            const int cpu = task.host ? task.host->second : task.cpu;
            task.left -= task.has_cpu() && !machine_.runs_interrupt(cpu) ? 1 : 0;
            task.has_just_worked_there = task.host.has_value();
            if (task.cpu >= 0) {
                charge(task);
            }
            if (task.cpu >= 0 && task.is_fair()) {
                served[static_cast<std::size_t>(task.home)] = true;
            }
        }
        for (std::size_t cpu = 0; cpu < served.size(); ++cpu) {
            NaiveFairServer& fair = machine_.fair_servers[cpu];
            if (served[cpu] || (machine_.is_as_linux() && machine_.occupants[cpu] == nullptr &&
                                fair.phase != NaiveFairServer::Serving)) {
                fair.serve(machine_.t);
            }
        }
        for (Time& work : machine_.interrupt_work) {
            work = std::max<Time>(work - 1, 0);
        }
        ++machine_.t;
    }

private:
    NaiveQueues& queues_of(const NaiveTask& task) { return queues_[index_of(task.placed->domain)]; }
    void notice(NaiveTask& task, bool woke = false) {
        if (machine_.is_as_linux()) {
            queues_of(task).notice(task, woke);
        }
    }

    void take_interrupts() {
        for (std::size_t cpu = 0; cpu < machine_.interrupts.size(); ++cpu) {
            for (InterruptSource& source : machine_.interrupts[cpu]) {
                machine_.interrupt_work[cpu] +=
                    source.due().ns() == machine_.t ? source.take().ns() : 0;
            }
        }
    }

    /// Draws the latency of a task that is due to wake, and returns whether that is over.
    bool is_ready(NaiveTask& task) const {
        const bool at_once =
            machine_.is_late(task) || task.is_abandoned ||
            (task.wanted &&
             machine_.setup.resources[index_of(*task.wanted)].protocol == Protocol::Bwi);
        task.ready_at =
            task.ready_at || at_once ? machine_.t : machine_.t + task.latencies.next().ns();
        task.ready_at = task.ready_at > machine_.t ? task.ready_at : std::nullopt;
        return !task.ready_at;
    }

    void charge(NaiveTask& task) {
        const Time tick = std::max<Time>(machine_.platform.tick.ns(), 1);
        if (task.server &&
            !(machine_.platform.interrupt_accounting && machine_.runs_interrupt(task.cpu))) {
            const auto [price, unit] = task.price;
            task.server->q -= (task.fraction_owed + price) / unit;
            task.fraction_owed = (task.fraction_owed + price) % unit;
        }
        --task.borrowed_q;
        if (task.policy == Policy::Other) {
            ++task.slice_used;
        } else {
            task.slice_used +=
                task.policy == Policy::RoundRobin && (machine_.t + 1) % tick == 0 ? tick : 0;
            ++machine_.rt_counts[static_cast<std::size_t>(task.cpu)];
        }
    }

    void begin_instant() {
        const Platform& platform = machine_.platform;
        for (Time& count : machine_.rt_counts) {
            count -= throttles_rt(platform) && machine_.is_multiple_of(platform.rt_period)
                         ? std::min(count, platform.rt_runtime->ns())
                         : 0;
        }
        for (NaiveFairServer& fair : machine_.fair_servers) {
            fair.step_in_if_due(machine_.t);
        }
        for (NaiveTask& task : machine_.tasks) {
            task.is_interrupted = task.cpu >= 0 && (task.left == 0 || policies_.must_stop(task));
            task.is_notified = policies_.is_outdated(task);
            for (auto work = task.jobs.begin();
                 work != task.jobs.end() && work->job.release.ns() <= machine_.t; ++work) {
                task.is_notified = task.is_notified || work->job.release.ns() == machine_.t;
            }
        }
    }

    [[nodiscard]] bool is_due(const NaiveTask& task) const {
        return task.is_notified || task.wakes_at(machine_.t) || machine_.is_late(task) ||
               (task.host && task.left == 0) || policies_.has_alarm(task);
    }

    /// Returns false if nothing is due in the domain.
    bool take_round(std::size_t domain) {
        const std::vector<NaiveTask*>& members = members_[domain];
        const auto update_first = [&](auto test) {
            const auto found =
                std::ranges::find_if(members, [&](const NaiveTask* task) { return test(*task); });
            if (found != members.end()) {
                update(**found);
            }
            return found != members.end();
        };
        bool was_due = false;
        while (update_first([](const NaiveTask& task) { return task.is_interrupted; }) ||
               update_first([&](const NaiveTask& task) { return is_due(task); })) {
            was_due = true;
        }
        if (!was_due) {
            return false;
        }
        while (update_first([&](const NaiveTask& task) { return policies_.is_outdated(task); })) {
        }
        for (NaiveTask* task : members) {
            if (task->is_paused) {
                update(*task);
            }
        }
        for (NaiveTask* task : members) {
            if (std::exchange(task->is_paused, false)) {
                NaiveResources::cut_short(*task);
            }
        }
        if (machine_.t < machine_.setup.duration.ns()) {
            dispatch(domain);
        }
        return true;
    }

    void update(NaiveTask& task) { task.cpu >= 0 ? update_running(task) : update_off_cpu(task); }

    void review(NaiveTask& task) {
        task.is_notified = task.is_withdrawing = false;
        resources_.find_host(task);
        policies_.review(task);
        if (std::exchange(task.is_stale, false)) {
            resources_.work_out_inheritance(task);
        }
        policies_.review_loan(task);
    }

    void update_running(NaiveTask& task) {
        policies_.book_time(task);
        if (machine_.is_late(task) && task.left > 0) {
            threads_.abandon(task);
        }
        if (task.left == 0) {
            threads_.proceed(task);
        }
        review(task);
        run_on_or_stop(task);
    }

    // A step that ends at the very deadline is left to end, on a waiter's CPU too.
    void update_off_cpu(NaiveTask& task) {
        const bool would_be_woken = !task.awake && !task.is_throttled();
        const Urgency old_level = task.level();
        if (machine_.is_late(task) && !task.wakes_at(machine_.t) &&
            !(task.has_just_worked_there && task.left == 0)) {
            threads_.abandon(task);
        }
        review(task);
        if (task.wakes_at(machine_.t) && is_ready(task)) {
            if (machine_.is_as_linux()) {
                queues_of(task).place(task, old_level);
            }
            policies_.wake(task);
            resources_.note_wake_or_block(task);
            threads_.proceed(task);
        } else if (task.awake && task.left == 0 &&
                   (!task.is_throttled() || task.is_abandoned || task.host)) {
            threads_.proceed(task);
        }
        notice(task, would_be_woken);
    }

    void account_between_ticks(NaiveTask& task) {
        if (machine_.platform.tick > 0_ns && !is_entered(task.cpu)) {
            policies_.book_time(task);
            policies_.account(task);
            run_on_or_stop(task);
        }
    }

    void run_on_or_stop(NaiveTask& task) {
        if (task.could_run()) {
            run_on(task);
        } else {
            stop(task);
        }
        notice(task);
    }

    void run_on(NaiveTask& task) {
        task.is_interrupted = task.left == 0;
        policies_.plan_rt_check(task);
    }

    void stop(NaiveTask& task) {
        machine_.occupant(std::exchange(task.cpu, -1)) = nullptr;
        task.is_interrupted = false;
        policies_.leave_cpu(task);
        resources_.note_off_cpu(task);
    }

    void start(NaiveTask& task) {
        const Platform& platform = machine_.platform;
        resources_.note_on_cpu(task);
        task.left +=
            platform.switch_cost.ns() +
            (std::exchange(task.just_woke, false) ? platform.wakeup_cost.ns() : 0) +
            (task.last_cpu >= 0 && task.last_cpu != task.cpu ? platform.migration_cost.ns() : 0);
        task.last_cpu = task.cpu;
        if (machine_.is_as_linux()) {
            queues_of(task).notice_start(task);
        }
        task.home = task.policy == Policy::Other ? task.home : task.cpu;
        task.price = policies_.price_of(task);
        run_on(task);
    }

    /// Of the CPUs that `allowed` passes: an idle one, or that of the weakest less urgent task.
    template <class Allowed>
    int easiest_cpu(const NaiveTask& task, Allowed allowed) {
        int easiest = -1;
        const NaiveTask* weakest = nullptr;
        for (const CpuId id : machine_.cpus_of(task)) {
            const int cpu = static_cast<int>(id);
            const NaiveTask* rival = machine_.occupant(cpu);
            if (!task.may_use(cpu) || !allowed(cpu)) {
                continue;
            }
            if (rival == nullptr) {
                return cpu;
            }
            if (rival->urgency() > task.urgency() &&
                (weakest == nullptr ||
                 std::pair{rival->urgency(), rival} > std::pair{weakest->urgency(), weakest})) {
                weakest = rival;
                easiest = cpu;
            }
        }
        return easiest;
    }

    /// Under Linux's dispatch, only of those that share what the CPUs' own queues leave.
    NaiveTask* most_urgent_waiting(std::size_t domain) {
        NaiveTask* best = nullptr;
        for (NaiveTask* task : members_[domain]) {
            if (task->cpu < 0 && task->could_run() &&
                (!machine_.is_as_linux() || task->urgency().first == 0) &&
                (best == nullptr || task->urgency() < best->urgency()) &&
                easiest_cpu(*task, [](int /*cpu*/) { return true; }) >= 0) {
                best = task;
            }
        }
        return best;
    }

    [[nodiscard]] bool is_entered(int cpu) const { return std::ranges::count(entered_, cpu) > 0; }

    void seat(NaiveTask& task, int cpu) {
        task.cpu = cpu;
        machine_.occupant(cpu) = &task;
    }

    void take_cpu(NaiveTask& task, int cpu) {
        if (NaiveTask* victim = machine_.occupant(cpu)) {
            is_entered(cpu) ? void(victim->cpu = -1) : stop(*victim);
            if (machine_.is_as_linux()) {
                queues_of(*victim).notice_preemption(*victim);
            }
        }
        seat(task, cpu);
        if (!is_entered(cpu)) {
            entered_.push_back(cpu);
        }
    }

    void dispatch(std::size_t domain) {
        if (machine_.is_as_linux()) {
            queues_[domain].dispatch();
        }
        while (NaiveTask* task = most_urgent_waiting(domain)) {
            const auto accepts = [&](int cpu) { return !machine_.is_rt_throttled(*task, cpu); };
            const int chosen = task->last_cpu >= 0 && machine_.occupant(task->last_cpu) == nullptr
                                   ? task->last_cpu
                                   : easiest_cpu(*task, [](int /*cpu*/) { return true; });
            if (const int cpu = accepts(chosen) ? chosen : easiest_cpu(*task, accepts); cpu >= 0) {
                take_cpu(*task, cpu);
                notice(*task);
            } else {
                task->parked_on = chosen;
            }
        }
        std::vector<NaiveTask*> entrants;
        for (const int cpu : std::exchange(entered_, {})) {
            entrants.push_back(machine_.occupant(cpu));
        }
        if (may_trade_cpus(domain)) {
            trade_cpus(entrants);
        }
        for (NaiveTask* task : entrants) {
            start(*task);
        }
    }

    [[nodiscard]] bool may_trade_cpus(std::size_t domain) const {
        return !machine_.is_as_linux() &&
               std::ranges::none_of(machine_.tasks, [&](const NaiveTask& task) {
                   return !task.placed->cpus.empty() ||
                          (index_of(task.placed->domain) == domain && has_priority(task.policy) &&
                           throttles_rt(machine_.platform));
               });
    }

    void trade_cpus(const std::vector<NaiveTask*>& entrants) {
        for (NaiveTask* task : entrants) {
            for (NaiveTask* other : entrants) {
                if (other->cpu == task->last_cpu && other->cpu != other->last_cpu) {
                    seat(*other, task->cpu);
                    seat(*task, task->last_cpu);
                }
            }
        }
    }

    NaiveMachine machine_;
    NaivePolicies policies_{machine_};
    NaiveResources resources_{machine_, policies_};
    NaiveThreads threads_{machine_, policies_, resources_};
    // By domain. It has queues under Linux's dispatch only.
    std::vector<std::vector<NaiveTask*>> members_;
    std::vector<NaiveQueues> queues_;
    /// The CPUs that this dispatch has given to a task, which has not started yet.
    std::vector<int> entered_;
};

}  // namespace

std::optional<std::string> difference_from_naive(const Plan& plan, std::span<const Event> events) {
    if (std::ranges::any_of(plan.setup.tasks, [](const PlacedTask& task) {
            return task.self_paced || is_adaptive(task.scheduling) ||
                   is_custom(task.scheduling.policy);
        })) {
        throw std::invalid_argument{
            "the naive simulator has no phases, adaptive reservations or registered policies"};
    }
    Simulator naive{plan};
    const NaiveMachine& machine = naive.machine();
    TracedSchedule traced{plan.setup};
    for (auto event = events.begin(); machine.t <= plan.setup.duration.ns();
         naive.run_a_nanosecond()) {
        naive.settle_instant();
        for (; event != events.end() && event->at.ns() == machine.t; ++event) {
            traced.apply(*event);
        }
        if (const auto difference = traced.difference_from(machine)) {
            return "at " + std::to_string(machine.t) + " ns " + *difference;
        }
    }
    return std::nullopt;
}

}  // namespace cbsim::test
