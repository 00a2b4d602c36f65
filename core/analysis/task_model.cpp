#include "cbsim/core/analysis/task_model.hpp"

#include "cbsim/core/analysis/stochastic/stochastic.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"

#include <utility>

namespace cbsim::analysis {
namespace {

using linux_cbs::kResolution;

/// What keeps the jobs from being a sporadic task, with the answer that follows.
std::optional<std::pair<Answer, Reason>> obstacle(const Workload& workload,
                                                  std::optional<Duration> overhead) {
    if (!execution_time(workload).longest) {
        return {{Answer::No, reason::UnboundedWork{}}};
    }
    if (!longest_sleep(workload)) {
        return {{Answer::No, reason::UnboundedSleep{}}};
    }
    if (interacts(workload)) {
        return {{Answer::Undecided, reason::Interacts{}}};
    }
    if (!workload.phases.empty()) {
        return {{Answer::Undecided, reason::PacesItself{}}};
    }
    if (!overhead) {
        return {{Answer::Undecided, reason::UnboundedOverheads{}}};
    }
    return std::nullopt;
}

Duration shortest_gap(const Workload& workload) {
    const auto gap = release_gap(workload);
    return gap ? std::max(gap->shortest, 1_ns) : kLongestDuration;
}

/// The most of each, over a task's jobs.
struct Stretches {
    /// Sleeps and yields, but for a yield that ends the job.
    std::int64_t pauses = 0;
    bool may_yield_last = false;
    /// If each stretch of work between them begins a budget.
    std::int64_t budgets = 0;
};

Stretches stretches_of(const Workload& workload, Duration budget) {
    Stretches most;
    for (const Body* body : bodies_of(workload)) {
        Stretches own{.may_yield_last = !body->empty() && body->back().kind == StepKind::Yield};
        Duration work;
        const auto end_stretch = [&] {
            own.budgets = std::min(
                own.budgets + (std::max(std::exchange(work, 0_ns), 1_ns) - 1_ns) / budget + 1,
                kLongestDuration.ns());
        };
        for (const Step& step :
             std::span{*body}.first(body->size() - (own.may_yield_last ? 1 : 0))) {
            if (is_work(step.kind)) {
                work = std::min(work + bounds_of(step.length).planned, kLongestDuration);
            } else {
                ++own.pauses;
                end_stretch();
            }
        }
        end_stretch();
        most = {std::max(most.pauses, own.pauses), most.may_yield_last || own.may_yield_last,
                std::max(most.budgets, own.budgets)};
    }
    return most;
}

// Counting sleeps as work is safe under EDF and under fixed priorities (Chen et al., 2019).
TaskModel model_without_server(const Workload& workload, std::optional<Duration> overhead) {
    if (const auto found = obstacle(workload, overhead)) {
        return {.may_overrun = true, .jobs_fit = found->first, .reason = found->second};
    }
    const bool one_deadline = std::ranges::none_of(
        workload.jobs, [](const ListedJob& job) { return job.deadline.has_value(); });
    const Stretches stretches = stretches_of(workload, kLongestDuration);
    return {.demand = Sporadic{std::min(*execution_time(workload).longest +
                                            *longest_sleep(workload) + *overhead,
                                        kLongestDuration),
                               shortest_deadline(workload).value_or(kLongestDuration),
                               shortest_gap(workload)},
            .is_sporadic = one_deadline && workload.jitter == 0_ns,
            .jobs_fit = Answer::Yes,
            .jitter = workload.jitter,
            .starts = 1 + stretches.pauses,
            .overhead = overhead};
}

class ServerModel {
public:
    ServerModel(const Workload& workload, const Scheduling& scheduling, const Platform& platform,
                std::optional<Duration> overhead)
        : workload_{workload},
          server_{*scheduling.reservation},
          platform_{platform},
          is_hard_{is_hard_cbs(scheduling.policy)},
          on_grid_{workload.period ? fixed_period(workload).value_or(1_ns) % server_.period == 0_ns
                                   : workload.jobs.size() == 1},
          gap_{shortest_gap(workload)},
          stretches_{
              stretches_of(workload, std::max(server_.runtime - overhead.value_or(0_ns), 1_ns))},
          model_{.demand = Sporadic{server_.runtime, server_.deadline, server_.period},
                 // A relative timer leaves its grid once a job is late.
                 .is_sporadic = is_hard_ && on_grid_ && stretches_.pauses == 0 &&
                                !interacts(workload) &&
                                std::ranges::all_of(workload.timers, &Timer::absolute),
                 .may_overrun = true,
                 .jobs_fit = Answer::No,
                 .overhead = overhead} {}

