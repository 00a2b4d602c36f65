#include "cbsim/sim/study/recording/recorded_scenario.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/study/calibration/calibration.hpp"
#include "cbsim/sim/study/recording/cycles.hpp"
#include "cbsim/sim/study/recording/quantile.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

void merge_close_bursts(RecordedThread& thread, Duration min_gap) {
    std::vector<Burst> merged;
    for (const Burst& burst : thread.bursts) {
        if (!merged.empty() && burst.woke_at - merged.back().woke_at < std::max(min_gap, 1_ns)) {
            merged.back().cpu_time =
                std::min(merged.back().cpu_time + burst.cpu_time, kLongestDuration);
            merged.back().ended_at = burst.ended_at;
        } else {
            merged.push_back(burst);
        }
    }
    thread.bursts = std::move(merged);
}

void require_role(const std::vector<Role>& roles, const std::string& word, std::string_view flag) {
    if (std::ranges::none_of(roles, [&](const Role& role) { return role.is_called(word); })) {
        std::vector<std::string_view> names;
        names.reserve(roles.size());
        for (const Role& role : roles) {
            names.emplace_back(role.name);
        }
        throw InputError{fmt::format("{}: the recording has no thread {}; {}", flag,
                                     in_quotes(word), suggestion(word, names))};
    }
}

/// By role.
std::vector<std::optional<Duration>> stated_for(const std::vector<Role>& roles,
                                                const std::vector<StatedTime>& times,
                                                std::string_view flag) {
    std::vector<std::optional<Duration>> stated(roles.size());
    for (const auto& [thread, time] : times) {
        if (!thread.empty()) {
            require_role(roles, thread, flag);
        }
        for (std::size_t index = 0; index < roles.size(); ++index) {
            stated[index] = thread.empty() || roles[index].is_called(thread) ? time : stated[index];
        }
    }
    return stated;
}

// A trace does not mark the kernel's threads, but most have a CPU's or a device's number after a
// slash.
bool is_of_kernel(const RecordedThread& thread) {
    const std::size_t slash = thread.name.find('/');
    return thread.name.starts_with("rcu_") || thread.name.starts_with("kworker/") ||
           thread.name.starts_with("kcompactd") || thread.name.starts_with("kswapd") ||
           (slash != std::string::npos &&
            thread.name.find_first_of("0123456789", slash) == slash + 1);
}

Replay replay_of(std::vector<Duration> values) {
    return {std::make_shared<const std::vector<Duration>>(std::move(values))};
}

// A job that mostly sleeps part-way is its first burst, its sleeps together, and its other bursts.
// Sleeps that fill most of the period are no part of a job.
Body body_of(const Cycle& cycle) {
    const std::vector<ObservedJob>& jobs = cycle.steady.jobs;
    const Duration period = *cycle.period;
    std::vector<Duration> firsts;
    std::vector<Duration> sleeps;
    std::vector<Duration> rests;
    std::vector<Duration> responses;
    for (const ObservedJob& job : jobs) {
        firsts.push_back(std::max(job.first_run, 1_ns));
        sleeps.push_back(std::max(job.sleep, 1_ns));
        rests.push_back(std::max(job.cpu_time - job.first_run, 1_ns));
        responses.push_back(job.sleep + job.cpu_time);
    }
    if (cycle.polls || median_of(sleeps) < period / 50 ||
        std::ranges::max(responses) > period / 10 * 7) {
        return {{StepKind::Run, replay_of(work_of(jobs))}};
    }
    return {{StepKind::Run, replay_of(firsts)},
            {StepKind::Sleep, replay_of(sleeps)},
            {StepKind::Run, replay_of(rests)}};
}

Workload workload_of(const Cycle& cycle) {
    const std::vector<ObservedJob>& jobs = cycle.steady.jobs;
    if (cycle.period) {
        return {.period = *cycle.period, .deadline = cycle.period, .body = body_of(cycle)};
    }
    std::vector<Duration> gaps;
    for (std::size_t job = 1; job < jobs.size(); ++job) {
        gaps.push_back(std::max(jobs[job].released_at - jobs[job - 1].released_at, 1_ns));
    }
    return {.period = replay_of(gaps),
            .deadline = median_of(gaps),
            .body = {{StepKind::Run, replay_of(work_of(jobs))}}};
}

class ProgramBuilder {
public:
    ProgramBuilder(const Recording& recording, const RecordRequest& request)
        : recording_{recording},
          request_{request},
          roles_{roles_in(recording)},
          periods_{stated_for(roles_, request.periods, "--period")},
          deadlines_{stated_for(roles_, request.deadlines, "--deadline")},
          cycles_{find_cycles(roles_, periods_)},
          program_{.scenario = {.name = "recorded",
                                .platform = default_platform(Rules::Linux),
                                .warnings = recording.warnings},
                   .forgotten_threads = recording.forgotten_threads,
                   .length = std::max(recording.end - recording.start, 1_ns)} {
        program_.scenario.platform.allowance = kStockAllowance;
        for (const std::string& word : request.threads) {
            require_role(roles_, word, "--thread");
        }
        for (const Cycle& cycle : cycles_) {
            longest_activity_ = std::max(longest_activity_, cycle.active);
        }
    }

