#pragma once

#include "cbsim/sim/observe/audit/state.hpp"

#include <map>
#include <set>

namespace cbsim::audit {

/// Each interrupt comes as often, and lasts as long, as the platform says. Its events have no task,
/// so this is no Check.
class InterruptCheck {
public:
    explicit InterruptCheck(const Platform& platform);

    /// Takes an Interrupt or a Resume event.
    void inspect(const Event& event);
    /// No such event comes before `next`.
    void require_none_due_before(Instant next) const;

    /// The CPUs that are in an interrupt, and until when.
    [[nodiscard]] const std::map<CpuId, Instant>& busy_cpus() const { return busy_until_; }

private:
    using Source = std::pair<std::size_t, CpuId>;

    struct Window {
        Instant earliest;
        Instant latest;
    };

    const Platform& platform_;
    /// By interrupt: the bounds of its gaps and of its lengths.
    std::vector<std::pair<Bounds, Bounds>> bounds_;
    /// When each must come next.
    std::map<Source, Window> windows_;
    std::set<std::pair<Instant, Source>> by_latest_;
    std::map<CpuId, Instant> busy_until_;
};

}  // namespace cbsim::audit
