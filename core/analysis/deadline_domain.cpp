// Chooses and runs the EDF tests for one domain, and turns their answers into each task's.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/bounds/baruah.hpp"
#include "cbsim/core/analysis/bounds/gfb.hpp"
#include "cbsim/core/analysis/bounds/global_rta.hpp"
#include "cbsim/core/analysis/bounds/qpa.hpp"
#include "cbsim/core/analysis/bounds/tardiness.hpp"
#include "cbsim/core/analysis/working.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"

namespace cbsim::analysis {
namespace {

class DeadlineDomain {
public:
    DeadlineDomain(std::span<const Member> members, const Platform& platform, std::size_t cpus)
        : platform_{platform},
          cpus_{cpus},
          omits_preemptions_{resume_cost(platform, cpus) > 0_ns &&
                             !may_preempt(members.size(), platform, cpus)} {
        for (const Member& member : members) {
            if (is_ordered_by_deadline(member.placed->scheduling.policy)) {
                add(member);
            }
        }
        const auto others = static_cast<std::size_t>(std::ranges::count_if(
            members, is_ordinary,
            [](const Member& member) { return member.placed->scheduling.policy; }));
        if (has_fair_server(platform) && !members_.empty()) {
            fluid_.insert(fluid_.begin(), std::min(others, cpus),
                          {platform.fair_server_runtime, platform.fair_server_period});
            fair_servers_ = std::min(others, cpus);
        }
    }

    DomainResult run(bool steps) {
        if (members_.empty()) {
            return result_;
        }
        check_reclaiming();
        const bool loses_order = may_lose_order();
        cpus_ = loses_order ? 1 : cpus_;
        if (tests_apply_) {
            count_excess();
        }
        if (steps && tests_apply_) {
            result_.working = edf_working(sporadic_, fluid_, cpus_);
        }
        // While no task is late, pushing and pulling keeps global EDF's order. But nothing is
        // pulled when a fair server leaves a CPU.
        const bool is_linux = platform_.dispatch == Dispatch::Linux && (cpus_ > 1 || loses_order);
        if (fair_servers_ > 0 && is_linux) {
            rule_out_tests(reason::NoPullAfterFairServer{});
        }
        if (!tests_apply_) {
            result_.served = Answer::Undecided;
        } else if (cpus_ == 1) {
            test_one_cpu();
        } else {
            test_several_cpus();
        }
        if (loses_order && result_.served != Answer::Yes) {
            result_.served = Answer::Undecided;
            result_.notes.emplace_back(reason::EdfOrderLost{});
        }
        const auto shared = all_sporadic() && result_.served != Answer::Yes && !is_linux &&
                                    excess_ == 0_ns && !has_costs(platform_)
                                ? shared_tardiness(sporadic_, cpus_)
                                : std::nullopt;
        result_.holds_for_linux = cpus_ == 1 || is_linux ||
                                  !(shared || fair_servers_ > 0 || excess_ > 0_ns ||
                                    (omits_preemptions_ && members_.size() > 1));
        for (std::size_t index = 0; index < members_.size(); ++index) {
            conclude(index, shared);
            if (auto& bound = members_[index]->result->response_bound) {
                *bound += members_[index]->workload->jitter;
            }
        }
        return result_;
    }

private:
    void rule_out_tests(const Reason& why) {
        tests_apply_ = false;
        result_.notes.push_back(why);
    }

    void check_reclaiming() {
        if (reclaims_ && (has_constrained_ || (cpus_ > 1 && platform_.rules == Rules::Linux))) {
            rule_out_tests(reason::ReclaimingNotCovered{});
        }
        if (reclaims_ && tests_apply_ &&
            !reclaims_safely(members_, platform_, cpus_,
                             fair_servers_ > 0 ? Bandwidth{platform_.fair_server_runtime,
                                                           platform_.fair_server_period}
                                               : Bandwidth{},
                             {excess_, shortest_deadline_})) {
            rule_out_tests(reason::ReclaimingUnsafe{});
        }
    }

    // Linux neither pushes nor pulls when a task runs past its period's end and is replenished
    // at once. At worst all then wait on one CPU.
    [[nodiscard]] bool may_lose_order() const {
        const auto runs_past_period = [&](const Member* member) {
            return platform_.tick > 0_ns
                       ? member->model.may_overrun || member->model.keeps_remainder
                       : member->model.keeps_remainder && !has_a_cpu_each();
        };
        return platform_.dispatch == Dispatch::Linux && cpus_ > 1 && members_.size() > 1 &&
               std::ranges::any_of(members_, runs_past_period);
    }