    RecordedProgram build() && {
        for (std::size_t index = 0; index < roles_.size(); ++index) {
            if (!request_.threads.empty() && !is_named(index)) {
                continue;
            }
            if (const auto reason = why_unreserved(index)) {
                program_.unreserved.push_back(
                    {roles_[index].name, roles_[index].lives.front()->id, *reason, load_of(index)});
            } else {
                task_of_.emplace(index, id_at<TaskId>(task_of_.size()));
            }
        }
        for (const auto& [index, task] : task_of_) {
            add_task(index);
        }
        if (recording_.hides_interrupts &&
            std::ranges::any_of(program_.scenario.tasks,
                                [](const Task& task) { return !task.workload->after.empty(); })) {
            program_.scenario.warnings.emplace_back(
                "the trace does not mark wake-ups that come from interrupts, so a thread that a "
                "timer wakes while another runs can be taken to run \"after\" it; check the "
                "chains, or record from a trace.dat, ftrace's own text or `trace-cmd report -l`");
        }
        std::ranges::stable_sort(program_.unreserved, std::greater{}, &UnreservedThread::load);
        program_.scenario.platform.cpus = std::clamp<std::size_t>(
            recording_.lists_sleepers ? recording_.cpus
                                      : std::min(recording_.cpus, task_of_.size()),
            1, kMaxCpus);
        return std::move(program_);
    }

private:
    [[nodiscard]] bool is_named(std::size_t index) const {
        return std::ranges::any_of(request_.threads, [&](const std::string& word) {
            return roles_[index].is_called(word);
        });
    }

    [[nodiscard]] double load_of(std::size_t index) const {
        double work = 0;
        for (const RecordedThread* life : roles_[index].lives) {
            work += real_ns(life->cpu_time);
        }
        return work / real_ns(program_.length);
    }

    // A slow and light rhythm is housekeeping. So is a light poll that the program has left
    // ordinary beside threads that it made real-time.
    [[nodiscard]] std::optional<Unreserved> why_unreserved(std::size_t index) const {
        constexpr double kNegligibleLoad = 0.001;
        constexpr double kBusyLoad = 0.5;
        constexpr Duration kSlowPeriod = 100_ms;
        const Cycle& cycle = cycles_[index];
        const bool is_wanted = is_named(index) || (periods_[index] && cycle.period);
        if (is_wanted && cycle.steady.jobs.size() >= kFewestJobs) {
            return std::nullopt;
        }
        if (!recording_.lists_sleepers && is_of_kernel(*roles_[index].lives.front())) {
            return Unreserved::OfTheKernel;
        }
        if (cycle.steady.jobs.size() < kFewestJobs && load_of(index) > kBusyLoad) {
            return Unreserved::NeverSleeps;
        }
        if (!cycle.period || cycle.steady.jobs.size() < kFewestJobs) {
            if (load_of(index) < kNegligibleLoad) {
                return Unreserved::HardlyRuns;
            }
            return works_throughout(cycle) ? Unreserved::NoRhythm : Unreserved::OneOff;
        }
        if (cycle.active + *cycle.period < std::max(longest_activity_ / 4, program_.length / 50)) {
            return Unreserved::OneOff;
        }
        if (is_real_time(roles_[index]) || is_in_chain(index)) {
            return std::nullopt;
        }
        const double load = real_ns(median_of(work_of(cycle.steady.jobs))) / real_ns(*cycle.period);
        if (load < kNegligibleLoad && *cycle.period >= kSlowPeriod) {
            return load_of(index) < 10 * kNegligibleLoad ? Unreserved::HardlyRuns
                                                         : Unreserved::OneOff;
        }
        return cycle.polls && load < 10 * kNegligibleLoad && has_real_time_sibling(index)
                   ? std::optional{Unreserved::HardlyRuns}
                   : std::nullopt;
    }

    static bool is_real_time(const Role& role) {
        return role.thread.present && !is_ordinary(role.thread.present->policy);
    }

    [[nodiscard]] bool has_real_time_sibling(std::size_t index) const {
        return std::ranges::any_of(roles_, [&](const Role& other) {
            return is_real_time(other) && other.thread.process == roles_[index].thread.process &&
                   (!other.thread.process.empty() ||
                    other.thread.name == roles_[index].thread.name);
        });
    }

    /// Whether the middle half of its jobs is spread over a good part of the recording.
    [[nodiscard]] bool works_throughout(const Cycle& cycle) const {
        constexpr std::size_t kFewest = 20;
        const std::vector<ObservedJob>& jobs = cycle.steady.jobs;
        return jobs.size() >= kFewest &&
               jobs[jobs.size() * 3 / 4].released_at - jobs[jobs.size() / 4].released_at >=
                   program_.length / 8;
    }

