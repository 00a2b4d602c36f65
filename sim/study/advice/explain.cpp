#include "cbsim/sim/study/advice/explain.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/text/lookup.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

struct Candidate {
    std::string change;
    std::vector<Setting> settings;
    /// For the late job's task.
    std::optional<Scheduling> scheduling;
};

/// The changes worth trying, the likeliest and least costly first.
class Candidates {
public:
    explicit Candidates(const Explanation& explanation)
        : found_{explanation},
          task_{explanation.plan.scenario.tasks[index_of(explanation.story.end.task)]} {}

    std::vector<Candidate> list() {
        const Platform& platform = found_.plan.setup.platform;
        const Cause cause = found_.cause;
        if (cause == Cause::RtThrottling) {
            add_setting("lift RT throttling", "rt_runtime", "none");
        }
        if (cause >= Cause::Blocking) {
            add_setting("let each lock's holder inherit", "protocol", "inherit");
            add_setting("give each lock a ceiling", "protocol", "ceiling");
        }
        if (cause == Cause::Dhall) {
            add_setting("partition the tasks", "mode", "partitioned");
        }
        if (task_.scheduling.policy == Policy::Other) {
            add_setting("turn on the fair server", "protection", "fair-server");
        }
        if (cause == Cause::Priority || cause == Cause::Unreserved ||
            !task_.scheduling.reservation) {
            add_setting("give every real-time task a CBS reservation", "policy", "cbs");
        }
        if (has_priority(task_.scheduling.policy)) {
            add_setting("assign priorities by deadline", "priorities", "deadline-monotonic");
        }
        if (const auto& reservation = task_.scheduling.reservation;
            reservation && !reservation->adaptive) {
            add_reservations(*reservation);
        }
        if (platform.cpus > 1 && cause != Cause::Dhall) {
            add_setting("change the mode", "mode",
                        platform.mode == Mode::Global ? "partitioned" : "global");
        }
        for (const std::size_t cpus : {platform.cpus + 1, platform.cpus * 2 + 1}) {
            add_setting(fmt::format("use {} CPUs", cpus), "cpus", std::to_string(cpus));
        }
        return all_;
    }

private:
    void add_setting(const std::string& what, const std::string& key, const std::string& value) {
        all_.push_back({fmt::format("{} (--set {}={})", what, key, value), {{key, value, {}}}, {}});
    }

    void add_reservation(const std::string& what, const Reservation& changed) {
        if (changed != task_.scheduling.reservation && changed.runtime > 0_ns &&
            changed.runtime <= changed.deadline) {
            all_.push_back({what, {}, Scheduling{task_.scheduling.policy, changed, 0}});
        }
    }

    void add_reservations(const Reservation& old) {
        const std::string name = in_quotes(task_.name);
        const Duration step = round_step(old.period / 200);
        std::vector<Duration> runtimes{old.runtime + old.runtime / 10,
                                       old.runtime + old.runtime / 4, old.runtime + old.runtime / 2,
                                       old.runtime * 2, old.deadline};
        const std::int64_t periods =
            std::max<std::int64_t>(task_.workload->deadline.value_or(old.period) / old.period, 1);
        runtimes.push_back((execution_time(*task_.workload).planned - 1_ns) / periods + 1_ns);
        std::ranges::transform(runtimes, runtimes.begin(), [&](Duration runtime) {
            return std::min(step * ((runtime - 1_ns) / step + 1), old.deadline);
        });
        std::ranges::sort(runtimes);
        runtimes.erase(std::unique(runtimes.begin(), runtimes.end()), runtimes.end());
        for (const Duration runtime : runtimes) {
            if (runtime > old.runtime) {
                add_reservation(fmt::format("raise the runtime of {} from {} to {}", name,
                                            to_string(old.runtime), to_string(runtime)),
                                {runtime, old.period, old.deadline, old.reclaim});
            }
        }
        for (const std::int64_t parts : {2, 4, 8}) {
            const Reservation finer{(old.runtime - 1_ns) / parts + 1_ns, old.period / parts,
                                    old.period / parts, old.reclaim};
            add_reservation(
                fmt::format("give {} the same bandwidth in shorter periods, {} in every {}", name,
                            to_string(finer.runtime), to_string(finer.period)),
                finer);
        }
        add_reservation(
            fmt::format("let {} reclaim idle bandwidth", name),
            {old.runtime, old.period, old.deadline, task_.scheduling.policy == Policy::Deadline});
    }

