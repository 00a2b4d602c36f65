// Chooses and runs the EDF tests for one domain, and turns their answers into each task's.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/bounds/baruah.hpp"
#include "cbsim/core/analysis/bounds/gfb.hpp"
#include "cbsim/core/analysis/bounds/global_rta.hpp"
#include "cbsim/core/analysis/bounds/qpa.hpp"
#include "cbsim/core/analysis/bounds/tardiness.hpp"
#include "cbsim/core/text/text.hpp"

namespace cbsim::analysis {
namespace {

class DeadlineDomain {
public:
    DeadlineDomain(std::span<const Member> members, const Platform& platform, std::size_t cpus)
        : platform_{platform}, cpus_{cpus} {
        for (const Member& member : members) {
            if (is_ordered_by_deadline(member.placed->scheduling.policy)) {
                add(member);
            }
        }
        const auto others = static_cast<std::size_t>(std::ranges::count(
            members, Policy::Other,
            [](const Member& member) { return member.placed->scheduling.policy; }));
        if (has_fair_server(platform) && !members_.empty()) {
            fluid_.insert(fluid_.end(), std::min(others, cpus),
                          {platform.fair_server_runtime, platform.fair_server_period});
            has_fair_servers_ = others > 0;
        }
    }

    DomainResult run() {
        if (members_.empty()) {
            return result_;
        }
        if (reclaims_ && (has_constrained_ || (cpus_ > 1 && platform_.rules == Rules::Linux))) {
            result_.notes.emplace_back(
                "GRUB keeps guarantees only with D = P, and on Linux only on one CPU");
        }
        // While no task is late, pushing and pulling keeps global EDF's order. But nothing is
        // pulled when a fair server leaves a CPU, or when a late task is replenished at once.
        const bool is_linux = platform_.dispatch == Dispatch::Linux && cpus_ > 1;
        if (has_fair_servers_ && is_linux) {
            result_.notes.emplace_back(
                "Linux's dispatch pulls no task when a fair server stops, which the tests do not "
                "cover");
        }
        if (!result_.notes.empty()) {
            result_.served.reset();
        } else if (cpus_ == 1) {
            test_one_cpu();
        } else {
            test_several_cpus();
        }
        const auto shared = all_sporadic() && result_.served != true && !is_linux
                                ? shared_tardiness(sporadic_, cpus_)
                                : std::nullopt;
        result_.holds_for_linux = cpus_ == 1 || is_linux || !(shared || has_fair_servers_);
        for (std::size_t index = 0; index < members_.size(); ++index) {
            conclude(index, shared);
        }
        return result_;
    }

private:
    void add(const Member& member) {
        members_.push_back(&member);
        const auto& demand = member.model.demand;
        result_.utilization += (demand ? demand->utilization() : member.placed->load).approximate();
        if (!demand) {
            result_.notes.push_back("nothing bounds what task " + in_quotes(member.placed->name) +
                                    " can take");
            return;
        }
        result_.density += demand->density().approximate();
        has_constrained_ = has_constrained_ || demand->deadline < demand->period;
        reclaims_ =
            reclaims_ || member.placed->scheduling.reservation.value_or(Reservation{}).reclaim;
        if (member.model.is_sporadic) {
            sporadic_.push_back(*demand);
        } else {
            fluid_.push_back(demand->density());
        }
    }

    [[nodiscard]] bool all_sporadic() const {
        return fluid_.empty() && !reclaims_ && sporadic_.size() == members_.size();
    }

    void note_if_given_up(Answer answer, const char* test) {
        if (!answer) {
            result_.notes.push_back(std::string{test} + " reached its work limit");
        }
    }

    void test_one_cpu() {
        result_.served = result_.tests.qpa = qpa(sporadic_, fluid_);
        note_if_given_up(result_.served, "the demand test");
    }

    void test_several_cpus() {
        std::vector<Bandwidth> densities = fluid_;
        std::ranges::transform(sporadic_, std::back_inserter(densities), &Sporadic::density);
        Tests& tests = result_.tests;
        tests.gfb = gfb(densities, cpus_);
        if (std::ranges::any_of(sporadic_,
                                [](const Sporadic& task) {
                                    return task.wcet > std::min(task.deadline, task.period);
                                }) ||
            !utilization_fits(sporadic_, cpus_)) {
            result_.served = tests.rta = tests.baruah = false;
        } else if (all_sporadic() && std::ranges::all_of(sporadic_, [](const Sporadic& task) {
                       return task.deadline <= task.period;
                   })) {
            GlobalResponses responses = global_rta(sporadic_, cpus_);
            responses_ = std::move(responses.bounds);
            note_if_given_up(tests.rta = responses.schedulable, "response-time analysis");
            note_if_given_up(tests.baruah = baruah(sporadic_, cpus_), "Baruah's test");
            const bool passes = *tests.gfb || tests.rta == true || tests.baruah == true;
            result_.served = passes || (tests.rta && tests.baruah) ? Answer{passes} : std::nullopt;
        } else {
            result_.notes.emplace_back(
                "only the density test applies, as some server suspends, reclaims or wakes at odd "
                "times, or a deadline exceeds its period");
            // With a CPU for each, none ever waits.
            result_.served = *tests.gfb || (densities.size() <= cpus_ &&
                                            std::ranges::max(densities) <= Bandwidth::whole_cpu());
        }
    }

    void conclude(std::size_t index, std::optional<Duration> shared_tardiness) {
        const Member& member = *members_[index];
        TaskResult& result = *member.result;
        const bool fits = member.model.jobs_fit == true;
        result.guaranteed = both(member.model.jobs_fit, result_.served);
        if (!fits) {
            return;
        }
        const Sporadic& demand = *member.model.demand;
        const Duration earlier_periods = demand.period * (member.model.periods_per_job - 1);
        if (result_.served == true) {
            result.response_bound =
                earlier_periods + (responses_.empty() ? demand.deadline : responses_[index]);
            result.tardiness_bound = 0_ns;
            return;
        }
        result.reason = result_.served ? "no test shows that its domain serves it in time"
                                       : "it is undecided whether its domain serves it in time";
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
    std::vector<const Member*> members_;
    std::vector<Sporadic> sporadic_;
    std::vector<Bandwidth> fluid_;
    std::vector<Duration> responses_;
    bool reclaims_ = false;
    bool has_fair_servers_ = false;
    bool has_constrained_ = false;
    DomainResult result_;
};

}  // namespace

DomainResult analyze_deadline_tasks(std::span<const Member> members, const Platform& platform,
                                    std::size_t cpus) {
    return DeadlineDomain{members, platform, cpus}.run();
}

}  // namespace cbsim::analysis
