#include "cbsim/sim/observe/audit/state.hpp"

#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <map>

namespace cbsim::audit {

namespace {

Instant round_up(Instant instant, Duration tick) {
    const Duration past = tick > 0_ns ? instant.since_start() % tick : 0_ns;
    return past > 0_ns ? instant + tick - past : instant;
}

}  // namespace

Instant Check::on_tick(Instant instant) const { return round_up(instant, platform().tick); }

Instant Check::on_tick(Instant instant, const TaskState& task) const {
    return platform().tick == 0_ns && task.waits_for_another()
               ? round_up(instant, platform().spin_tick)
               : on_tick(instant);
}

void Check::fail(std::string_view rule, const TaskState& task, std::string_view what) const {
    throw Broken{{std::string{rule},
                  "task " + in_quotes(task.placed->name) + " " + std::string{what}, now()}};
}

const CpuList& Check::usable_cpus(const TaskState& task) const {
    return task.placed->cpus.empty() ? state_.setup.domains[index_of(task.placed->domain)]
                                     : task.placed->cpus;
}

bool Check::may_use(const TaskState& task, CpuId cpu) const {
    return std::ranges::binary_search(usable_cpus(task), cpu);
}

std::vector<CpuId> deal_cpus(const Setup& setup) {
    std::map<std::pair<DomainId, std::optional<Policy>>, std::size_t> turns;
    std::vector<CpuId> dealt;
    for (const PlacedTask& task : setup.tasks) {
        const bool by_policy = setup.platform.dispatch == Dispatch::Ideal;
        const std::size_t turn = turns[{
            task.domain, by_policy ? std::optional{task.scheduling.policy} : std::nullopt}]++;
        const CpuList& cpus = setup.domains[index_of(task.domain)];
        dealt.push_back(cpus[turn % cpus.size()]);
        if (!task.cpus.empty() && std::ranges::count(task.cpus, dealt.back()) == 0) {
            dealt.back() = task.cpus[turn % task.cpus.size()];
        }
    }
    return dealt;
}

}  // namespace cbsim::audit