    const Explanation& found_;
    const Task& task_;
    std::vector<Candidate> all_;
};

std::size_t refusals(const Plan& plan) {
    return static_cast<std::size_t>(std::ranges::count_if(
        plan.admission, [](const Admission& admission) { return admission.refused.has_value(); }));
}

/// Empty if the platform does not take the change, or it does not help.
std::optional<Proposal> try_out(const Candidate& candidate, const ScenarioFile& file,
                                std::vector<Setting> settings, const Explanation& before) {
    const Event& end = before.story.end;
    settings.insert(settings.end(), candidate.settings.begin(), candidate.settings.end());
    try {
        Scenario scenario = file.resolve(settings);
        Scheduling& scheduling = scenario.tasks[index_of(end.task)].scheduling;
        scheduling = candidate.scheduling.value_or(scheduling);
        const Plan plan = make_plan(std::move(scenario));
        JobFollower follower{plan.setup, end.task, end.job->index};
        const Summary summary = simulate(plan, {.sinks = {&follower}});
        const Proposal after{
            candidate.change,
            follower.story() ? follower.story()->response.total() : kLongestDuration,
            summary.tasks[index_of(end.task)].misses, total_of(summary).misses};
        const bool job_gains = follower.story() && (!is_miss(follower.story()->end) ||
                                                    after.response < before.story.response.total());
        const bool helps = job_gains &&
                           after.task_misses < before.summary.tasks[index_of(end.task)].misses &&
                           after.all_misses <= total_of(before.summary).misses;
        return helps && refusals(plan) <= refusals(before.plan) ? std::optional{after}
                                                                : std::nullopt;
    } catch (const Error&) {
        return std::nullopt;
    }
}

}  // namespace

Explanation explain(const ScenarioFile& file, const ExplainRequest& request) {
    Explanation result{.plan = make_plan(file.resolve(request.settings))};
    const Plan& plan = result.plan;
    const auto named =
        request.task ? std::optional{find_task(plan.scenario, *request.task)} : std::nullopt;
    WorstJob worst{named};
    result.summary = simulate(plan, {.sinks = {&worst}});
    if (!worst.found()) {
        throw InputError{"no job was released, so there is none to explain; lengthen the duration"};
    }
    const TaskId task = worst.found()->task;
    JobFollower follower{plan.setup, task, request.job.value_or(worst.found()->job->index)};
    ChainFollower chains{plan.setup, request.job ? task : named, request.job};
    RunOptions following{.sinks = {&follower}};
    if (std::ranges::any_of(plan.setup.tasks, is_chained)) {
        following.sinks.push_back(&chains);
    }
    simulate(plan, following);
    result.chain = chains.story();
    if (!follower.story()) {
        throw InputError{fmt::format("there is no job {}; the task's are 0 to {}", *request.job,
                                     result.summary.tasks[index_of(task)].released - 1)};
    }
    result.story = *follower.story();
    result.cause = diagnose(plan, result.summary, result.story);
    for (const Candidate& candidate :
         result.cause == Cause::None ? std::vector<Candidate>{} : Candidates{result}.list()) {
        ++result.changes_tried;
        const auto proposal = try_out(candidate, file, request.settings, result);
        if (proposal &&
            (!result.proposal || proposal->task_misses < result.proposal->task_misses)) {
            result.proposal = proposal;
        }
        if (result.proposal && result.proposal->task_misses == 0) {
            break;
        }
    }
    return result;
}

}  // namespace cbsim
