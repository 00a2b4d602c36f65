#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/engine/contexts/adaptive_cbs.hpp"
#include "cbsim/sim/engine/contexts/fair_server.hpp"
#include "cbsim/sim/engine/contexts/fixed_priority.hpp"
#include "cbsim/sim/engine/contexts/reclaiming_cbs.hpp"
#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

/// Makes the contexts that each task's policy descriptor calls for, and owns what threads share.
/// It must outlive them.
class ContextFactory {
public:
    using Own = Mostly<SchedulingContext, HardCbs>;

    ContextFactory(const Plan& plan, TimerQueue& timers);

    // Call each once for each task, in file order, with the CPU that the task starts on.
    Own own_context(TaskId id, CpuId first_cpu);
    void add_shared_contexts(Thread& thread, CpuId first_cpu);

    /// The last place in a priority's queue that was handed out.
    std::uint64_t& places() { return places_; }

private:
    struct DomainShare {
        bool is_rt_throttled = false;
        std::uint64_t last_round = 0;
    };

    Own hard_cbs(const PlacedTask& task, CpuId first_cpu);

    const Plan& plan_;
    TimerQueue& timers_;
    std::vector<DomainShare> domains_;
    std::vector<std::optional<grub::Scale>> grub_scales_;
    std::deque<Supervisor> supervisors_;
    std::deque<AdaptiveRuntime> adaptive_runtimes_;
    RtBandwidth rt_bandwidth_;
    std::vector<GrubCpu> grub_cpus_;
    std::map<CpuId, FairServerContext> fair_servers_;
    std::uint64_t places_ = 0;
};

}  // namespace cbsim::engine
