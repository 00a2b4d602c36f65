#include "cbsim/sim/formats/trace/recording.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

constexpr std::size_t kFewestJobs = 3;

std::vector<Burst> jobs_of(const std::vector<Burst>& bursts, Duration min_gap) {
    std::vector<Burst> jobs;
    for (const Burst& burst : bursts) {
        if (!jobs.empty() && burst.woke_at - jobs.back().woke_at < std::max(min_gap, 1_ns)) {
            jobs.back().cpu_time += burst.cpu_time;
        } else {
            jobs.push_back(burst);
        }
    }
    return jobs;
}

Replay replay_of(std::vector<Duration> values) {
    return {std::make_shared<const std::vector<Duration>>(std::move(values))};
}

// Gaps that are mostly within a fifth of their median are one period, seen through jitter.
Workload workload_of(const std::vector<Burst>& jobs) {
    std::vector<Duration> times;
    std::vector<Duration> gaps;
    for (std::size_t job = 0; job < jobs.size(); ++job) {
        times.push_back(std::max(jobs[job].cpu_time, 1_ns));
        if (job > 0) {
            gaps.push_back(jobs[job].woke_at - jobs[job - 1].woke_at);
        }
    }
    std::vector<Duration> usual = gaps;
    std::ranges::sort(usual);
    const Duration median = usual[usual.size() / 2];
    std::erase_if(usual, [&](Duration gap) {
        return gap < median - median / 5 || gap > median + median / 5;
    });
    Workload workload{
        .period = replay_of(gaps), .deadline = median, .body = {{StepKind::Run, replay_of(times)}}};
    if (usual.size() * 5 >= gaps.size() * 4) {
        const Duration mean = std::accumulate(usual.begin(), usual.end(), 0_ns) / std::ssize(usual);
        const Duration digit = round_step(mean / 500);
        workload.period = workload.deadline.emplace(digit * ((mean + digit / 2) / digit));
    }
    return workload;
}

}  // namespace

void BurstFinder::add(const SchedulerEvent& event) {
    if (event.kind == SchedulerEvent::Kind::Lost) {
        throw InputError{
            "the tracer lost events, so jobs would be wrong; trace with a larger buffer_size_kb, "
            "or fewer threads"};
    }
    if (event.kind == SchedulerEvent::Kind::Switch && event.previous.pid != 0) {
        Progress& leaving = progress_[event.previous.pid];
        if (leaving.burst && leaving.running_since) {
            leaving.burst->cpu_time += std::clamp(event.time - *leaving.running_since, 0_ns,
                                                  kLongestDuration - leaving.burst->cpu_time);
        }
        if (leaving.burst && leaving.running_since && !event.was_runnable) {
            recording_[event.previous.pid].name = event.previous.name;
            recording_[event.previous.pid].bursts.push_back(*leaving.burst);
        }
        leaving = {event.was_runnable ? leaving.burst : std::nullopt, std::nullopt,
                   !event.was_runnable};
    }
    // Without wake-up events, a burst starts when a blocked thread gets a CPU.
    Progress& entering = progress_[event.next.pid];
    const bool wakes = event.kind == SchedulerEvent::Kind::WakeUp;
    if (!entering.burst && (wakes ? !entering.running_since : entering.blocked)) {
        entering.burst = {event.time, 0_ns};
    }
    entering.running_since = wakes ? entering.running_since : event.time;
}

Recording read_recording(const std::string& path, const std::vector<std::string>& threads) {
    LineReader lines{path};
    BurstFinder finder;
    while (const auto line = lines.next()) {
        try {
            if (const auto event = parse_ftrace_line(*line)) {
                finder.add(*event);
            }
        } catch (const InputError& error) {
            throw InputError{fmt::format("{}:{}: {}", lines.name(), lines.line(), error.what())};
        }
    }
    Recording chosen = finder.recording();
    if (chosen.empty()) {
        throw InputError{lines.name() +
                         ": shows no thread waking and blocking; trace the events sched_switch and "
                         "sched_waking"};
    }
    const auto is_named = [](const auto& entry, const std::string& wanted) {
        return wanted == entry.second.name || wanted == std::to_string(entry.first);
    };
    const auto absent = std::ranges::find_if(threads, [&](const std::string& wanted) {
        return std::ranges::none_of(chosen,
                                    [&](const auto& entry) { return is_named(entry, wanted); });
    });
    if (absent != threads.end() || (threads.empty() && chosen.size() > 1)) {
        std::vector<std::pair<int, RecordedThread>> busiest{chosen.begin(), chosen.end()};
        std::ranges::stable_sort(busiest, std::greater{},
                                 [](const auto& entry) { return entry.second.bursts.size(); });
        std::string message =
            lines.name() +
            (threads.empty() ? ": has several threads" : ": has no thread " + in_quotes(*absent)) +
            "; choose with --thread NAME or ID. The busiest:";
        for (const auto& [id, thread] :
             std::span{busiest}.first(std::min<std::size_t>(busiest.size(), 10))) {
            message += fmt::format("\n  {:>7}  {} ({})", id, printable(thread.name),
                                   counted(thread.bursts.size(), "job"));
        }
        throw InputError{message};
    }
    std::erase_if(chosen, [&](const auto& entry) {
        return !threads.empty() && std::ranges::none_of(threads, [&](const std::string& wanted) {
            return is_named(entry, wanted);
        });
    });
    return chosen;
}

Recording without_start_up(Recording recording) {
    for (auto& [id, thread] : recording) {
        std::vector<Burst>& bursts = thread.bursts;
        if (bursts.size() <= kFewestJobs) {
            continue;
        }
        const Duration mean_gap =
            (bursts.back().woke_at - bursts.front().woke_at) / (std::ssize(bursts) - 1);
        const auto last = std::ranges::adjacent_find(bursts, [&](const Burst& a, const Burst& b) {
            return b.woke_at - a.woke_at >= mean_gap / 2;
        });
        bursts.erase(bursts.begin(), last == bursts.end() ? last : last + 1);
    }
    return recording;
}

Scenario recorded_scenario(const Recording& recording, Duration min_gap) {
    Scenario scenario{.name = "recorded", .platform = default_platform(Rules::Linux)};
    for (const auto& [id, thread] : recording) {
        const std::vector<Burst> jobs = jobs_of(thread.bursts, min_gap);
        if (jobs.size() < kFewestJobs) {
            continue;
        }
        const Workload workload = workload_of(jobs);
        const Duration period = std::clamp(*workload.deadline, scenario.platform.period_min,
                                           scenario.platform.period_max);
        const bool name_is_taken =
            thread.name.empty() || std::ranges::count(scenario.tasks, thread.name, &Task::name) > 0;
        scenario.tasks.push_back(
            {name_is_taken ? fmt::format("{}-{}", thread.name, id) : thread.name,
             std::make_shared<const Workload>(workload),
             {.reservation =
                  Reservation{std::clamp(execution_time(workload).planned, 1024_ns, period), period,
                              period}},
             {}});
        scenario.duration =
            std::clamp(jobs.back().woke_at - jobs.front().woke_at + *workload.deadline,
                       scenario.duration, kLongestDuration);
    }
    if (scenario.tasks.empty()) {
        throw InputError{
            "no thread woke and blocked three times, so there are no jobs to tell apart; record "
            "for longer, or lower --min-gap"};
    }
    return scenario;
}

}  // namespace cbsim