    [[nodiscard]] bool is_in_chain(std::size_t index) const {
        return cycles_[index].source || std::ranges::count(cycles_, index, &Cycle::source) > 0;
    }

    [[nodiscard]] bool wakes_a_task(std::size_t index) const {
        return std::ranges::any_of(
            task_of_, [&](const auto& entry) { return cycles_[entry.first].source == index; });
    }

    /// Its own, or else the earliest that was stated for a task later in its chain.
    [[nodiscard]] std::optional<Duration> stated_deadline(std::size_t index) const {
        std::optional<Duration> deadline = deadlines_[index];
        for (const auto& [later, task] : task_of_) {
            for (auto source = cycles_[later].source; source && deadlines_[later];
                 source = cycles_[*source].source) {
                deadline = source == index
                               ? std::min(deadline.value_or(kLongestDuration), *deadlines_[later])
                               : deadline;
            }
        }
        return deadline;
    }

    void add_task(std::size_t index) {
        const Cycle& cycle = cycles_[index];
        Scenario& scenario = program_.scenario;
        Workload workload = workload_of(cycle);
        const Duration usual_gap = *workload.deadline;
        const auto deadline = stated_deadline(index);
        workload.deadline = deadline.value_or(usual_gap);
        workload.is_deadline_assumed = !deadline;
        if (cycle.source && task_of_.contains(*cycle.source)) {
            workload.after = {task_of_.at(*cycle.source)};
            if (deadlines_[index] || !wakes_a_task(index)) {
                scenario.expectations.push_back(
                    {task_of_.at(index), Metric::MaxLatency, {}, *workload.deadline});
            }
        }
        const Duration period =
            std::clamp(usual_gap, scenario.platform.period_min, scenario.platform.period_max);
        const Duration within = std::clamp(*workload.deadline, 1024_ns, period);
        scenario.tasks.push_back(
            {.name = roles_[index].name,
             .workload = std::make_shared<const Workload>(workload),
             .scheduling = {.reservation = Reservation{std::clamp(execution_time(workload).planned,
                                                                  1024_ns, within),
                                                       period, within}},
             .thread = roles_[index].thread});
        const Wide replayed = Wide{usual_gap.ns()} * std::ssize(cycle.steady.jobs);
        scenario.duration = std::max(
            scenario.duration,
            Duration{static_cast<std::int64_t>(std::min<Wide>(replayed, kLongestDuration.ns()))});
        add_origin(index);
    }

    void add_origin(std::size_t index) {
        const SteadyJobs& steady = cycles_[index].steady;
        const Role& role = roles_[index];
        TaskOrigin& origin = program_.origins.emplace_back();
        std::ranges::transform(role.lives, std::back_inserter(origin.ids), &RecordedThread::id);
        origin.jobs = steady.jobs.size();
        origin.shortest = std::ranges::min(work_of(steady.jobs));
        origin.longest = std::ranges::max(work_of(steady.jobs));
        if (const auto& period = cycles_[index].period) {
            const std::int64_t periods = cycles_[index].span / *period;
            origin.has_job_in_every_period = std::ssize(steady.jobs) >= periods - periods / 100;
        }
        if (!steady.at_edges.empty()) {
            origin.longest_at_edge = std::ranges::max(steady.at_edges);
        }
        const auto warn = [&](const std::string& text) {
            program_.scenario.warnings.push_back("thread " + in_quotes(role.name) + text);
        };
        if (role.lives.front()->yields) {
            warn(
                " never blocks, so a job ends where it gives up its period; one that was "
                "throttled would count as several");
        }
        if (!steady.one_offs.empty()) {
            warn(
                fmt::format(" had {} of more than its period, up to {}. No reservation can serve "
                            "such a job in time, so the scenario leaves it out",
                            counted(steady.one_offs.size(), "job"),
                            to_string(std::ranges::max(steady.one_offs))));
        }
        if (std::ranges::any_of(role.lives, &RecordedThread::is_thinned)) {
            warn(
                " had more jobs than are kept, so the scenario has its first ones and the "
                "stretches around its longest; a share of misses is then overestimated");
        }
    }

    const Recording& recording_;
    const RecordRequest& request_;
    std::vector<Role> roles_;
    // These three are by role.
    std::vector<std::optional<Duration>> periods_;
    std::vector<std::optional<Duration>> deadlines_;
    std::vector<Cycle> cycles_;
    RecordedProgram program_;
    std::map<std::size_t, TaskId> task_of_;
    Duration longest_activity_;
};

}  // namespace

RecordedProgram recorded_program(Recording recording, const RecordRequest& request) {
    for (RecordedThread& thread : recording.threads) {
        merge_close_bursts(thread, request.min_gap);
    }
    return ProgramBuilder{recording, request}.build();
}

}  // namespace cbsim
