#pragma once

#include "support/naive_resources.hpp"

namespace cbsim::test {

/// Takes a task through its jobs' steps, as far as it can go without time passing.
class NaiveThreads {
public:
    NaiveThreads(NaiveMachine& machine, NaivePolicies& policies, NaiveResources& resources)
        : machine_{machine}, policies_{policies}, resources_{resources}, t_{machine.t} {}

    /// Call once its last step is over.
    void proceed(NaiveTask& task) {
        while (task.in_job && !task.jobs.front().steps.empty() ? take_step(task)
                                                               : take_next_job(task)) {
        }
    }

    void abandon(NaiveTask& task) {
        task.needs_cpu = false;
        resources_.withdraw(task);
        task.jobs.front().steps.clear();
        task.is_abandoned = true;
        task.left = 0;
        task.sleeps_until = t_;
    }

private:
    void block(NaiveTask& task, Time until) {
        task.awake = task.needs_dispatch = false;
        task.sleeps_until = until;
        resources_.note_wake_or_block(task);
        policies_.block(task);
    }

    // The functions below return whether the task can go straight on.

    bool take_next_job(NaiveTask& task) {
        if (std::exchange(task.in_job, false)) {
            task.endings.push_back(task.is_abandoned ? -t_ : t_);
            task.jobs.pop_front();
            for (NaiveTask& follower : machine_.tasks) {
                hand_on(task, follower);
            }
            task.is_abandoned = false;
        }
        if (!task.has_job_at(t_)) {
            block(task, NaiveTask::kForever);
            return false;
        }
        task.in_job = true;
        task.job_deadline = task.jobs.front().job.deadline.ns();
        if (has_wakeup_latency(machine_.platform) && machine_.is_late(task)) {
            abandon(task);
        }
        return true;
    }

    bool take_step(NaiveTask& task) {
        if (task.wait == NaiveTask::Wait::GivenUp) {
            task.wait = NaiveTask::Wait::No;
            return take_time(task, {StepKind::Sleep, NaiveTask::kForever});
        }
        if (std::exchange(task.needs_dispatch, false)) {
            task.needs_cpu = true;
            task.is_paused = task.has_cpu();
            if (task.is_paused) {
                return take_time(task, {StepKind::Run, NaiveTask::kForever});
            }
        }
        std::deque<NaiveTask::Action>& steps = task.jobs.front().steps;
        const NaiveTask::Action step = steps.front();
        if (!task.has_cpu() && (task.needs_cpu || is_interaction(step.kind))) {
            return take_time(task, {StepKind::Run, 0});
        }
        task.needs_cpu = false;
        if (is_interaction(step.kind) && !resources_.attempt(task, step)) {
            return take_time(task,
                             {task.wait == NaiveTask::Wait::No ? StepKind::Sleep : StepKind::Run,
                              NaiveTask::kForever});
        }
        steps.pop_front();
        if (step.lock) {
            steps.push_front({StepKind::Lock, 0, *step.lock});
        }
        if (step.kind == StepKind::Yield) {
            task.needs_dispatch = task.interacts;
            policies_.yield(task);
            return !task.is_throttled() || steps.empty();
        }
        return step.length == 0 || take_time(task, step);
    }

    /// A late job is dropped at the first step that it cannot take at once.
    bool take_time(NaiveTask& task, const NaiveTask::Action& step) {
        if (machine_.is_late(task)) {
            abandon(task);
            return true;
        }
        if (step.kind == StepKind::Run) {
            task.left = step.length;
        } else {
            block(task, t_ + step.length);
        }
        return false;
    }

    void hand_on(NaiveTask& source, NaiveTask& follower) {
        const Workload& workload = *follower.workload;
        const auto id = id_at<TaskId>(static_cast<std::size_t>(&source - machine_.tasks.data()));
        const auto position = static_cast<std::size_t>(std::ranges::find(workload.after, id) -
                                                       workload.after.begin());
        std::vector<std::size_t>& tokens = follower.tokens;
        if (position == tokens.size() || source.is_abandoned ||
            t_ == machine_.setup.duration.ns() ||
            tokens[position] + follower.jobs.size() - (follower.in_job ? 1 : 0) == workload.queue) {
            return;
        }
        ++tokens[position];
        if (std::ranges::min(tokens) > 0) {
            std::ranges::for_each(tokens, [](std::size_t& count) { --count; });
            const Instant now{Duration{t_}};
            follower.add_job(
                {0, now, workload.deadline ? now + *workload.deadline : Instant::never()});
            source.needs_dispatch = follower.is_notified = true;
        }
    }

    NaiveMachine& machine_;
    NaivePolicies& policies_;
    NaiveResources& resources_;
    const Time& t_;
};

}  // namespace cbsim::test
