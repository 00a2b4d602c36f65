#include "cbsim/core/model/workload.hpp"

#include <algorithm>
#include <map>

namespace cbsim {
namespace {

Duration capped_sum(Duration a, Duration b) { return std::min(a + b, kLongestDuration); }

template <class Counts>
Bounds total_length(const Body& body, Counts counts) {
    Bounds sum{0_ns, 0_ns, 0_ns};
    for (const Step& step : body) {
        if (counts(step.kind)) {
            const Bounds one = bounds_of(step.length);
            sum.shortest = capped_sum(sum.shortest, one.shortest);
            sum.planned = capped_sum(sum.planned, one.planned);
            sum.longest = sum.longest && one.longest ? std::optional{sum.planned} : std::nullopt;
        }
    }
    return sum;
}

Bounds execution_time(const Body& body) { return total_length(body, is_work); }

bool works(const Step& step) { return is_work(step.kind); }

bool may_pause(const Phase& phase) {
    return takes_time(phase.body) || std::ranges::any_of(phase.body, [](const Step& step) {
               return is_interaction(step.kind) && !only_gives(step.kind) && !is_locking(step.kind);
           });
}

// A pass takes at least its timers' periods, on average, and at least its own steps.
Bounds gap_of_phases(const Workload& workload) {
    const auto is_pacing = [](const Phase& phase) {
        return std::ranges::none_of(phase.body, works);
    };
    Body between;
    for (const Phase& phase : workload.phases) {
        if (is_pacing(phase) && workload.phases.size() == 2) {
            between = phase.body;
        }
    }
    Bounds all = kEmptyBounds;
    for (const Phase& phase : workload.phases) {
        Body pass = phase.body;
        if (phase.loop == 1U) {
            pass.insert(pass.end(), between.begin(), between.end());
        }
        const Bounds unpaced =
            total_length(pass, [](StepKind kind) { return kind != StepKind::Timer; });
        all = is_pacing(phase) ? all : either(all, timer_period(pass).value_or(unpaced));
    }
    all.longest.reset();
    return all;
}

}  // namespace

std::optional<Bounds> timer_period(const Body& body) {
    const Bounds sum = total_length(body, [](StepKind kind) { return kind == StepKind::Timer; });
    return sum.planned > 0_ns ? std::optional{sum} : std::nullopt;
}

bool takes_time(const Body& body) {
    return total_length(body, [](StepKind /*any*/) { return true; }).planned > 0_ns;
}

std::vector<const Body*> bodies_of(const Workload& workload) {
    std::vector bodies{&workload.body};
    for (const ListedJob& job : workload.jobs) {
        bodies.push_back(&job.body);
    }
    for (const Phase& phase : workload.phases) {
        bodies.push_back(&phase.body);
    }
    return bodies;
}

std::vector<const Step*> interactions_of(const Workload& workload) {
    std::vector<const Step*> steps;
    for (const Body* body : bodies_of(workload)) {
        for (const Step& step : *body) {
            if (is_interaction(step.kind)) {
                steps.push_back(&step);
            }
        }
    }
    return steps;
}

bool is_random(const Workload& workload) {
    return workload.jitter > 0_ns ||
           (workload.period && workload.after.empty() && is_drawn(*workload.period)) ||
           std::ranges::any_of(bodies_of(workload), [&](const Body* body) {
               return std::ranges::any_of(*body, is_drawn, &Step::length);
           });
}

bool interacts(const Workload& workload) {
    const auto has_one = [](const Body& body) {
        return std::ranges::any_of(body, is_interaction, &Step::kind);
    };
    return !workload.after.empty() || has_one(workload.body) ||
           std::ranges::any_of(workload.jobs, has_one, &ListedJob::body) ||
           std::ranges::any_of(workload.phases, has_one, &Phase::body);
}

std::optional<LockMisuse> find_lock_misuse(const Body& body) {
    std::map<ResourceId, std::size_t> taken_at;
    for (std::size_t index = 0; index < body.size(); ++index) {
        const Step& step = body[index];
        if (step.kind == StepKind::Lock && !taken_at.emplace(step.resource, index).second) {
            return {{index, "is held already, so the task would wait for itself; unlock it first"}};
        }
        if ((step.kind == StepKind::Unlock && taken_at.erase(step.resource) == 0) ||
            (step.lock && !taken_at.contains(*step.lock))) {
            return {{index, "is not held here; lock it earlier among the same steps"}};
        }
    }
    if (taken_at.empty()) {
        return std::nullopt;
    }
    return {{taken_at.begin()->second, "is still held when these steps end; unlock it among them"}};
}

bool lets_time_pass(const Phase& phase) {
    constexpr std::uint64_t kMostPasses = 1000;
    return may_pause(phase) || (phase.loop.value_or(UINT64_MAX) <= kMostPasses &&
                                std::ranges::any_of(phase.body, is_interaction, &Step::kind));
}

bool lets_time_pass(const Workload& workload) {
    return workload.loop == 1U || std::ranges::any_of(workload.phases, [](const Phase& phase) {
               return !phase.once && may_pause(phase);
           });
}

bool suspends_itself(const Workload& workload) {
    const auto waits = [](const Body& body) { return !std::ranges::all_of(body, works); };
    const auto waits_inside = [](const Phase& phase) {
        const auto first = std::ranges::find_if(phase.body, works);
        return std::any_of(std::find_if_not(first, phase.body.end(), works), phase.body.end(),
                           works);
    };
    return waits(workload.body) || std::ranges::any_of(workload.jobs, waits, &ListedJob::body) ||
           std::ranges::any_of(workload.phases, waits_inside);
}

Bounds execution_time(const Workload& workload) {
    const Bounds shared = execution_time(workload.body);
    if (workload.period) {
        return shared;
    }
    Bounds all = kEmptyBounds;
    for (const ListedJob& job : workload.jobs) {
        all = either(all, job.body.empty() ? shared : execution_time(job.body));
    }
    for (const Phase& phase : workload.phases) {
        all =
            std::ranges::any_of(phase.body, works) ? either(all, execution_time(phase.body)) : all;
    }
    return all;
}

std::optional<Bounds> release_gap(const Workload& workload) {
    if (workload.period) {
        return bounds_of(*workload.period);
    }
    if (!workload.phases.empty()) {
        return gap_of_phases(workload);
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
    const auto include = [&](const auto& parts) {
        for (const auto& part : parts) {
            if (part.deadline && (!shortest || *part.deadline < *shortest)) {
                shortest = part.deadline;
            }
        }
    };
    include(workload.jobs);
    include(workload.phases);
    return shortest;
}

}  // namespace cbsim
