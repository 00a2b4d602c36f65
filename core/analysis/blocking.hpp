#pragma once

// How long a fixed priority can wait for lower ones that hold locks (Sha, Rajkumar and Lehoczky,
// 1990): one critical section under ceilings, and one of each lower task under inherit or bwi.
// Assumes one CPU without RT throttling; that every user of those locks is a fifo task on it, which
// does nothing but work and lock; and that locks are nested only where all have ceilings.

#include "cbsim/core/rules/plan.hpp"

#include <span>

namespace cbsim::analysis {

/// From an outermost lock to its unlock.
struct Section {
    Duration length;
    /// The highest priority that can wait for it.
    int reach = 0;
};

/// What one job does with locks.
struct Locking {
    std::vector<Section> sections;
    /// The switches that waiting for its locks can cost it. Under a ceiling it never waits.
    std::int64_t switches = 0;
    /// Under bwi it can be handed a lock, and then pays a switch to move to a waiter's CPU.
    bool is_handed_locks = false;
};

/// A task that has critical sections.
struct Holder {
    int priority = 0;
    const Locking* locking = nullptr;
    /// What switches can add to one of its sections. Empty if nothing bounds that.
    std::optional<Duration> overhead;
};

class Blocking {
public:
    explicit Blocking(const Plan& plan);

    /// Whether some task of the domain can run above its own priority, or past its own budget.
    [[nodiscard]] bool has_boosts(DomainId domain) const {
        return domains_[index_of(domain)].has_boosts;
    }
    /// Whether it has, and the assumptions hold.
    [[nodiscard]] bool is_bounded(DomainId domain) const {
        return has_boosts(domain) && domains_[index_of(domain)].is_covered;
    }
    /// Nothing, unless its domain is bounded.
    [[nodiscard]] const Locking& locking_of(TaskId task) const { return tasks_[index_of(task)]; }

private:
    struct Domain {
        bool has_boosts = false;
        bool is_covered = true;
        /// Some lock has inherit or bwi.
        bool has_waits = false;
    };

    std::vector<Domain> domains_;
    std::vector<Locking> tasks_;
};

/// How long `holders` can hold up `priority` in one busy period. Empty if nothing bounds that.
std::optional<Duration> blocking_term(int priority, std::span<const Holder> holders);

/// For a task whose only interactions are locks: its work alone. Any other's is as it was.
Workload without_locks(Workload workload);

}  // namespace cbsim::analysis
