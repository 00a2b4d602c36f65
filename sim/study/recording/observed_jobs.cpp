#include "cbsim/sim/study/recording/observed_jobs.hpp"

#include "cbsim/sim/study/recording/quantile.hpp"

namespace cbsim {
namespace {

// A thread that was held up does the jobs that it has missed without sleeping between them. Each is
// taken to be of the usual length, and the rest of the work is the first job's.
void split_catching_up(std::vector<ObservedJob>& jobs, Duration period) {
    const Duration usual = median_of(work_of(jobs));
    for (ObservedJob& job : jobs) {
        const std::int64_t more = (job.ended_at - job.released_at - job.sleep) / period;
        if (more > 0 && job.cpu_time > usual) {
            job.cpu_time = std::max(job.cpu_time - usual * more, usual);
            job.first_run = std::min(job.first_run, job.cpu_time);
        }
    }
}

// Caches, page tables and queues fill during a thread's first jobs, and its last ones tidy up. So a
// job near a birth or an exit goes if it is far longer than any in the middle, with all beyond it.
void trim_edges(SteadyJobs& steady, const RecordedThread& thread, Duration period) {
    constexpr std::size_t kFewestToTrim = 8;
    constexpr Duration kLongestEdge = 2_s;
    std::vector<ObservedJob>& jobs = steady.jobs;
    if (jobs.size() < kFewestToTrim) {
        return;
    }
    const std::size_t edge = std::clamp<std::size_t>(
        static_cast<std::size_t>(kLongestEdge / period), 1, jobs.size() / 5);
    const std::vector<Duration> middle =
        work_of(std::span{jobs}.subspan(edge, jobs.size() - 2 * edge));
    Duration longest = median_of(middle);
    for (const Duration work : middle) {
        longest = work <= period ? std::max(longest, work) : longest;
    }
    const auto trim_back = [&](const std::optional<Duration>& birth_or_exit) {
        const auto outlier = std::find_if(
            jobs.end() - static_cast<std::ptrdiff_t>(edge), jobs.end(),
            [&](const ObservedJob& job) {
                return birth_or_exit && job.cpu_time > longest + longest / 2 &&
                       distance(job.released_at, *birth_or_exit) <= kLongestEdge + period;
            });
        std::ranges::copy(work_of({outlier, jobs.end()}), std::back_inserter(steady.at_edges));
        jobs.erase(outlier, jobs.end());
        std::ranges::reverse(jobs);
    };
    trim_back(thread.exited_at);
    trim_back(thread.born_at);
}

// No reservation serves a job that is longer than its period. If there are many, the thread is
// overloaded, and the scenario must show that.
void remove_one_offs(SteadyJobs& steady, Duration period) {
    constexpr std::size_t kJobsPerOneOff = 200;
    constexpr std::size_t kFewestAroundOneOff = 20;
    const auto overruns = [&](const ObservedJob& job) { return job.cpu_time > period; };
    std::vector<ObservedJob> long_jobs;
    std::ranges::copy_if(steady.jobs, std::back_inserter(long_jobs), overruns);
    if (steady.jobs.size() >= kFewestAroundOneOff &&
        long_jobs.size() <= 1 + steady.jobs.size() / kJobsPerOneOff) {
        steady.one_offs = work_of(long_jobs);
        std::erase_if(steady.jobs, overruns);
    }
}

}  // namespace

std::vector<Duration> work_of(std::span<const ObservedJob> jobs) {
    std::vector<Duration> times;
    for (const ObservedJob& job : jobs) {
        times.push_back(std::max(job.cpu_time, 1_ns));
    }
    return times;
}

// What comes a period after a job's start, and after a sleep, is no part of it.
std::vector<ObservedJob> jobs_from(std::span<const Burst> bursts, const BurstPositions& starts,
                                   Duration period) {
    std::vector<ObservedJob> jobs;
    for (std::size_t index = 0; index < starts.size(); ++index) {
        const Burst& first = bursts[starts[index]];
        ObservedJob job{first.woke_at,  first.ended_at, first.cpu_time,
                        first.cpu_time, 0_ns,           first.waker};
        const bool is_last = index + 1 == starts.size();
        for (std::size_t at = starts[index] + 1; at < (is_last ? bursts.size() : starts[index + 1]);
             ++at) {
            const Burst& burst = bursts[at];
            if (burst.follows_break ||
                burst.woke_at - first.woke_at >= (is_last ? period : period * 2)) {
                break;
            }
            job.sleep += burst.waker == 0 ? std::max(burst.woke_at - job.ended_at, 0_ns) : 0_ns;
            job.cpu_time = std::min(job.cpu_time + burst.cpu_time, kLongestDuration);
            job.ended_at = burst.ended_at;
        }
        jobs.push_back(job);
    }
    return jobs;
}

SteadyJobs steady_jobs(const RecordedThread& thread, const BurstPositions& starts,
                       Duration period) {
    SteadyJobs steady{jobs_from(thread.bursts, starts, period)};
    if (!steady.jobs.empty()) {
        split_catching_up(steady.jobs, period);
        trim_edges(steady, thread, period);
        remove_one_offs(steady, period);
    }
    return steady;
}

}  // namespace cbsim
