#include "support/naive_simulator.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "support/naive_queues.hpp"

#include <numeric>
#include <stdexcept>

namespace cbsim::test {
namespace {

class Machine {
public:
    explicit Machine(const Plan& plan)
        : setup_{plan.setup},
          platform_{plan.setup.platform},
          rounds_(setup_.domains.size()),
          occupants_(platform_.cpus, -1),
          rt_counts_(platform_.cpus),
          fair_(platform_.cpus, {.runtime = platform_.fair_server_runtime.ns(),
                                 .period = platform_.fair_server_period.ns()}) {
        for (std::size_t index = 0; index < setup_.tasks.size(); ++index) {
            NaiveTask task{plan, index, places_, rounds_[index_of(setup_.tasks[index].domain)]};
            const CpuList& cpus = cpus_of(task);
            const auto peers = std::ranges::count_if(tasks_, [&](const NaiveTask& other) {
                return (is_as_linux() || other.policy == task.policy) &&
                       other.placed->domain == task.placed->domain;
            });
            task.home = static_cast<int>(cpus[static_cast<std::size_t>(peers) % cpus.size()]);
            if (const CpuList& mask = task.placed->cpus; !task.may_use(task.home)) {
                task.home = static_cast<int>(mask[static_cast<std::size_t>(peers) % mask.size()]);
            }
            tasks_.push_back(std::move(task));
        }
        while (is_as_linux() && queues_.size() < setup_.domains.size()) {
            add_queues(id_at<DomainId>(queues_.size()));
        }
    }

    Schedule run() {
        Schedule schedule;
        for (t_ = 0;; ++t_) {
            begin_instant();
            if (t_ == setup_.duration.ns()) {
                break;
            }
            for (std::size_t domain = 0; domain < setup_.domains.size(); ++domain) {
                dispatch(id_at<DomainId>(domain));
            }
            schedule.occupants.insert(schedule.occupants.end(), occupants_.begin(),
                                      occupants_.end());
            execute();
        }
        for (const NaiveTask& task : tasks_) {
            schedule.endings.push_back(task.endings);
        }
        return schedule;
    }

private:
    [[nodiscard]] bool is_as_linux() const { return platform_.dispatch == Dispatch::Linux; }
    NaiveQueues& queues_of(const NaiveTask& task) { return queues_[index_of(task.placed->domain)]; }

    void add_queues(DomainId domain) {
        std::vector<NaiveTask*> members;
        for (NaiveTask& task : tasks_) {
            if (task.placed->domain == domain) {
                members.push_back(&task);
            }
        }
        queues_.emplace_back(
            setup_.domains[index_of(domain)], members,
            NaiveQueues::Host{
                [this](const NaiveTask& task) { return urgency(task); },
                [this](const NaiveTask& task, int cpu) { return is_rt_throttled(task, cpu); },
                [this](NaiveTask& task, int cpu) { take_cpu(task, cpu); },
                [this](NaiveTask& task) { account_between_ticks(task); }});
    }

    void notice(NaiveTask& task, bool woke = false) {
        if (is_as_linux()) {
            queues_of(task).notice(task, t_, woke);
        }
    }

    void account_between_ticks(NaiveTask& task) {
        if (task.policy == Policy::Deadline && task.server->q <= 0) {
            task.account(t_);
        }
        if (!task.could_run()) {
            leave(task);
        }
    }

    [[nodiscard]] const CpuList& cpus_of(const NaiveTask& task) const {
        return setup_.domains[index_of(task.placed->domain)];
    }
    [[nodiscard]] bool is_tick(Time t) const {
        return platform_.tick == 0_ns || t % platform_.tick.ns() == 0;
    }
    int& occupant(int cpu) { return occupants_[static_cast<std::size_t>(cpu)]; }
    NaiveTask& task_at(int index) { return tasks_[static_cast<std::size_t>(index)]; }

    [[nodiscard]] bool is_rt_throttled(const NaiveTask& task, int cpu) const {
        return has_priority(task.policy) && throttles_rt(platform_) &&
               rt_counts_[static_cast<std::size_t>(cpu)] >= platform_.rt_runtime->ns();
    }

    [[nodiscard]] const NaiveTask* fair_lead(int home) const {
        const NaiveTask* lead = nullptr;
        for (const NaiveTask& task : tasks_) {
            if (task.policy == Policy::Other && task.home == home && task.awake &&
                (lead == nullptr || task.place < lead->place)) {
                lead = &task;
            }
        }
        return lead;
    }

