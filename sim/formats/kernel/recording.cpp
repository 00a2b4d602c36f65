#include "cbsim/sim/formats/kernel/recording.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/kernel/kernel_trace.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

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

Duration median_of(std::vector<Duration> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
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
    const Duration median = median_of(gaps);
    // When it would have woken, with the unusual gaps left out.
    std::vector<Duration> grid{0_ns};
    for (const Duration gap : gaps) {
        if (gap >= median - median / 5 && gap <= median + median / 5) {
            grid.push_back(grid.back() + gap);
        }
    }
    Workload workload{
        .period = replay_of(gaps), .deadline = median, .body = {{StepKind::Run, replay_of(times)}}};
    if ((grid.size() - 1) * 5 >= gaps.size() * 4) {
        // Long strides even out the jitter, and their median passes over a late start.
        const std::size_t stride = grid.size() / 2;
        std::vector<Duration> strides;
        for (std::size_t job = stride; job < grid.size(); ++job) {
            strides.push_back(grid[job] - grid[job - stride]);
        }
        const Duration mean = median_of(strides) / static_cast<std::int64_t>(stride);
        const Duration digit = round_step(mean / 500);
        workload.period = workload.deadline.emplace(digit * ((mean + digit / 2) / digit));
    }
    return workload;
}

using Threads = std::map<int, RecordedThread>;

std::string listing_of(const Threads& threads) {
    constexpr std::size_t kMostListed = 30;
    std::multimap<double, std::string, std::greater<>> rows;
    for (const auto& [id, thread] : threads) {
        const std::vector<Burst> jobs = jobs_of(thread.bursts, 0_ns);
        const auto workload =
            jobs.size() >= kFewestJobs ? std::optional{workload_of(jobs)} : std::nullopt;
        const double work = std::accumulate(
            jobs.begin(), jobs.end() - 1, 0.0,
            [](double sum, const Burst& job) { return sum + real_ns(job.cpu_time); });
        const double load =
            workload ? work / real_ns(jobs.back().woke_at - jobs.front().woke_at) : 0;
        const auto period = workload ? fixed_period(*workload) : std::nullopt;
        rows.emplace(load, fmt::format("\n  {:>7}  {:<16}  {:>7}  {:>9}  {:>6}", id,
                                       printable(thread.name), jobs.size(),
                                       period ? to_string(*period) : (workload ? "varies" : "-"),
                                       workload ? fmt::format("{:.1f}%", load * 100) : "-"));
    }
    std::string text = fmt::format("\n  {:>7}  {:<16}  {:>7}  {:>9}  {:>6}", "id", "name", "jobs",
                                   "period", "load");
    for (auto row = rows.begin();
         row != rows.end() && std::distance(rows.begin(), row) < std::ptrdiff_t{kMostListed};
         ++row) {
        text += row->second;
    }
    return rows.size() > kMostListed
               ? fmt::format("{}\n  and {} lighter ones", text, rows.size() - kMostListed)
               : text;
}

/// The thread that wakes nearly all of these jobs, if it has about as many itself.
std::optional<int> steady_waker(const std::vector<Burst>& jobs,
                                const std::map<int, std::vector<Burst>>& all) {
    const int waker = jobs[jobs.size() / 2].waker;
    const auto woken = static_cast<std::size_t>(std::ranges::count(jobs, waker, &Burst::waker));
    const auto is_near = [&](std::size_t count) {
        return std::max(count, jobs.size()) - std::min(count, jobs.size()) <= jobs.size() / 10 + 1;
    };
    return all.contains(waker) && is_near(woken) && is_near(all.at(waker).size())
               ? std::optional{waker}
               : std::nullopt;
}