    void add(const Member& member) {
        members_.push_back(&member);
        const auto& demand = member.model.demand;
        result_.utilization += (demand ? demand->utilization() : member.placed->load).approximate();
        if (!demand) {
            rule_out_tests(reason::UnboundedDemand{member.id});
            return;
        }
        result_.density += demand->density().approximate();
        has_constrained_ = has_constrained_ || demand->deadline < demand->period;
        reclaims_ =
            reclaims_ || (takes_idle_time(member) && is_hard_cbs(member.placed->scheduling.policy));
        excess_ = std::min(excess_ + member.model.excess, kLongestDuration);
        least_excess_ = std::min(least_excess_, member.model.excess);
        if (member.model.excess > longest_overrun_) {
            longest_overrun_ = member.model.excess;
            overrunner_ = member.id;
        }
        shortest_deadline_ = std::min(shortest_deadline_, demand->deadline);
        add_demand(*demand, member.model.is_sporadic);
    }

    // The other tasks' overruns delay a task once. On one CPU they count as one more job, due at
    // the shortest deadline. On several, they add to each task's work and come off every deadline.
    void count_excess() {
        const Duration delay = excess_ - least_excess_;
        if (delay == 0_ns || has_a_cpu_each()) {
            return;
        }
        if (cpus_ == 1) {
            sporadic_.push_back({delay, shortest_deadline_, kLongestDuration});
        } else {
            fluid_.resize(fair_servers_);
            sporadic_.clear();
            for (const Member* member : members_) {
                const Sporadic& own = *member->model.demand;
                add_demand({own.wcet + member->model.excess, std::max(own.deadline - delay, 1_ns),
                            own.period},
                           member->model.is_sporadic);
            }
        }
        delay_ = delay;
    }

    void add_demand(const Sporadic& demand, bool is_sporadic) {
        if (is_sporadic) {
            sporadic_.push_back(demand);
        } else {
            fluid_.push_back(demand.density());
        }
    }

    /// With a CPU for each task, no task ever waits.
    [[nodiscard]] bool has_a_cpu_each() const {
        return members_.size() + fair_servers_ <= cpus_ &&
               std::ranges::all_of(members_, [](const Member* member) {
                   return member->model.demand->density() <= Bandwidth::whole_cpu();
               });
    }

    [[nodiscard]] bool all_sporadic() const {
        return fluid_.empty() && !reclaims_ && sporadic_.size() == members_.size();
    }

    void note_if_given_up(Answer answer, LimitedTest test) {
        if (answer == Answer::Undecided) {
            result_.notes.emplace_back(reason::WorkLimitReached{test});
        }
    }

    void test_one_cpu() {
        result_.served = result_.tests.qpa = qpa(sporadic_, fluid_);
        note_if_given_up(result_.served, LimitedTest::Demand);
    }

    void test_several_cpus() {
        std::vector<Bandwidth> densities = fluid_;
        std::ranges::transform(sporadic_, std::back_inserter(densities), &Sporadic::density);
        Tests& tests = result_.tests;
        tests.gfb = yes_if(gfb(densities, cpus_));
        if (std::ranges::any_of(sporadic_,
                                [](const Sporadic& task) {
                                    return task.wcet > std::min(task.deadline, task.period);
                                }) ||
            !utilization_fits(sporadic_, cpus_)) {
            result_.served = tests.rta = tests.baruah = Answer::No;
        } else if (all_sporadic() && std::ranges::all_of(sporadic_, [](const Sporadic& task) {
                       return task.deadline <= task.period;
                   })) {
            GlobalResponses responses = global_rta(sporadic_, cpus_);
            responses_ = std::move(responses.bounds);
            note_if_given_up(tests.rta = responses.schedulable, LimitedTest::ResponseTime);
            note_if_given_up(tests.baruah = baruah(sporadic_, cpus_), LimitedTest::Baruah);
            result_.served = either(either(yes_if(has_a_cpu_each()), tests.gfb),
                                    either(tests.rta, tests.baruah));
        } else {
            result_.notes.emplace_back(reason::OnlyDensityTest{});
            result_.served = either(tests.gfb, yes_if(has_a_cpu_each()));
        }
    }