    [[nodiscard]] Urgency urgency(const NaiveTask& task) const {
        const NaiveFairServer& fair = fair_[static_cast<std::size_t>(task.home)];
        if (task.policy == Policy::Other && has_fair_server(platform_) &&
            fair.phase == NaiveFairServer::Serving && fair_lead(task.home) == &task) {
            return {-1000, fair.d};
        }
        if (is_ordered_by_deadline(task.policy)) {
            return {-1000, task.server ? task.server->d : task.jobs.front().job.deadline.ns()};
        }
        return {-task.placed->scheduling.priority,
                task.policy == Policy::Other ? task.round : task.place};
    }

    [[nodiscard]] Time held_by_servers(const NaiveTask& task, Time server,
                                       Reclaiming formula) const {
        const auto cpus = static_cast<Time>(cpus_of(task).size());
        if (formula != Reclaiming::Linux612) {
            return server / cpus * cpus;
        }
        const auto position = std::ranges::count_if(
            cpus_of(task), [&](CpuId cpu) { return static_cast<int>(cpu) < task.cpu; });
        Time held = 0;
        for (Time cpu = 0; cpu < cpus; ++cpu) {
            held += (position <= cpu ? server / (cpu + 1) : 0) +
                    (position < cpu || position == 0 ? server / std::max<Time>(cpu, 1) : 0);
        }
        return held;
    }

    /// GRUB's price of a nanosecond, as a fraction.
    [[nodiscard]] std::pair<Time, Time> rate(const NaiveTask& task) const {
        const bool is_linux = platform_.rules == Rules::Linux;
        const auto cpus = static_cast<Time>(cpus_of(task).size());
        const Bandwidth limit = rt_limit(platform_);
        Time unit = limit.interval().ns();
        for (const NaiveTask& other : tasks_) {
            unit = is_ordered_by_deadline(other.policy) && !is_linux
                       ? std::lcm(unit, other.placed->load.interval().ns())
                       : unit;
        }
        unit = is_linux ? 1 << 20 : unit * cpus;
        const auto share = [&](Bandwidth bandwidth) {
            return static_cast<Time>(bandwidth.scaled(unit));
        };
        const auto formula = is_linux ? platform_.reclaiming : Reclaiming::Linux618;
        Time active = held_by_servers(task, share(platform_.kernel_bandwidth), formula);
        Time heaviest = 0;
        for (const NaiveTask& other : tasks_) {
            if (other.placed->domain == task.placed->domain &&
                is_ordered_by_deadline(other.policy)) {
                const bool inactive =
                    other.policy == Policy::Deadline && !other.awake && other.inactive_from <= t_;
                active += share(other.placed->load) / cpus -
                          (inactive && other.home == task.cpu ? share(other.placed->load) : 0);
                heaviest = std::max(heaviest, share(other.placed->load));
            }
        }
        const Time own = share(task.placed->load);
        if (is_linux) {
            const Time inverse = 256 * limit.interval().ns() / limit.time().ns();
            active = formula == Reclaiming::Linux612 && active > share(limit) ? 0 : active;
            const Time others = formula == Reclaiming::Linux61 ? active + unit - share(limit)
                                                               : active * inverse / 256;
            return {std::min(std::max(own * inverse / 256, others), unit), unit};
        }
        active = std::max(active + heaviest / cpus * (cpus - 1), own);
        return {std::min(active, share(limit)), share(limit)};
    }

    static bool reclaims(const NaiveTask& task) {
        return task.server && task.placed->scheduling.reservation->reclaim;
    }

    void begin_instant() {
        for (Time& count : rt_counts_) {
            count -= throttles_rt(platform_) && t_ % platform_.rt_period.ns() == 0
                         ? std::min(count, platform_.rt_runtime->ns())
                         : 0;
        }
        for (NaiveFairServer& fair : fair_) {
            fair.step_in_if_due(t_);
        }
        std::vector<bool> done(tasks_.size());
        for (const bool first_pass : {true, false}) {
            for (std::size_t index = 0; index < tasks_.size(); ++index) {
                NaiveTask& task = tasks_[index];
                if (!done[index] && (!first_pass || (task.cpu >= 0 && !only_drops(task)))) {
                    done[index] = true;
                    task.cpu >= 0 ? update_running(task) : update_off_cpu(task);
                }
            }
        }
        for (NaiveTask& task : tasks_) {
            if (task.cpu >= 0) {
                review_running(task);
            }
            notice(task);
        }
    }

