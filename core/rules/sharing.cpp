#include "cbsim/core/rules/sharing.hpp"

#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace cbsim {
namespace {

[[noreturn]] void refuse_user(const Resource& lock, const Task& user, std::string_view why) {
    throw InputError{fmt::format("{} has protocol {}, and its user {} {}", describe(lock),
                                 name_of(lock.protocol), in_quotes(user.name), why)};
}

// As in pthreads, only a priority can be raised to a ceiling, and none may be above it.
void check_ceiling(const Resource& lock, const Task& user) {
    if (!has_priority(user.scheduling.policy)) {
        refuse_user(lock, user,
                    "has no priority to raise to the ceiling; use protocol inherit, or give the "
                    "task policy fifo or rr");
    }
    if (lock.ceiling > 0 && user.scheduling.priority > lock.ceiling) {
        refuse_user(lock, user,
                    "has a priority above the ceiling; raise the ceiling, or leave it out so that "
                    "it is the highest priority of the users");
    }
}

// A holder borrows a deadline task's reservation, or an edf task's deadline. No rule joins the two.
void check_inheritance(const Resource& lock, const Task& user, std::optional<Policy>& lender) {
    const Policy policy = user.scheduling.policy;
    if (is_custom(policy)) {
        refuse_user(lock, user,
                    fmt::format("has policy {}, which has no rule for inheriting; use bwi or none",
                                name_of(policy)));
    }
    if (has_server(policy) && !is_hard_cbs(policy)) {
        refuse_user(lock, user,
                    "has a kind of reservation that Linux lacks, so no rule says how it is "
                    "inherited; use policy deadline, or protocol none");
    }
    if (is_ordered_by_deadline(policy) &&
        std::exchange(lender, policy).value_or(policy) != policy) {
        refuse_user(lock, user,
                    "mixes edf with deadline among the users of inheriting locks; give them all "
                    "one of the two policies");
    }
}

// No rule says what a holder is lent by a waiter that has inherited a priority.
void check_mixing(const Scenario& scenario, const std::vector<std::vector<TaskId>>& users) {
    std::map<TaskId, bool> lends;
    for (std::size_t index = 0; index < users.size(); ++index) {
        const Resource& lock = scenario.resources[index];
        const bool is_bwi = lock.protocol == Protocol::Bwi;
        for (const TaskId user : users[index]) {
            if (lock.protocol != Protocol::None &&
                lends.emplace(user, is_bwi).first->second != is_bwi) {
                refuse_user(lock, scenario.tasks[index_of(user)],
                            "mixes bwi with inherit or ceiling among its locks; give all of them "
                            "bwi, or none of them");
            }
        }
    }
}

}  // namespace

std::vector<std::vector<TaskId>> users_of_resources(const Scenario& scenario) {
    std::vector<std::vector<TaskId>> users(scenario.resources.size());
    for (std::size_t task = 0; task < scenario.tasks.size() && !users.empty(); ++task) {
        for (const Step* step : interactions_of(*scenario.tasks[task].workload)) {
            std::vector<TaskId>& own = users[index_of(step->resource)];
            if (own.empty() || index_of(own.back()) != task) {
                own.push_back(id_at<TaskId>(task));
            }
        }
    }
    return users;
}

void check_protocols(const Scenario& scenario) {
    const auto users = users_of_resources(scenario);
    check_mixing(scenario, users);
    std::optional<Policy> lender;
    for (std::size_t index = 0; index < users.size(); ++index) {
        const Resource& lock = scenario.resources[index];
        for (const TaskId user : users[index]) {
            if (lock.protocol == Protocol::Ceiling) {
                check_ceiling(lock, scenario.tasks[index_of(user)]);
            } else if (lock.protocol == Protocol::Inherit) {
                check_inheritance(lock, scenario.tasks[index_of(user)], lender);
            }
        }
    }
}

std::vector<Resource> settle_resources(const Scenario& scenario) {
    std::vector<Resource> resources = scenario.resources;
    const auto users = users_of_resources(scenario);
    for (std::size_t index = 0; index < resources.size(); ++index) {
        Resource& resource = resources[index];
        resource.users = users[index].size();
        int highest = std::max(resource.ceiling, 1);
        for (const TaskId user : users[index]) {
            highest = std::max(highest, scenario.tasks[index_of(user)].scheduling.priority);
        }
        resource.ceiling = resource.protocol == Protocol::Ceiling ? highest : 0;
    }
    return resources;
}

std::vector<std::string> sharing_warnings(const Scenario& scenario) {
    constexpr std::size_t kMostWarnings = 10;
    struct Uses {
        bool any = false;
        bool waits = false;
        bool wakes = false;
    };
    std::vector<Uses> uses(scenario.resources.size());
    for (std::size_t task = 0; task < scenario.tasks.size() && !uses.empty(); ++task) {
        for (const Step* step : interactions_of(*scenario.tasks[task].workload)) {
            Uses& own = uses[index_of(step->resource)];
            own.any = true;
            own.waits |= step->kind == StepKind::Wait || step->kind == StepKind::Await;
            own.wakes |= only_gives(step->kind);
        }
    }
    std::vector<std::string> warnings;
    for (std::size_t index = 0; index < uses.size() && warnings.size() < kMostWarnings; ++index) {
        if (const Uses& own = uses[index]; !own.any || (own.waits && !own.wakes)) {
            warnings.push_back(fmt::format(
                "{} {}; check its name", describe(scenario.resources[index]),
                own.any ? "is waited for, and no task ever wakes its waiters" : "is never used"));
        }
    }
    return warnings;
}

bool links_domains(const Scenario& scenario, const Setup& setup) {
    std::vector<std::vector<TaskId>> groups = users_of_resources(scenario);
    for (std::size_t task = 0; task < scenario.tasks.size(); ++task) {
        groups.emplace_back(scenario.tasks[task].workload->after).push_back(id_at<TaskId>(task));
    }
    return std::ranges::any_of(groups, [&](const std::vector<TaskId>& group) {
        return std::ranges::adjacent_find(group, std::not_equal_to{}, [&](TaskId id) {
                   return setup.tasks[index_of(id)].domain;
               }) != group.end();
    });
}

Duration kernel_tick_for(const Platform& platform, const std::vector<Resource>& resources) {
    const bool may_spin = platform.cpus > 1 &&
                          std::ranges::count(resources, Protocol::Inherit, &Resource::protocol) > 0;
    return platform.tick == 0_ns && may_spin ? platform.spin_tick : platform.tick;
}

bool has_interactions(const Setup& setup) {
    return !setup.resources.empty() || std::ranges::any_of(setup.tasks, is_chained);
}

std::string describe(const Resource& resource) {
    return fmt::format("{} {}", name_of(resource.kind), in_quotes(resource.name));
}

}  // namespace cbsim
