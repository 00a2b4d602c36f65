// Sizing where no analysis applies: a generous start, then one task at a time, by bisection.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/study/advice/refute.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <map>

namespace cbsim {
namespace {

class Search {
public:
    explicit Search(SizeStudy& study) : study_{study} {
        for (SizedTask& sized : study.tasks) {
            if (sized.is_searched && !sized.obstacle) {
                subjects_.push_back({&sized, periods_for(study, sized), least_share(sized)});
            }
        }
    }

    bool run() {
        if (subjects_.empty()) {
            return true;
        }
        if (!holds_at_least_shares() && !find_start()) {
            return false;
        }
        share_shrunk_ = 0;
        for (const Subject& subject : subjects_) {
            for (const Duration period : subject.periods) {
                shrink(subject, period);
                *share_shrunk_ +=
                    1 / static_cast<double>(subjects_.size() * subject.periods.size());
            }
            const Reservation& found = *scheduling_of(subject).reservation;
            subject.sized->sizing = {{{found, subject.sized->target.misses}},
                                     {{found, subject.sized->target.misses}},
                                     {}};
        }
        return true;
    }

private:
    static constexpr std::size_t kMostRuns = 500;

    struct Subject {
        SizedTask* sized;
        std::vector<Duration> periods;
        /// No less bandwidth can do its work.
        double least;
    };

    Scheduling& scheduling_of(const Subject& subject) {
        return study_.updated.tasks[index_of(subject.sized->task)].scheduling;
    }

    // For no miss the longest job must fit, however rarely a run draws it.
    [[nodiscard]] double least_share(const SizedTask& sized) const {
        const Workload& workload = *study_.updated.tasks[index_of(sized.task)].workload;
        if (!workload.period) {
            return 0;
        }
        return sized.target.misses > 0 ? *analysis::mean_demand(workload)
                                       : real_ns(execution_time(workload).planned) /
                                             std::max(analysis::mean_of(*workload.period),
                                                      real_ns(*shortest_deadline(workload)));
    }

    // A job of under a millisecond gets its whole budget at once: split over periods, it would wait
    // for each of them to save next to nothing.
    [[nodiscard]] double least_at(const Subject& subject, Duration period) const {
        const SizedTask& sized = *subject.sized;
        const Duration work =
            execution_time(*study_.updated.tasks[index_of(sized.task)].workload).planned;
        const bool is_whole = sized.target.misses == 0 && subject.least > 0 && work < 1_ms;
        return (is_whole ? std::max(subject.least, real_ns(work) / real_ns(period))
                         : subject.least) +
               real_ns(sized.overhead) / real_ns(period);
    }

    bool holds_at_least_shares() {
        const Scenario before = study_.updated;
        for (const Subject& subject : subjects_) {
            give(subject, least_at(subject, subject.periods.front()), subject.periods.front());
        }
        const bool does =
            std::ranges::all_of(subjects_,
                                [](const Subject& subject) {
                                    return subject.least > 0 && subject.sized->target.misses == 0;
                                }) &&
            holds();
        study_.updated = does ? study_.updated : before;
        return does;
    }

    void give(const Subject& subject, double share, Duration period) {
        const Task& task = study_.updated.tasks[index_of(subject.sized->task)];
        const Duration deadline = std::min(period, *shortest_deadline(*task.workload));
        const Duration step = round_step(deadline / 2000);
        const Duration runtime =
            step * static_cast<std::int64_t>(
                       std::ceil(std::min(share, 1.0) * real_ns(period) / real_ns(step) - 1e-6));
        const bool reclaims = task.scheduling.reservation && task.scheduling.reservation->reclaim;
        scheduling_of(subject) = {.reservation =
                                      Reservation{std::min(std::max(runtime, 2_us), deadline),
                                                  period, deadline, reclaims}};
    }

    // Analysis has sized the others to the edge of their targets, so only where that is 0 do they
    // count.
    bool holds() {
        ++runs_;
        study_.request.progress(
            share_shrunk_ ? "trying smaller runtimes" : "finding runtimes that work",
            share_shrunk_.value_or(0));
        auto plan = plan_admitted(study_);
        if (!plan) {
            return false;
        }
        plan->setup.duration = plan->scenario.duration = kLongestDuration / 1000;
        plan->setup.seed = plan->scenario.seed += kSearchSeed;
        const Summary summary = simulate(
            spending_allowance(*plan), {.keep_going = work_limit(study_.request.jobs * 10 + 8192)});
        bool all_hold = !summary.deadlock;
        for (SizedTask& sized : study_.tasks) {
            sized.seen = {};
            sized.seen.add(summary.tasks[index_of(sized.task)]);
            const bool counts = !sized.obstacle && (sized.is_searched || sized.target.misses == 0);
            all_hold =
                all_hold && (!counts || sized.seen.is_within({sized.target.misses * kShareOfTarget,
                                                              sized.target.latency}));
        }
        return all_hold;
    }