    TaskModel make() && {
        if (const auto found = obstacle(workload_, model_.overhead)) {
            std::tie(model_.jobs_fit, model_.reason) = *found;
        } else if (*model_.overhead >= server_.runtime) {
            model_.reason = reason::OverheadsTakeRuntime{*model_.overhead};
        } else if (stretches_.pauses > 0) {
            fit_pausing_jobs();
        } else {
            fit_plain_jobs();
        }
        count_starts();
        bound_excess();
        return model_;
    }

private:
    [[nodiscard]] bool has_kernel_rules() const {
        return is_hard_ && (platform_.rules == Rules::Linux || server_.deadline < server_.period);
    }
    [[nodiscard]] Duration job_deadline() const {
        return shortest_deadline(workload_).value_or(kLongestDuration);
    }
    [[nodiscard]] Duration longest_job() const {
        return capped(Wide{execution_time(workload_).planned.ns()} +
                      Wide{model_.overhead.value_or(0_ns).ns()} * stretches_.budgets);
    }
    [[nodiscard]] Duration least_left() const {
        return capped(Wide{server_.runtime.ns()} * stretches_.budgets) - longest_job();
    }

    // A job of C takes k = ceil(C / Q) periods. They must end by its deadline and by the next
    // release.
    void fit_plain_jobs() {
        const std::int64_t periods = stretches_.budgets;
        const std::int64_t periods_between = gap_ / server_.period;
        const JobNeed need{longest_job(), model_.overhead > 0_ns, periods, server_.runtime,
                           server_.period};
        model_.may_overrun = periods > 1 || periods_between == 0;
        if (periods > periods_between) {
            model_.reason = reason::NextJobTooSoon{need, gap_};
            return;
        }
        // An empty budget is replenished in the task's sleep; with D < P, a wake-up in that period
        // finds it cut or deferred.
        if (is_hard_ && server_.deadline < server_.period && !on_grid_ &&
            (longest_job() >= server_.runtime || stretches_.may_yield_last) &&
            periods == periods_between) {
            model_.reason = reason::EmptyBudgetCutsNext{};
            return;
        }
        model_.is_sporadic = is_hard_ || periods == 1;
        model_.before_last_period = server_.period * (periods - 1);
        model_.jobs_fit = yes_if(periods <= periods_within(job_deadline(), server_));
        if (model_.jobs_fit == Answer::No) {
            model_.reason = reason::EndsAfterDeadline{need, {job_deadline(), workload_.jitter}};
        }
        model_.keeps_remainder = has_kernel_rules() && server_.deadline == server_.period &&
                                 gap_ - server_.period * periods < kResolution &&
                                 may_leave_remainder();
    }

    [[nodiscard]] bool may_leave_remainder() const {
        const Duration least_used = server_.reclaim
                                        ? 0_ns
                                        : execution_time(workload_).shortest +
                                              platform_.switch_cost + platform_.wakeup_cost;
        return least_left() + platform_.allowance < kResolution &&
               least_used < longest_job() + least_left() &&
               !(workload_.period && stretches_.may_yield_last);
    }

    // After a pause, k budgets of work end at most k periods after the wake-up or the old period's
    // end. With D < P the wake-up check may cost one more.
    void fit_pausing_jobs() {
        const std::int64_t periods =
            stretches_.budgets + (server_.deadline < server_.period ? stretches_.pauses + 1 : 0);
        const Duration longest =
            capped(Wide{server_.period.ns()} * periods + longest_sleep(workload_)->ns());
        model_.before_last_period = longest - server_.period;
        model_.jobs_fit =
            longest <= gap_ && model_.before_last_period + server_.deadline <= job_deadline()
                ? Answer::Yes
                : Answer::Undecided;
        if (model_.jobs_fit != Answer::Yes) {
            model_.reason = reason::PausesCostPeriods{longest};
        }
    }