    // A job that sleeps, and fits in one budget, is never throttled if it starts with a fresh one.
    // It does if the last job's virtual time, which runs P / Q as fast as its work, is over by
    // then.
    [[nodiscard]] std::optional<Duration> unthrottled_response(const Member& member) {
        const Workload& workload = *member.workload;
        const Sporadic own = member.model.demand.value_or(Sporadic{});
        const Duration work =
            capped(execution_time(workload).planned.ns() +
                   Wide{platform_.allowance.ns()} *
                       (1 + std::ranges::count(workload.body, StepKind::Sleep, &Step::kind)));
        if (!is_hard_cbs(member.placed->scheduling.policy) ||
            member.model.jobs_fit != Answer::Undecided || !workload.period || interacts(workload) ||
            has_costs(platform_) || own.deadline < own.period || work > own.wcet || reclaims_ ||
            std::ranges::count(workload.body, StepKind::Yield, &Step::kind) > 0 ||
            (cpus_ > 1 && !has_a_cpu_each())) {
            return std::nullopt;
        }
        std::vector<Interferer> others(
            fair_servers_, {{platform_.fair_server_runtime, {}, platform_.fair_server_period},
                            platform_.fair_server_period * 2});
        for (const Member* other : cpus_ == 1 && limit_.spend(members_.size())
                                       ? std::span{members_}
                                       : std::span<const Member*>{}) {
            const Sporadic& theirs = *other->model.demand;
            if (takes_idle_time(*other)) {
                return std::nullopt;
            }
            if (other != &member) {
                others.push_back({theirs, other->model.is_sporadic
                                              ? theirs.deadline
                                              : std::max(theirs.deadline, theirs.period * 2)});
            }
        }
        const Duration gap = bounds_of(*workload.period).shortest;
        const Response response = fixed_priority_response(
            {work + *longest_sleep(workload), std::min(gap, member.deadline.value_or(gap)), gap},
            cpus_ == 1 ? others : std::vector<Interferer>{},
            {.blocking = cpus_ == 1 ? (excess_ - member.model.excess) * 2 : 0_ns}, limit_);
        if (response.meets_deadline != Answer::Yes) {
            return std::nullopt;
        }
        const Duration first =
            is_work(workload.body.front().kind)
                ? bounds_of(workload.body.front().length).planned + platform_.allowance
                : 0_ns;
        const Duration rounding =
            platform_.rules == Rules::Linux ? linux_cbs::kResolution * 4 : 0_ns;
        const auto virtual_time = [&](Duration time) {
            return Bandwidth{time + rounding, own.wcet}.scaled(own.period.ns()) + 1;
        };
        const bool starts_fresh =
            virtual_time(work) <= gap.ns() &&
            (*response.bound - work + first).ns() + virtual_time(work - first) <= gap.ns();
        return starts_fresh ? response.bound : std::nullopt;
    }

    void conclude(std::size_t index, std::optional<Duration> shared_tardiness) {
        const Member& member = *members_[index];
        TaskResult& result = *member.result;
        const bool fits = member.model.jobs_fit == Answer::Yes;
        result.guaranteed = both(member.model.jobs_fit, result_.served);
        if (const auto bound =
                result_.served == Answer::Yes ? unthrottled_response(member) : std::nullopt) {
            result = {.guaranteed = Answer::Yes, .response_bound = bound, .tardiness_bound = 0_ns};
            return;
        }
        if (!fits) {
            return;
        }
        const Sporadic& demand = *member.model.demand;
        const Duration earlier_periods = member.model.before_last_period;
        if (result_.served == Answer::Yes) {
            result.response_bound =
                earlier_periods +
                (responses_.empty() ? demand.deadline : responses_[index] + delay_);
            result.tardiness_bound = 0_ns;
            return;
        }
        result.reason = reason::NotServed{result_.served == Answer::Undecided, delay_, overrunner_};
        // Linux restarts a server that is a whole period late, and it never makes that up.
        const auto too_late = [&](const Sporadic& task) {
            return platform_.rules == Rules::Linux && *shared_tardiness + task.wcet > task.period;
        };
        if (shared_tardiness && !too_late(demand)) {
            result.tardiness_bound = *shared_tardiness + demand.wcet;
            result.response_bound = earlier_periods + demand.deadline + *result.tardiness_bound;
        }
    }

    const Platform& platform_;
    std::size_t cpus_;
    /// The overheads leave out preemptions that only Linux's dispatch would cause.
    bool omits_preemptions_;
    std::vector<const Member*> members_;
    std::vector<Sporadic> sporadic_;
    std::vector<Bandwidth> fluid_;
    std::vector<Duration> responses_;
    bool reclaims_ = false;
    std::size_t fair_servers_ = 0;
    Duration excess_;
    Duration least_excess_ = kLongestDuration;
    /// Rounding alone gives an excess of up to this.
    Duration longest_overrun_ = linux_cbs::kResolution * 4;
    std::optional<TaskId> overrunner_;
    Duration shortest_deadline_ = kLongestDuration;
    /// What the tests allowed for the excess.
    Duration delay_;
    bool has_constrained_ = false;
    /// False once an assumption of every test is found not to hold.
    bool tests_apply_ = true;
    WorkLimit limit_;
    DomainResult result_;
};

}  // namespace

DomainResult analyze_deadline_tasks(std::span<const Member> members, const Platform& platform,
                                    std::size_t cpus, bool steps) {
    return DeadlineDomain{members, platform, cpus}.run(steps);
}

}  // namespace cbsim::analysis
