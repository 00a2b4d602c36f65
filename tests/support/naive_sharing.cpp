// Tasks that interact, a nanosecond at a time. An instant is rounds of steps, each with a dispatch.

#include "support/naive_resources.hpp"
#include "support/naive_simulator.hpp"

#include <stdexcept>

namespace cbsim::test {
namespace {

class SharingMachine {
public:
    explicit SharingMachine(const Plan& plan) : plan_{plan}, resources_{plan.setup, tasks_, t_} {
        for (const Task& task : plan.scenario.tasks) {
            NaiveParty& party = tasks_.emplace_back(plan, tasks_.size(), places_, places_);
            party.interacts = interacts(*task.workload);
            chains_.push_back({{task, plan.scenario.seed, Instant{plan.scenario.duration}},
                               std::vector<std::size_t>(task.workload->after.size())});
            if (!task.workload->after.empty()) {
                party.jobs.clear();
            }
        }
        for (const Task& task : plan.scenario.tasks) {
            for (const TaskId source : task.workload->after) {
                tasks_[index_of(source)].interacts = true;
            }
        }
    }

    std::vector<std::vector<Time>> run() {
        for (; t_ <= plan_.setup.duration.ns(); ++t_) {
            for (NaiveParty& task : tasks_) {
                task.is_due = task.cpu < 0;
                has_just_run_.push_back(task.cpu >= 0 ? &task : nullptr);
            }
            do {
                take_steps();
            } while (dispatch());
            execute();
        }
        std::vector<std::vector<Time>> endings;
        std::ranges::transform(tasks_, std::back_inserter(endings), &NaiveTask::endings);
        return endings;
    }

private:
    struct Chain {
        JobSource steps;
        /// By source: the finished jobs that no job of this task has yet been released for.
        std::vector<std::size_t> tokens;
    };

    void take_steps() {
        for (NaiveParty* task : std::exchange(has_just_run_, {})) {
            if (task != nullptr && task->cpu >= 0 && (is_ready(*task) || is_spent(*task))) {
                update(*task);
            }
        }
        for (;;) {
            for (NaiveParty& task : tasks_) {
                task.is_due = task.is_due || task.borrows != resources_.is_lent_a_cpu(task);
            }
            const auto next = std::ranges::find_if(tasks_, &NaiveParty::is_due);
            if (next == tasks_.end()) {
                return;
            }
            update(*next);
        }
    }

    static bool is_ready(const NaiveParty& task) {
        return task.awake && task.left == 0 && !task.is_paused && !task.lends;
    }
    static bool is_spent(const NaiveParty& task) {
        return task.server ? task.server->q <= 0 : task.borrowed != nullptr && task.borrowed_q <= 0;
    }

    void update(NaiveParty& task) {
        if (task.cpu >= 0) {
            proceed(task);
        }
        task.is_due = false;
        task.borrows = resources_.is_lent_a_cpu(task);
        if (task.server) {
            task.enforce(t_);
        }
        if (std::exchange(task.is_stale, false)) {
            resources_.work_out_inheritance(task);
        }
        task.enforce(t_);
        if (task.cpu >= 0) {
            task.cpu = task.could_run() ? task.cpu : -1;
            return;
        }
        const bool wakes = task.wakes_at(t_);
        if (wakes) {
            task.wake(t_);
            resources_.follow(task);
            task.borrows = resources_.is_lent_a_cpu(task);
        }
        if (wakes || !task.held() || task.borrows) {
            proceed(task);
        }
    }

    void block(NaiveParty& task, Time until) {
        task.awake = task.needs_dispatch = task.borrows = false;
        task.sleeps_until = until;
        resources_.follow(task);
        task.enforce(t_);
    }

    void proceed(NaiveParty& task) {
        while (is_ready(task)) {
            task.in_job = true;
            if (task.jobs.front().steps.empty()) {
                end_job(task);
            } else if (std::exchange(task.gave_up, false)) {
                block(task, NaiveParty::kUntilRoused);
            } else if (std::exchange(task.needs_dispatch, false)) {
                task.needs_cpu = true;
                task.is_paused = task.has_cpu();
            } else if (!take_step(task)) {
                return;
            }
        }
    }

    /// Returns whether it can go straight on.
    bool take_step(NaiveParty& task) {
        std::deque<DrawnStep>& steps = task.jobs.front().steps;
        const DrawnStep step = steps.front();
        if (!task.has_cpu() && (task.needs_cpu || is_interaction(step.kind))) {
            return false;
        }
        task.needs_cpu = false;
        if (is_interaction(step.kind) && !resources_.attempt(task, *step.source)) {
            task.lends ? void(task.borrows = false) : block(task, NaiveParty::kUntilRoused);
            return false;
        }
        steps.pop_front();
        if (step.kind == StepKind::Run) {
            task.left = step.length.ns();
        } else if (step.kind == StepKind::Sleep && step.length > 0_ns) {
            block(task, t_ + step.length.ns());
        } else if (step.kind == StepKind::Yield) {
            task.needs_dispatch = task.interacts;
            task.give_way(t_);
            task.is_due = task.is_due || task.borrows;
            return !task.held() || steps.empty();
        }
        return true;
    }

