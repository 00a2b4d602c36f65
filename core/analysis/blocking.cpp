#include "cbsim/core/analysis/blocking.hpp"

#include "cbsim/core/rules/sharing.hpp"

#include <algorithm>

namespace cbsim::analysis {
namespace {

bool only_works_and_locks(const Workload& workload) {
    return workload.period && workload.after.empty() && execution_time(workload).longest &&
           std::ranges::all_of(workload.body, [](const Step& step) {
               return is_work(step.kind) || is_locking(step.kind);
           });
}

}  // namespace

Blocking::Blocking(const Plan& plan) : domains_(plan.setup.domains.size()) {
    const Setup& setup = plan.setup;
    const auto users = users_of_resources(plan.scenario);
    std::vector<int> reaches;
    for (std::size_t index = 0; index < users.size(); ++index) {
        const Resource& resource = setup.resources[index];
        int& reach = reaches.emplace_back(resource.ceiling);
        for (const TaskId id :
             resource.kind == ResourceKind::Lock ? users[index] : std::vector<TaskId>{}) {
            const PlacedTask& user = setup.tasks[index_of(id)];
            Domain& domain = domains_[index_of(user.domain)];
            reach = std::max(reach, user.scheduling.priority);
            domain.has_boosts |= resource.protocol != Protocol::None;
            domain.has_inheritance |= resource.protocol == Protocol::Inherit;
            domain.is_covered &=
                resource.protocol != Protocol::None && user.scheduling.policy == Policy::Fifo &&
                only_works_and_locks(*plan.scenario.tasks[index_of(id)].workload) &&
                setup.domains[index_of(user.domain)].size() == 1 && !throttles_rt(setup.platform);
            if (const DomainId first = setup.tasks[index_of(users[index].front())].domain;
                first != user.domain) {
                domain.is_covered = domains_[index_of(first)].is_covered = false;
            }
        }
    }
    for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
        const Body& body = plan.scenario.tasks[task].workload->body;
        Domain& domain = domains_[index_of(setup.tasks[task].domain)];
        if (std::ranges::any_of(body, is_locking, &Step::kind)) {
            domain.holders.push_back({setup.tasks[task].scheduling.priority, {}});
            add_sections(body, reaches, domain);
            domain.is_covered &= !(domain.has_nesting && domain.has_inheritance);
        }
    }
}

void Blocking::add_sections(const Body& body, const std::vector<int>& reaches, Domain& domain) {
    std::vector<Section>& sections = domain.holders.back().sections;
    int depth = 0;
    for (const Step& step : body) {
        if (step.kind == StepKind::Lock) {
            if (depth++ == 0) {
                sections.emplace_back();
            }
            domain.has_nesting |= depth > 1;
            sections.back().reach =
                std::max(sections.back().reach, reaches[index_of(step.resource)]);
        } else if (step.kind == StepKind::Unlock) {
            --depth;
        } else if (depth > 0) {
            sections.back().length =
                std::min(sections.back().length + bounds_of(step.length).planned, kLongestDuration);
        }
    }
}

Duration Blocking::term_of(const PlacedTask& task) const {
    const Domain& domain = domains_[index_of(task.domain)];
    const int priority = task.scheduling.priority;
    Duration term;
    if (!is_bounded(task.domain) || !has_priority(task.scheduling.policy)) {
        return term;
    }
    for (const Holder& holder : domain.holders) {
        Duration longest;
        for (const Section& section : holder.sections) {
            longest = holder.priority < priority && section.reach >= priority
                          ? std::max(longest, section.length)
                          : longest;
        }
        term = domain.has_inheritance ? std::min(term + longest, kLongestDuration)
                                      : std::max(term, longest);
    }
    return term;
}

// Two interactions after the last work need the CPU once more, so a release at that very instant
// still interferes. A nanosecond of work stands for that.
Workload without_locks(Workload workload) {
    if (only_works_and_locks(workload)) {
        Body& body = workload.body;
        if (body.size() > 2 && is_locking(body[body.size() - 2].kind) &&
            is_locking(body.back().kind)) {
            body.push_back({StepKind::Run, 1_ns});
        }
        std::erase_if(body, [](const Step& step) { return is_locking(step.kind); });
    }
    return workload;
}

}  // namespace cbsim::analysis