// Of threads that wake one another in a ring, one keeps its period.
void link_chains(const std::map<int, std::vector<Burst>>& jobs, std::vector<Workload>& workloads) {
    std::size_t index = 0;
    for (const auto& [id, own] : jobs) {
        if (const auto waker = steady_waker(own, jobs)) {
            const auto source =
                static_cast<std::size_t>(std::distance(jobs.begin(), jobs.find(*waker)));
            std::size_t root = source;
            while (!workloads[root].after.empty()) {
                root = index_of(workloads[root].after.front());
            }
            workloads[index].after.resize(root != index ? 1 : 0, id_at<TaskId>(source));
        }
        ++index;
    }
    for (Workload& workload : workloads) {
        for (const Workload* source = &workload; !source->after.empty();) {
            source = &workloads[index_of(source->after.front())];
            std::tie(workload.period, workload.deadline) =
                std::tie(source->period, source->deadline);
        }
    }
}

}  // namespace

Recording read_recording(const std::string& path, const std::vector<std::string>& threads) {
    BurstFinder finder;
    read_kernel_trace(path, [&](const SchedulerEvent& event) { finder.add(event); });
    Recording chosen = finder.recording();
    const std::string name = path == "-" ? "standard input" : printable(path);
    if (chosen.threads.empty()) {
        throw InputError{name + ": shows no whole job of any thread; " +
                         (chosen.warnings.empty() ? "record for longer" : chosen.warnings.front())};
    }
    const auto is_named = [](const auto& entry, const std::string& wanted) {
        return wanted == entry.second.name || wanted == std::to_string(entry.first);
    };
    const auto absent = std::ranges::find_if(threads, [&](const std::string& wanted) {
        return std::ranges::none_of(chosen.threads,
                                    [&](const auto& entry) { return is_named(entry, wanted); });
    });
    if (absent != threads.end() || (threads.empty() && chosen.threads.size() > 1)) {
        throw InputError{name +
                         (threads.empty() ? ": has several threads"
                                          : ": has no job of a thread " + in_quotes(*absent)) +
                         "; choose with --thread NAME or ID:" + listing_of(chosen.threads)};
    }
    std::erase_if(chosen.threads, [&](const auto& entry) {
        return !threads.empty() && std::ranges::none_of(threads, [&](const std::string& wanted) {
            return is_named(entry, wanted);
        });
    });
    return chosen;
}

Recording without_start_up(Recording recording) {
    for (auto& [id, thread] : recording.threads) {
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
    Scenario scenario{.name = "recorded",
                      .platform = default_platform(Rules::Linux),
                      .warnings = recording.warnings};
    std::map<int, std::vector<Burst>> all_jobs;
    std::vector<Workload> workloads;
    for (const auto& [id, thread] : recording.threads) {
        if (std::vector<Burst> jobs = jobs_of(thread.bursts, min_gap); jobs.size() >= kFewestJobs) {
            workloads.push_back(workload_of(jobs));
            all_jobs.emplace(id, std::move(jobs));
        }
    }
    link_chains(all_jobs, workloads);
    scenario.platform.cpus =
        std::clamp<std::size_t>(std::min(recording.cpus, workloads.size()), 1, kMaxCpus);
    for (const auto& [id, jobs] : all_jobs) {
        const RecordedThread& thread = recording.threads.at(id);
        const Workload& workload = workloads[scenario.tasks.size()];
        if (thread.yields) {
            scenario.warnings.push_back("thread " + in_quotes(thread.name) +
                                        " never blocks, so a job ends where it gives up its "
                                        "period; one that was throttled would count as several");
        }
        const Duration period = std::clamp(*workload.deadline, scenario.platform.period_min,
                                           scenario.platform.period_max);
        const bool name_is_taken =
            thread.name.empty() ||
            std::ranges::count(scenario.tasks, printable(thread.name), &Task::name) > 0;
        scenario.tasks.push_back(
            {name_is_taken ? fmt::format("{}-{}", printable(thread.name), id)
                           : printable(thread.name),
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
            "no thread has three whole jobs, so it has no period; record "
            "for longer, or lower --min-gap"};
    }
    return scenario;
}

}  // namespace cbsim
