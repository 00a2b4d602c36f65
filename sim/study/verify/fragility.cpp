#include "cbsim/sim/study/verify/fragility.hpp"

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/sim/engine/simulate.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace cbsim {
namespace {

using Nudges = std::vector<Nudge>;

/// A wake-up's latency, and that of several in a row.
constexpr std::array kSizes{3_us, 20_us};

void move_release(Task& task, Duration by) {
    auto workload = std::make_shared<Workload>(*task.workload);
    workload->offset += by;
    task.workload = std::move(workload);
}

/// The same jobs, each written out.
Workload list_jobs(const Task& task, const Scenario& scenario) {
    Workload listed;
    for (JobSource jobs{task, scenario.seed, Instant{scenario.duration}};
         jobs.job().release != Instant::never(); jobs.next_job()) {
        ListedJob& job = listed.jobs.emplace_back(ListedJob{jobs.job().release.since_start()});
        if (jobs.job().deadline != Instant::never()) {
            job.deadline = jobs.job().deadline - jobs.job().release;
        }
        while (jobs.has_step()) {
            const DrawnStep step = jobs.next_step();
            job.body.push_back(is_interaction(step.kind) ? *step.source
                                                         : Step{step.kind, step.length});
        }
    }
    return listed;
}

void nudge_one_job(const Nudge& nudge, Task& task, const Scenario& scenario) {
    Workload listed = list_jobs(task, scenario);
    if (*nudge.job >= listed.jobs.size()) {
        return;
    }
    ListedJob& job = listed.jobs[static_cast<std::size_t>(*nudge.job)];
    if (nudge.kind == Nudge::Kind::Release) {
        job.at += nudge.by;
    } else {
        Step& run = *std::ranges::find(job.body, StepKind::Run, &Step::kind);
        run.length = std::max(std::get<Duration>(run.length) + nudge.by, 1_ns);
    }
    std::ranges::stable_sort(listed.jobs, {}, &ListedJob::at);
    task.workload = std::make_shared<Workload>(std::move(listed));
}

// An offset cannot go below 0, so a task comes sooner by all others coming later.
void apply(const Nudge& nudge, Plan& plan) {
    Task& task = plan.scenario.tasks[index_of(nudge.task)];
    auto& reservation = task.scheduling.reservation;
    if (nudge.job) {
        nudge_one_job(nudge, task, plan.scenario);
    } else if (nudge.kind == Nudge::Kind::Runtime) {
        reservation->runtime = std::max(reservation->runtime + nudge.by, 1_ns);
    } else if (nudge.kind == Nudge::Kind::Period) {
        reservation->period = std::max(reservation->period + nudge.by, 1_ns);
        reservation->deadline = std::max(reservation->deadline + nudge.by, 1_ns);
    } else if (task.workload->offset + nudge.by >= 0_ns) {
        move_release(task, nudge.by);
    } else {
        for (Task& other : plan.scenario.tasks) {
            move_release(other, &other == &task ? 0_ns : 0_ns - nudge.by);
        }
    }
    plan.setup.tasks[index_of(nudge.task)].scheduling = task.scheduling;
}

/// The task that differed, and then others of its domain.
std::vector<TaskId> suspects(const Setup& setup, TaskId differed) {
    constexpr std::size_t kMost = 32;
    std::vector<TaskId> tasks{differed};
    for (std::size_t task = 0; task < setup.tasks.size() && tasks.size() < kMost; ++task) {
        if (task != index_of(differed) &&
            setup.tasks[task].domain == setup.tasks[index_of(differed)].domain) {
            tasks.push_back(id_at<TaskId>(task));
        }
    }
    return tasks;
}

bool has_budget(const Setup& setup, TaskId task) {
    return setup.tasks[index_of(task)].scheduling.reservation.has_value();
}

void add_whole_tasks(std::vector<Nudges>& all, const Setup& setup, std::span<const TaskId> tasks,
                     Duration size) {
    for (const Nudge::Kind kind :
         {Nudge::Kind::Runtime, Nudge::Kind::Release, Nudge::Kind::Period}) {
        const Duration likelier = kind == Nudge::Kind::Release ? size : 0_ns - size;
        for (const TaskId task : tasks) {
            if (kind == Nudge::Kind::Release || has_budget(setup, task)) {
                all.insert(all.end(), {{{kind, task, likelier}}, {{kind, task, 0_ns - likelier}}});
            }
        }
    }
}

// Noise decides a tie anew each time. The jobs are those in hand at `moment`, and two before.
void add_single_jobs(std::vector<Nudges>& all, const Setup& setup, std::span<const TaskId> tasks,
                     Duration size, const FinishTimes& actual, Instant moment) {
    for (const TaskId task : tasks) {
        const PlacedTask& placed = setup.tasks[index_of(task)];
        std::uint64_t in_hand = 0;
        while (actual.of(task, in_hand) < moment) {
            ++in_hand;
        }
        for (std::uint64_t job = in_hand - std::min<std::uint64_t>(in_hand, 2);
             job <= in_hand && is_released_by_clock(placed); ++job) {
            all.insert(all.end(), {{{Nudge::Kind::Work, task, size, job}},
                                   {{Nudge::Kind::Release, task, size, job}},
                                   {{Nudge::Kind::Work, task, 0_ns - size, job}}});
        }
    }
}

void add_mixtures(std::vector<Nudges>& all, const Setup& setup, std::span<const TaskId> tasks) {
    constexpr int kMixtures = 64;
    RandomStream random{0, "nudges", RandomStream::Purpose::Releases};
    for (int mixture = 0; mixture < kMixtures; ++mixture) {
        Nudges& nudges = all.emplace_back();
        for (const TaskId task : tasks) {
            if (mixture % 2 == 0 && has_budget(setup, task)) {
                nudges.push_back({Nudge::Kind::Runtime, task, 0_ns - kSizes.front()});
            }
            const auto microseconds = static_cast<std::int64_t>(random() % 10) + 1;
            if (mixture > 0) {
                nudges.push_back({Nudge::Kind::Release, task, 1_us * microseconds});
            }
        }
    }
}

/// The simplest first.
std::vector<Nudges> candidates(const Setup& setup, const FinishTimes& actual,
                               const JobPair& difference) {
    const std::vector<TaskId> tasks = suspects(setup, difference.task);
    std::vector<Nudges> all;
    for (const Duration size : kSizes) {
        add_whole_tasks(all, setup, tasks, size);
        add_single_jobs(all, setup, tasks, size, actual,
                        earliest(difference.expected, difference.actual));
    }
    add_mixtures(all, setup, tasks);
    return all;
}

class NudgedRun {
public:
    NudgedRun(Plan plan, const Nudges& nudges, Duration length)
        : finishes_{plan.setup.tasks.size()} {
        plan.scenario.duration = plan.setup.duration = length;
        for (const Nudge& nudge : nudges) {
            apply(nudge, plan);
        }
        simulate(plan, {{&finishes_}, {}});
    }

    [[nodiscard]] const FinishTimes& finishes() const { return finishes_; }

private:
    FinishTimes finishes_;
};

}  // namespace

std::optional<Fragility> find_fragility(const Plan& plan, const FinishTimes& actual,
                                        const JobPair& difference, Duration tolerance,
                                        const std::function<bool()>& keep_going) {
    const Instant end{plan.setup.duration};
    const Instant first = earliest(difference.expected, difference.actual);
    const Instant last = earliest(std::max(difference.expected, difference.actual), end);
    // A job that is off by little more than a nudge is only late, and no decision went otherwise.
    if (last - first <= tolerance + kSizes.back() * 2) {
        return std::nullopt;
    }
    const Duration length = earliest(last + tolerance + 1_ns, end).since_start();
    const auto is_explained_by = [&](const FinishTimes& nudged) {
        const Instant finish = nudged.of(difference.task, difference.job);
        const Instant wanted = earliest(difference.actual, end);
        const auto next = compare_jobs(nudged, actual, end, tolerance).first_difference;
        return std::max(earliest(finish, end), wanted) - earliest(finish, wanted) <= tolerance &&
               (!next || earliest(next->expected, next->actual) >= first);
    };
    for (const Nudges& nudges : candidates(plan.setup, actual, difference)) {
        if (keep_going && !keep_going()) {
            break;
        }
        if (is_explained_by(NudgedRun{plan, nudges, length}.finishes())) {
            return Fragility{nudges,
                             compare_jobs(NudgedRun{plan, nudges, plan.setup.duration}.finishes(),
                                          actual, end, tolerance)};
        }
    }
    return std::nullopt;
}

}  // namespace cbsim
