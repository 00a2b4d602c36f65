#include "cbsim/sim/observe/audit/state.hpp"

#include "cbsim/core/text/text.hpp"

namespace cbsim::audit {

Instant Check::on_tick(Instant instant) const {
    const Duration tick = platform().tick;
    const Duration past = tick > 0_ns ? instant.since_start() % tick : 0_ns;
    return past > 0_ns ? instant + tick - past : instant;
}

void Check::fail(std::string_view rule, const TaskState& task, std::string_view what) const {
    throw Broken{{std::string{rule},
                  "task " + in_quotes(task.placed->name) + " " + std::string{what}, now()}};
}

std::vector<CpuId> deal_cpus(const Setup& setup, Policy counted) {
    std::vector<std::size_t> turns(setup.domains.size());
    std::vector<CpuId> dealt;
    for (const PlacedTask& task : setup.tasks) {
        const CpuList& cpus = setup.domains[index_of(task.domain)];
        dealt.push_back(task.scheduling.policy == counted
                            ? cpus[turns[index_of(task.domain)]++ % cpus.size()]
                            : CpuId{});
    }
    return dealt;
}

}  // namespace cbsim::audit