    void count_starts() {
        if (model_.is_sporadic) {
            model_.starts = model_.keeps_remainder ? 2 : 1;
        } else if (!interacts(workload_) && workload_.phases.empty() &&
                   (stretches_.pauses == 0 || model_.jobs_fit == Answer::Yes)) {
            model_.starts = (1 + stretches_.pauses) * (2 + server_.period / gap_);
        }
    }

    // The kernel's wake-up check drops 10 bits of each of its four times.
    void bound_excess() {
        const bool wakes_off_grid =
            platform_.rules == Rules::Linux && !on_grid_ && server_.deadline == server_.period &&
            (least_left() <= 0_ns || stretches_.budgets > 1 || stretches_.may_yield_last);
        if (has_kernel_rules() && !model_.is_sporadic) {
            model_.excess = kResolution * 4;
        } else if (has_kernel_rules() &&
                   (model_.keeps_remainder || wakes_off_grid ||
                    (platform_.rules == Rules::Linux && model_.jobs_fit != Answer::Yes))) {
            model_.excess = kResolution;
        }
        if (model_.may_overrun || model_.keeps_remainder) {
            model_.excess += model_.jobs_fit == Answer::Yes
                                 ? std::min(platform_.tick, longest_job())
                                 : platform_.tick;
        }
    }

    const Workload& workload_;
    const Reservation& server_;
    const Platform& platform_;
    bool is_hard_;
    bool on_grid_;
    Duration gap_;
    Stretches stretches_;
    TaskModel model_;
};

// Its next job is released with its next budget, however many the last one took.
TaskModel model_of_yielder(const Workload& workload, const Scheduling& scheduling,
                           const Platform& platform, std::optional<Duration> overhead) {
    const Duration period = scheduling.reservation->period;
    const Workload released{.period = period * (kLongestDuration / period),
                            .deadline = shortest_deadline(workload),
                            .body = workload.phases.front().body};
    TaskModel model = ServerModel{released, scheduling, platform, overhead}.make();
    if (model.jobs_fit == Answer::Yes && model.may_overrun && platform.tick > 0_ns) {
        model.jobs_fit = Answer::Undecided;
        model.reason = reason::OverrunLeavesDebt{};
    }
    return model;
}

}  // namespace

bool is_paced_by_yield(const Workload& workload) {
    if (workload.phases.size() != 1) {
        return false;
    }
    const Body& body = workload.phases.front().body;
    return body.size() > 1 && body.back().kind == StepKind::Yield &&
           std::all_of(body.begin(), body.end() - 1,
                       [](const Step& step) { return step.kind == StepKind::Run; });
}

std::optional<std::int64_t> wake_ups_within(const Workload& workload, Duration window) {
    if (suspends_itself(workload) || interacts(workload) || !workload.phases.empty()) {
        return std::nullopt;
    }
    return window / shortest_gap(workload) + 1;
}

std::optional<Duration> longest_sleep(const Workload& workload) {
    Duration most;
    for (const Body* body : bodies_of(workload)) {
        Duration sum;
        for (const Step& step : *body) {
            const auto longest =
                step.kind == StepKind::Sleep ? bounds_of(step.length).longest : 0_ns;
            if (!longest) {
                return std::nullopt;
            }
            sum = std::min(sum + *longest, kLongestDuration);
        }
        most = std::max(most, sum);
    }
    return most;
}

TaskModel model_of(const Workload& workload, const Scheduling& scheduling, const Platform& platform,
                   std::optional<Duration> overhead) {
    if (is_ordinary(scheduling.policy)) {
        return {.jobs_fit = shortest_deadline(workload) ? Answer::Undecided : Answer::Yes,
                .reason = reason::OrdinaryPolicy{}};
    }
    if (is_adaptive(scheduling)) {
        return {.may_overrun = true, .reason = reason::AdaptiveReservation{}};
    }
    if (budget_of(scheduling.policy) == Budget::Deferrable) {
        return {.may_overrun = true, .reason = reason::DeferrableServer{}};
    }
    if (is_hard_cbs(scheduling.policy) && is_paced_by_yield(workload)) {
        return model_of_yielder(workload, scheduling, platform, overhead);
    }
    return scheduling.reservation ? ServerModel{workload, scheduling, platform, overhead}.make()
                                  : model_without_server(workload, overhead);
}

}  // namespace cbsim::analysis