    void end_job(NaiveParty& task) {
        task.endings.push_back(t_);
        task.jobs.pop_front();
        task.in_job = false;
        for (std::size_t follower = 0; follower < tasks_.size() && t_ < plan_.setup.duration.ns();
             ++follower) {
            hand_on(task, follower);
        }
        if (task.jobs.empty() || task.jobs.front().job.release.ns() > t_) {
            block(task, -1);
        }
    }

    void hand_on(NaiveParty& source, std::size_t index) {
        const Workload& workload = *plan_.scenario.tasks[index].workload;
        NaiveParty& follower = tasks_[index];
        auto& [steps, tokens] = chains_[index];
        const auto position = static_cast<std::size_t>(
            std::ranges::find(workload.after,
                              id_at<TaskId>(static_cast<std::size_t>(&source - tasks_.data()))) -
            workload.after.begin());
        if (position == tokens.size() ||
            tokens[position] + follower.jobs.size() - (follower.in_job ? 1 : 0) == workload.queue) {
            return;
        }
        ++tokens[position];
        if (std::ranges::min(tokens) > 0) {
            std::ranges::for_each(tokens, [](std::size_t& count) { --count; });
            NaiveTask::Work& work =
                follower.jobs.emplace_back(NaiveTask::Work{{.release = Instant{Duration{t_}}}, {}});
            for (steps.open_steps(); steps.has_step();) {
                work.steps.push_back(steps.next_step());
            }
            source.needs_dispatch = follower.is_due = true;
        }
    }

    /// Returns whether another round is needed.
    bool dispatch() {
        bool goes_on = false;
        for (NaiveParty& task : tasks_) {
            task.is_due = std::exchange(task.is_paused, false);
            goes_on = goes_on || task.is_due;
        }
        std::vector<NaiveParty*> ready;
        for (NaiveParty& task : tasks_) {
            if (task.could_run() && t_ < plan_.setup.duration.ns()) {
                ready.push_back(&task);
            }
        }
        std::ranges::stable_sort(ready, {}, [](const NaiveParty* task) {
            return std::pair{task->rank(), task->cpu < 0};
        });
        for (std::size_t place = 0; place < ready.size(); ++place) {
            NaiveParty& task = *ready[place];
            const bool runs = place < plan_.setup.platform.cpus;
            if (runs != (task.cpu >= 0)) {
                goes_on = true;
                task.cpu = runs ? 0 : -1;
                task.borrows = false;
                has_just_run_.push_back(&task);
            }
        }
        std::ranges::sort(has_just_run_);
        return goes_on;
    }

    void execute() {
        for (NaiveParty& task : tasks_) {
            task.left -= task.has_cpu() && !task.lends ? 1 : 0;
            if (task.cpu >= 0) {
                --(task.server ? task.server->q : task.borrowed_q);
            }
        }
    }

    const Plan& plan_;
    Time t_ = 0;
    Time places_ = 0;
    std::vector<NaiveParty> tasks_;
    std::vector<Chain> chains_;
    std::vector<NaiveParty*> has_just_run_;
    NaiveResources resources_;
};

}  // namespace

std::vector<std::vector<std::int64_t>> finish_naively(const Plan& plan) {
    const Platform& platform = plan.setup.platform;
    const auto is_covered = [](const PlacedTask& task) {
        const auto& [policy, reservation, priority] = task.scheduling;
        return task.cpus.empty() && !task.self_paced &&
               (policy == Policy::Fifo || (policy == Policy::Deadline && !reservation->reclaim));
    };
    if (plan.setup.domains.size() > 1 || platform.rules != Rules::Textbook ||
        platform.dispatch != Dispatch::Ideal || platform.tick > 0_ns || has_overheads(platform) ||
        platform.late_jobs == LateJobs::Drop || throttles_rt(platform) ||
        !std::ranges::all_of(plan.setup.tasks, is_covered)) {
        throw std::invalid_argument{
            "the naive simulator has interactions for deadline and fifo tasks in one domain, "
            "without Linux's rules or dispatch, ticks, overheads, dropping, RT throttling, masks, "
            "phases or reclaiming"};
    }
    return SharingMachine{plan}.run();
}

}  // namespace cbsim::test