    /// A drop comes by the task's own timer, and so in its turn among the wake-ups.
    [[nodiscard]] bool only_drops(const NaiveTask& task) const {
        const bool is_spent =
            task.server &&
            (platform_.tick == 0_ns ? !task.can_pay() : task.server->q <= 0 && is_tick(t_));
        return is_as_linux() && task.is_late(t_) && task.left > 0 && !is_spent &&
               task.slice_used < slice_of(task) &&
               !(is_tick(t_) && is_rt_throttled(task, task.cpu));
    }

    [[nodiscard]] Time slice_of(const NaiveTask& task) const {
        return (task.policy == Policy::Other ? platform_.other_slice : platform_.rr_slice).ns();
    }

    void update_running(NaiveTask& task) {
        if (task.slice_used >= slice_of(task)) {
            task.slice_used = 0;
            task.go_to_tail();
        }
        if (task.is_late(t_) && task.left > 0) {
            task.abandon();
        }
        task.proceed(t_);
        if (task.awake && is_tick(t_) && is_rt_throttled(task, task.cpu)) {
            task.parked_on = task.cpu;
        }
        if (task.server &&
            (platform_.tick == 0_ns ? !task.can_pay() : task.server->q <= 0 && is_tick(t_))) {
            task.account(t_);
        } else if (task.server) {
            task.server->replenish_if_due(t_);
        }
        if (!task.could_run()) {
            leave(task);
        }
        notice(task);
    }

    // With exact accounting, a reclaiming task stops when it cannot pay for the next nanosecond.
    void review_running(NaiveTask& task) {
        if (reclaims(task) && platform_.tick == 0_ns) {
            if (task.price = rate(task); !task.can_pay()) {
                task.account(t_);
            }
        }
        if (!task.could_run()) {
            leave(task);
        }
    }

    void update_off_cpu(NaiveTask& task) {
        const bool was_held = task.held();
        const Time old_deadline = task.server ? task.server->d : 0;
        const bool dropped = task.is_late(t_) && (task.awake || task.sleeps_until > t_);
        if (dropped) {
            task.abandon();
            task.sleeps_until = -1;
        }
        if (task.server) {
            task.server->replenish_if_due(t_);
        }
        if (task.parked_on >= 0 && !is_rt_throttled(task, task.parked_on)) {
            task.parked_on = -1;
        }
        const bool group_was_idle = fair_lead(task.home) == nullptr;
        if (is_as_linux() && task.wakes_at(t_)) {
            queues_of(task).place(task, old_deadline);
        }
        const bool woke = task.wake_if_due(t_);
        if (woke && task.policy == Policy::Other && group_was_idle) {
            NaiveFairServer& fair = fair_[static_cast<std::size_t>(task.home)];
            is_as_linux() ? fair.resume(t_) : fair.restart(t_, NaiveFairServer::Deferred);
            fair.step_in_if_due(t_);
        }
        if (woke || dropped || !task.held()) {
            task.proceed(t_);
        }
        notice(task, woke && !was_held);
    }

    void leave(NaiveTask& task) {
        occupant(std::exchange(task.cpu, -1)) = -1;
        task.account(t_);
    }

    /// Of the CPUs that `allowed` passes: an idle one, or that of the weakest less urgent task.
    template <class Allowed>
    int easiest_cpu(const NaiveTask& task, Allowed allowed) {
        int easiest = -1;
        std::pair weakest{urgency(task), INT32_MAX};
        for (const CpuId id : cpus_of(task)) {
            const int cpu = static_cast<int>(id);
            if (!task.may_use(cpu)) {
                continue;
            }
            if (allowed(cpu) && occupant(cpu) < 0) {
                return cpu;
            }
            if (allowed(cpu) &&
                std::pair{urgency(task_at(occupant(cpu))), occupant(cpu)} > weakest) {
                weakest = {urgency(task_at(occupant(cpu))), occupant(cpu)};
                easiest = cpu;
            }
        }
        return easiest;
    }

