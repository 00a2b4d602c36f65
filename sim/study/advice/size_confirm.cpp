#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <set>

namespace cbsim {
namespace {

constexpr std::uint64_t kConfirmingSeeds = 3;

double mean_gap(const Task& task) {
    const Workload workload = analysis::as_sporadic(*task.workload);
    if (workload.period || workload.phases.empty()) {
        return workload.period ? analysis::mean_of(*workload.period) : 0;
    }
    return std::max(real_ns(release_gap(workload)->planned),
                    task.scheduling.reservation ? real_ns(task.scheduling.reservation->period) : 1);
}

double longest_trace(const Workload& workload) {
    std::size_t values = 0;
    for (const Body* body : bodies_of(workload)) {
        for (const Step& step : *body) {
            const auto* replay = std::get_if<Replay>(&step.length);
            values = std::max(values, replay != nullptr ? replay->values->size() : 0);
        }
    }
    return static_cast<double>(values);
}

// For each seed: its part of a hundred misses at the target, if that takes no more than a second.
// The first run is also as long as the scenario, and goes through each measured trace whole.
Duration confirming_duration(const SizeStudy& study, bool is_first) {
    const double most_events = 200 * static_cast<double>(study.request.jobs);
    double events_per_ns = 0;
    for (const Task& task : study.updated.tasks) {
        const Platform& platform = study.updated.platform;
        const auto& reservation = task.scheduling.reservation;
        const Duration slice =
            is_ordinary(task.scheduling.policy) ? platform.other_slice : platform.rr_slice;
        events_per_ns += (mean_gap(task) > 0 ? 1 / mean_gap(task) : 0) +
                         1 / real_ns(reservation ? reservation->period : slice);
    }
    double wanted = 0;
    double round = 0;
    for (const SizedTask& sized : study.tasks) {
        const Task& task = study.updated.tasks[index_of(sized.task)];
        const double jobs = std::max(static_cast<double>(study.request.jobs),
                                     sized.target.misses > 0 ? 100 / sized.target.misses : 0);
        wanted = std::max(wanted, std::min(jobs / kConfirmingSeeds * mean_gap(task),
                                           most_events / events_per_ns));
        round = std::max(round, longest_trace(*task.workload) * mean_gap(task));
    }
    if (is_first || round < wanted) {
        wanted = std::max(wanted, is_first ? real_ns(study.updated.duration) : 0);
        wanted = round > 0 ? round * std::ceil(wanted / round) : wanted;
    } else {
        wanted = 0;
    }
    const auto has_list = [&](const SizedTask& sized) {
        return !study.updated.tasks[index_of(sized.task)].workload->jobs.empty();
    };
    return std::max(
        Duration{static_cast<std::int64_t>(std::min(wanted, 1e17))},
        is_first || std::ranges::any_of(study.tasks, has_list) ? study.updated.duration : 0_ns);
}

void prove(SizeStudy& study) {
    const analysis::Analysis found = analysis::analyze(*study.plan, {.stochastic = false});
    study.served = analysis::Answer::Yes;
    for (const analysis::DomainResult& domain : found.domains) {
        study.served = analysis::both(study.served, domain.served);
    }
    for (SizedTask& sized : study.tasks) {
        const analysis::TaskResult& result = found.tasks[index_of(sized.task)];
        const bool is_served =
            found.domains[index_of(study.plan->setup.tasks[index_of(sized.task)].domain)].served ==
            analysis::Answer::Yes;
        const bool has_bound = sized.target.misses > 0 && !sized.is_searched && is_served &&
                               result.overhead && result.overhead <= sized.overhead;
        sized.is_proved = (result.guaranteed == analysis::Answer::Yes || has_bound) &&
                          (!sized.target.latency ||
                           (result.latency_bound && result.latency_bound <= sized.target.latency));
        sized.seen = {};
    }
}

bool fails(const SizedTask& sized) {
    const bool needs_confidence = !sized.is_proved && sized.target.misses > 0;
    return !sized.obstacle &&
           (!sized.seen.is_within(sized.target) ||
            (needs_confidence && sized.seen.interval().high > sized.target.misses));
}

}  // namespace

void Seen::add(const TaskSummary& task) {
    released += task.released;
    misses += task.misses;
    overflows += task.overflows;
    latency = std::max({latency, task.latency ? task.latency->max : 0_ns, task.longest_unfinished});
}

double Seen::miss_ratio() const {
    return static_cast<double>(misses) / static_cast<double>(std::max<std::uint64_t>(released, 1));
}

Interval Seen::interval() const {
    return released > 0 ? wilson_interval(miss_ratio(), static_cast<double>(released)) : Interval{};
}

bool Seen::is_within(const Target& target) const {
    return miss_ratio() <= target.misses && overflows == 0 &&
           latency <= target.latency.value_or(latency);
}

// Wilson's upper limit for no miss in n jobs is below 4 / n.
std::uint64_t jobs_to_confirm(const Target& target) {
    constexpr double kCoarsest = 0.01;
    return static_cast<std::uint64_t>(
        std::ceil(4 / (target.misses > 0 ? std::min(target.misses, kCoarsest) : kCoarsest)));
}

Duration time_to_confirm(const SizeStudy& study) {
    double longest = 0;
    for (const SizedTask& sized : study.tasks) {
        const Task& task = study.updated.tasks[index_of(sized.task)];
        const double needed = real_ns(task.workload->offset) +
                              mean_gap(task) * static_cast<double>(jobs_to_confirm(sized.target));
        longest = std::max(longest, !sized.obstacle ? needed : 0);
    }
    const Duration time{static_cast<std::int64_t>(std::min(longest * 1.1, 1e17)) + 1};
    const Duration step = round_step(time / 10 + 1_ns);
    return step * (time / step + 1);
}

KernelCheck judge_kernel(const SizeStudy& study, const RealKernel& kernel, const Summary& summary) {
    KernelCheck check{.kernel = kernel, .agrees = true, .duration = summary.elapsed};
    for (const SizedTask& sized : study.tasks) {
        Seen& seen = check.seen.emplace_back();
        seen.add(summary.tasks[index_of(sized.task)]);
        const bool may_be_chance =
            seen.interval().low <= sized.target.misses && sized.target.misses > 0;
        check.agrees = check.agrees &&
                       (sized.obstacle || seen.is_within({may_be_chance ? 1 : sized.target.misses,
                                                          sized.target.latency}));
        const bool is_shown =
            seen.released >= jobs_to_confirm(sized.target) &&
            (sized.target.misses == 0 || seen.interval().high <= sized.target.misses);
        if (!sized.obstacle && !is_shown &&
            (!check.unconfirmed || seen.released < check.seen[*check.unconfirmed].released)) {
            check.unconfirmed = check.seen.size() - 1;
        }
    }
    return check;
}

std::optional<Plan> plan_admitted(SizeStudy& study) {
    Scenario strict = study.updated;
    strict.platform.admission = strict.platform.admission == AdmissionAction::Off
                                    ? AdmissionAction::Off
                                    : AdmissionAction::Reject;
    try {
        study.refusal.clear();
        return make_plan(std::move(strict));
    } catch (const Refusal& refusal) {
        study.refusal = refusal.what();
        return std::nullopt;
    }
}

std::vector<std::size_t> confirm(SizeStudy& study) {
    study.request.progress("testing the whole set", 0);
    prove(study);
    Plan plan = spending_allowance(*study.plan);
    std::set<std::size_t> others;
    const double all_time = real_ns(confirming_duration(study, true)) +
                            real_ns(confirming_duration(study, false)) * (kConfirmingSeeds - 1);
    double time_done = 0;
    for (std::uint64_t seed = 0; seed < kConfirmingSeeds; ++seed) {
        plan.setup.seed = plan.scenario.seed = study.updated.seed + seed;
        plan.setup.duration = plan.scenario.duration = confirming_duration(study, seed == 0);
        if (plan.setup.duration == 0_ns) {
            break;
        }
        const Summary summary = simulate(
            plan, {.keep_going = [&](Instant now) {
                study.request.progress("confirming by simulation",
                                       (time_done + real_ns(now.since_start())) / all_time);
                return true;
            }});
        time_done += real_ns(plan.setup.duration);
        for (std::size_t task = 0; task < summary.tasks.size(); ++task) {
            if (summary.tasks[task].misses > 0 &&
                !is_ordinary(plan.setup.tasks[task].scheduling.policy)) {
                others.insert(task);
            }
        }
        for (SizedTask& sized : study.tasks) {
            sized.seen.add(summary.tasks[index_of(sized.task)]);
            others.erase(index_of(sized.task));
        }
    }
    study.others_that_miss.clear();
    std::ranges::transform(others, std::back_inserter(study.others_that_miss),
                           [&](std::size_t task) { return plan.setup.tasks[task].name; });
    std::vector<std::size_t> failing;
    for (std::size_t index = 0; index < study.tasks.size(); ++index) {
        if (fails(study.tasks[index])) {
            failing.push_back(index);
        }
    }
    return failing;
}

}  // namespace cbsim
