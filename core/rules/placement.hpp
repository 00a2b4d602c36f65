#pragma once

#include "cbsim/core/model/setup.hpp"

#include <algorithm>
#include <map>

namespace cbsim {

/// By task, the CPU that it is on before it has run. Under Linux's dispatch task i of a domain has
/// its CPU i mod M, and under ideal dispatch each policy's tasks are dealt out so. A task that may
/// not run there has that turn among its own CPUs.
inline CpuList starting_cpus(const Setup& setup, Dispatch dispatch) {
    std::map<std::pair<DomainId, Policy>, std::size_t> turns;
    CpuList dealt;
    for (const PlacedTask& task : setup.tasks) {
        const std::size_t turn =
            turns[{task.domain, dispatch == Dispatch::Linux ? Policy{} : task.scheduling.policy}]++;
        const CpuList& all = setup.domains[index_of(task.domain)];
        const CpuId cpu = all[turn % all.size()];
        dealt.push_back(task.cpus.empty() || std::ranges::binary_search(task.cpus, cpu)
                            ? cpu
                            : task.cpus[turn % task.cpus.size()]);
    }
    return dealt;
}

}  // namespace cbsim