    NaiveTask* most_urgent_waiting(DomainId domain) {
        NaiveTask* best = nullptr;
        for (NaiveTask& task : tasks_) {
            if (task.placed->domain == domain && task.cpu < 0 && task.could_run() &&
                (!is_as_linux() || std::get<0>(urgency(task)) == 0) &&
                (best == nullptr || urgency(task) < urgency(*best)) &&
                easiest_cpu(task, [](int /*cpu*/) { return true; }) >= 0) {
                best = &task;
            }
        }
        return best;
    }

    void seat(NaiveTask& task, int cpu) {
        task.cpu = cpu;
        occupant(cpu) = static_cast<int>(&task - tasks_.data());
    }

    void take_cpu(NaiveTask& task, int cpu) {
        if (occupant(cpu) >= 0) {
            NaiveTask& victim = task_at(occupant(cpu));
            leave(victim);
            std::erase(entrants_, &victim);
            if (is_as_linux()) {
                queues_of(victim).notice_preemption(victim);
            }
        }
        seat(task, cpu);
        entrants_.push_back(&task);
    }

    void dispatch(DomainId domain) {
        if (is_as_linux()) {
            queues_[index_of(domain)].dispatch(t_);
        }
        while (NaiveTask* task = most_urgent_waiting(domain)) {
            const int chosen = task->last_cpu >= 0 && occupant(task->last_cpu) < 0
                                   ? task->last_cpu
                                   : easiest_cpu(*task, [](int /*cpu*/) { return true; });
            const int cpu =
                is_rt_throttled(*task, chosen)
                    ? easiest_cpu(*task, [&](int other) { return !is_rt_throttled(*task, other); })
                    : chosen;
            if (cpu < 0) {
                task->parked_on = chosen;
                continue;
            }
            take_cpu(*task, cpu);
            notice(*task);
        }
        if (!is_as_linux() && std::ranges::none_of(tasks_, [&](const NaiveTask& task) {
                return !task.placed->cpus.empty() ||
                       (task.placed->domain == domain && has_priority(task.policy) &&
                        throttles_rt(platform_));
            })) {
            trade_cpus(entrants_);
        }
        for (NaiveTask* task : std::exchange(entrants_, {})) {
            task->left +=
                platform_.switch_cost.ns() +
                (std::exchange(task->just_woke, false) ? platform_.wakeup_cost.ns() : 0) +
                (task->last_cpu >= 0 && task->last_cpu != task->cpu ? platform_.migration_cost.ns()
                                                                    : 0);
            task->last_cpu = task->cpu;
            task->home = task->policy == Policy::Other ? task->home : task->cpu;
        }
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

    void execute() {
        std::vector<bool> served(fair_.size());
        for (NaiveTask& task : tasks_) {
            if (task.cpu < 0) {
                continue;
            }
            --task.left;
            if (task.server) {
                task.price = reclaims(task) ? rate(task) : task.price;
                const auto [price, unit] = task.price;
                task.server->q -= (task.fraction_owed + price) / unit;
                task.fraction_owed = (task.fraction_owed + price) % unit;
            }
            if (task.policy == Policy::Other) {
                ++task.slice_used;
                served[static_cast<std::size_t>(task.home)] = true;
            } else {
                task.slice_used += task.policy == Policy::RoundRobin && is_tick(t_ + 1)
                                       ? std::max<Time>(platform_.tick.ns(), 1)
                                       : 0;
                ++rt_counts_[static_cast<std::size_t>(task.cpu)];
            }
        }
        for (std::size_t home = 0; home < fair_.size(); ++home) {
            const bool idles = is_as_linux() && occupants_[home] < 0 &&
                               fair_[home].phase != NaiveFairServer::Serving;
            if (served[home] || idles) {
                fair_[home].serve(t_);
            }
        }
    }

    const Setup& setup_;
    const Platform& platform_;
    Time t_ = 0;
    Time places_ = 0;
    std::vector<Time> rounds_;
    std::vector<NaiveTask> tasks_;
    std::vector<NaiveTask*> entrants_;
    /// By domain, under Linux's dispatch.
    std::vector<NaiveQueues> queues_;
    // By CPU.
    std::vector<int> occupants_;
    std::vector<Time> rt_counts_;
    std::vector<NaiveFairServer> fair_;
};

}  // namespace

Schedule simulate_naively(const Plan& plan) {
    if (has_interactions(plan.setup)) {
        throw std::invalid_argument{"locks, waits and chains need finish_naively"};
    }
    return Machine{plan}.run();
}

}  // namespace cbsim::test
