#include "cbsim/sim/study/advice/explain.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/text/lookup.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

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
            add_setting("turn off RT throttling", "rt_runtime", "none");
        }
        if (cause == Cause::FairServer) {
            add_setting("turn off the fair server, at the risk of starving ordinary tasks",
                        "fair_server_runtime", "0");
        }
        if (cause == Cause::Overrun) {
            add_setting("have the kernel notice an empty budget at once, with HRTICK_DL", "tick",
                        "0");
        }
        if (cause >= Cause::Blocking && cause <= Cause::Deadlock) {
            add_setting("turn on priority inheritance for the locks", "protocol", "inherit");
            add_setting("give each lock a priority ceiling", "protocol", "ceiling");
        }
        if (cause == Cause::Dhall) {
            add_setting("partition the tasks", "mode", "partitioned");
        }
        if (is_ordinary(task_.scheduling.policy)) {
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
            add_setting(platform.mode == Mode::Global ? "partition the tasks"
                                                      : "let the tasks use every CPU",
                        "mode", platform.mode == Mode::Global ? "partitioned" : "global");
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
            if (found_.cause == Cause::Overrun) {
                break;
            }
            const Reservation finer{(old.runtime - 1_ns) / parts + 1_ns, old.period / parts,
                                    old.period / parts, old.reclaim};
            add_reservation(
                fmt::format("give {} the same bandwidth in shorter periods, {} in every {}", name,
                            to_string(finer.runtime), to_string(finer.period)),
                finer);
        }
        add_reservation(
            fmt::format("let {} reclaim idle bandwidth", name),
            {old.runtime, old.period, old.deadline, is_hard_cbs(task_.scheduling.policy)});
    }

    const Explanation& found_;
    const Task& task_;
    std::vector<Candidate> all_;
};

std::size_t refusals(const Plan& plan) {
    return static_cast<std::size_t>(std::ranges::count_if(
        plan.admission, [](const Admission& admission) { return admission.refused.has_value(); }));
}

/// Runs one simulation after another, and reports how far they have come.
struct Runner {
    const ExplainRequest& request;
    std::string step = "simulating";

    Summary operator()(const Plan& plan, std::vector<EventSink*> sinks = {},
                       const std::function<bool()>& is_over = nullptr) const {
        return simulate(
            plan, {std::move(sinks), [&](Instant now) {
                       request.progress(
                           step, Bandwidth{now.since_start(), plan.setup.duration}.approximate());
                       return !is_over || !is_over();
                   }});
    }
};

/// It stops once the job has ended.
std::optional<JobStory> follow(const Plan& plan, TaskId task, std::uint64_t job,
                               const Runner& run) {
    std::optional<JobStory> found;
    JobFollower follower{plan.setup, {task}, [&](JobStory story) {
                             if (story.end.job->index == job) {
                                 found = std::move(story);
                             }
                         }};
    run(plan, {&follower}, [&] { return found.has_value(); });
    return found;
}

/// Empty if the platform does not take the change, or it does not help, or helps only by
/// overrunning.
std::optional<Proposal> try_out(const Candidate& candidate, const ScenarioFile& file,
                                const Explanation& before, const Runner& run) {
    const Event& end = before.story.end;
    const std::size_t task = index_of(end.task);
    std::vector<Setting> settings = run.request.settings;
    settings.insert(settings.end(), candidate.settings.begin(), candidate.settings.end());
    try {
        Scenario scenario =
            candidate.settings.empty() ? before.plan.scenario : file.resolve(settings);
        scenario.tasks[task].scheduling =
            candidate.scheduling.value_or(scenario.tasks[task].scheduling);
        Plan plan = make_plan(std::move(scenario));
        if (refusals(plan) > refusals(before.plan)) {
            return std::nullopt;
        }
        const Summary summary = run(plan);
        const std::uint64_t misses = summary.tasks[task].misses;
        const std::uint64_t best =
            before.proposal ? before.proposal->task_misses : before.summary.tasks[task].misses;
        const auto story =
            misses < best && total_of(summary).misses <= total_of(before.summary).misses
                ? follow(plan, end.task, end.job->index, run)
                : std::nullopt;
        if (!story ||
            (is_miss(story->end) && story->response.total() >= before.story.response.total())) {
            return std::nullopt;
        }
        if (std::exchange(plan.setup.platform.tick, 0_ns) > 0_ns &&
            run(plan).tasks[task].misses > misses) {
            return std::nullopt;
        }
        return Proposal{candidate.change,         story->response.total(), misses,
                        total_of(summary).misses, candidate.settings,      candidate.scheduling};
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
    Runner run{request};
    result.summary = run(plan, {&worst});
    if (!worst.found()) {
        throw InputError{
            "no job was released, so there is none to explain; give a longer --duration"};
    }
    const TaskId task = worst.found()->task;
    run.step = "following the job";
    if (std::ranges::any_of(plan.setup.tasks, is_chained)) {
        ChainFollower chains{plan.setup, request.job ? task : named, request.job};
        run(plan, {&chains});
        result.chain = chains.story();
    }
    const auto story = follow(plan, task, request.job.value_or(worst.found()->job->index), run);
    if (!story) {
        throw InputError{
            fmt::format("--job: {} has no job {} in this run; give 0 to {}, or a longer --duration",
                        in_quotes(plan.setup.tasks[index_of(task)].name), *request.job,
                        result.summary.tasks[index_of(task)].released - 1)};
    }
    result.story = *story;
    result.cause = Diagnoser{plan, result.summary}.cause_of(result.story);
    const std::vector<Candidate> candidates =
        result.cause == Cause::None ? std::vector<Candidate>{} : Candidates{result}.list();

    for (const Candidate& candidate : candidates) {
        run.step = fmt::format("trying change {} of at most {}", ++result.changes_tried,
                               candidates.size());
        if (const auto proposal = try_out(candidate, file, result, run)) {
            result.proposal = proposal;
        }
        if (result.proposal && result.proposal->task_misses == 0) {
            break;
        }
    }
    return result;
}

}  // namespace cbsim