    // Analysis cannot count how often a searched task preempts the others, so the runtimes that it
    // found may lack the cost of those switches. Each task that misses gets twice as many until
    // none does. If that does not help, all are left as they were.
    bool holds_with_more_switches() {
        constexpr std::int64_t kMostSwitches = 32;
        const Platform& platform = study_.updated.platform;
        const Duration cost = analysis::resume_cost(platform, platform.cpus);
        const Scenario before = study_.updated;
        std::map<SizedTask*, Duration> growth;
        for (std::int64_t switches = 1; !holds(); switches *= 2) {
            bool has_grown = false;
            const bool may_help = cost > 0_ns && switches <= kMostSwitches && plan_admitted(study_);
            for (SizedTask& sized : study_.tasks) {
                if (may_help && !sized.is_searched && !sized.obstacle && sized.target.misses == 0 &&
                    sized.seen.misses > 0) {
                    Reservation& reservation =
                        *study_.updated.tasks[index_of(sized.task)].scheduling.reservation;
                    const Duration more = std::min(1_us * ((cost * switches - 1_ns) / 1_us + 1),
                                                   reservation.deadline - reservation.runtime);
                    reservation.runtime += more;
                    growth[&sized] += more;
                    has_grown = has_grown || more > 0_ns;
                }
            }
            if (!has_grown) {
                study_.updated = before;
                return false;
            }
        }
        for (const auto& [sized, more] : growth) {
            sized->growth += more;
        }
        return true;
    }

    // What the others leave is shared out by demand: all of it, or less, for a set that must be
    // packed.
    bool find_start() {
        const Platform& platform = study_.updated.platform;
        double spare = limit_per_cpu(platform) * static_cast<double>(platform.cpus);
        double needed = 0;
        for (const Task& task : study_.updated.tasks) {
            spare -= task.scheduling.reservation
                         ? bandwidth_of(*task.scheduling.reservation).approximate()
                         : 0;
        }
        std::vector<double> demands;
        for (const Subject& subject : subjects_) {
            const auto& old = scheduling_of(subject).reservation;
            spare += old ? bandwidth_of(*old).approximate() : 0;
            const Workload& workload =
                *study_.updated.tasks[index_of(subject.sized->task)].workload;
            needed += demands.emplace_back(subject.least > 0
                                               ? least_at(subject, subject.periods.front())
                                               : real_ns(execution_time(workload).planned + 1_us) /
                                                     real_ns(subject.periods.front()));
        }
        const double most = std::min(0.995 * spare / needed, 50.0);
        for (const double factor :
             {std::min(most, 2.0), most, std::sqrt(most), std::min(most, 1.1)}) {
            for (std::size_t shorter = 0; shorter < kMostPeriods; ++shorter) {
                for (std::size_t index = 0; index < subjects_.size(); ++index) {
                    const std::vector<Duration>& periods = subjects_[index].periods;
                    const Duration period = periods[std::min(shorter, periods.size() - 1)];
                    give(subjects_[index],
                         std::max(std::min(demands[index] * std::max(factor, 1.0),
                                           0.995 * limit_per_cpu(platform)),
                                  least_at(subjects_[index], period)),
                         period);
                }
                if (holds_with_more_switches()) {
                    return true;
                }
            }
        }
        return false;
    }

    // Another period must save 2% of the bandwidth, and half a percent of a CPU, to be taken.
    void shrink(const Subject& subject, Duration period) {
        Scheduling best = scheduling_of(subject);
        double enough = bandwidth_of(*best.reservation).approximate();
        const double least = least_at(subject, period);
        double too_little = least;
        const auto try_share = [&](double share) {
            give(subject, share, period);
            const bool does = holds();
            best = does ? scheduling_of(subject) : best;
            (does ? enough : too_little) = share;
        };
        if (const double worth_it = std::min(enough * 0.98, enough - 0.005);
            period != best.reservation->period && worth_it > too_little) {
            try_share(worth_it);
        }
        if (period == best.reservation->period && too_little == least && least > 0) {
            give(subject, least, period);
            if (scheduling_of(subject) == best) {
                return;
            }
            try_share(least);
        }
        while (period == best.reservation->period && enough > too_little * 1.01 && enough > 1e-5 &&
               runs_ < kMostRuns) {
            try_share((enough + too_little) / 2);
        }
        scheduling_of(subject) = best;
    }

    /// Apart from the seeds that confirm.
    static constexpr std::uint64_t kSearchSeed = 1000;
    /// A longer run must still show the target with confidence.
    static constexpr double kShareOfTarget = 0.6;
    static constexpr std::size_t kMostPeriods = 6;

    SizeStudy& study_;
    std::vector<Subject> subjects_;
    std::size_t runs_ = 0;
    /// Of all the tasks' periods. Empty until runtimes that work have been found.
    std::optional<double> share_shrunk_;
};

}  // namespace

bool search_by_simulation(SizeStudy& study) { return Search{study}.run(); }

}  // namespace cbsim
