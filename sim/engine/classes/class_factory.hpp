#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/core/rules/rt_throttle.hpp"
#include "cbsim/sim/engine/classes/adaptive_cbs.hpp"
#include "cbsim/sim/engine/classes/background.hpp"
#include "cbsim/sim/engine/classes/reclaiming_cbs.hpp"
#include "cbsim/sim/engine/tuning.hpp"

namespace cbsim {

using AnyClass = engine::Mostly<SchedulingClass, HardCbs>;

/// Makes each task's scheduling class, and owns what they share. It must outlive them.
class ClassFactory {
public:
    explicit ClassFactory(const Setup& setup);

    /// Call once for each task, in file order.
    AnyClass make(TaskId id);
    /// The last place in a priority's queue that was handed out.
    std::uint64_t& places() { return places_; }

private:
    struct DomainShare {
        bool has_fixed_priorities = false;
        std::uint64_t last_round = 0;
    };

    const Setup& setup_;
    CpuList first_cpus_;
    std::vector<DomainShare> domains_;
    std::vector<std::optional<grub::Scale>> grub_scales_;
    std::deque<Supervisor> supervisors_;
    std::deque<AdaptiveRuntime> adaptive_runtimes_;
    // One for each CPU.
    std::vector<RtThrottle> rt_throttles_;
    std::vector<GrubCpu> grub_cpus_;
    std::vector<FairGroup> fair_groups_;
    std::uint64_t places_ = 0;
};

}  // namespace cbsim
