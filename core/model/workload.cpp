#include "cbsim/core/model/workload.hpp"

#include <algorithm>

namespace cbsim {
namespace {

Duration capped_sum(Duration a, Duration b) { return std::min(a + b, kLongestDuration); }

Bounds execution_time(const Body& body) {
    Bounds sum{0_ns, 0_ns, 0_ns};
    for (const Step& step : body) {
        if (step.kind == StepKind::Run) {
            const Bounds one = bounds_of(step.length);
            sum.shortest = capped_sum(sum.shortest, one.shortest);
            sum.planned = capped_sum(sum.planned, one.planned);
            sum.longest = sum.longest && one.longest ? std::optional{sum.planned} : std::nullopt;
        }
    }
    return sum;
}

}  // namespace

Bounds execution_time(const Workload& workload) {
    const Bounds shared = execution_time(workload.body);
    if (workload.period) {
        return shared;
    }
    Bounds all = kEmptyBounds;
    for (const ListedJob& job : workload.jobs) {
        all = either(all, job.body.empty() ? shared : execution_time(job.body));
    }
    return all;
}

std::optional<Bounds> release_gap(const Workload& workload) {
    if (workload.period) {
        return bounds_of(*workload.period);
    }
    std::optional<Bounds> all;
    for (std::size_t i = 1; i < workload.jobs.size(); ++i) {
        all = either(all.value_or(kEmptyBounds),
                     bounds_of(workload.jobs[i].at - workload.jobs[i - 1].at));
    }
    return all;
}

std::optional<Duration> fixed_period(const Workload& workload) {
    const Duration* fixed = workload.period ? std::get_if<Duration>(&*workload.period) : nullptr;
    return fixed != nullptr ? std::optional{*fixed} : std::nullopt;
}

std::optional<Duration> shortest_deadline(const Workload& workload) {
    std::optional<Duration> shortest = workload.deadline;
    for (const ListedJob& job : workload.jobs) {
        if (job.deadline && (!shortest || *job.deadline < *shortest)) {
            shortest = job.deadline;
        }
    }
    return shortest;
}

}  // namespace cbsim
