#pragma once

// How long a fixed priority can wait for lower ones that hold locks (Sha, Rajkumar and Lehoczky,
// 1990): one critical section under ceilings, and one of each lower task under inheritance.
// Assumes one CPU without RT throttling; that every user of those locks is a fifo task on it, which
// does nothing but work and lock; and that only locks with ceilings are nested.

#include "cbsim/core/rules/plan.hpp"

namespace cbsim::analysis {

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
    /// 0 unless that is so.
    [[nodiscard]] Duration term_of(const PlacedTask& task) const;

private:
    /// From an outermost lock to its unlock.
    struct Section {
        Duration length;
        /// The highest priority that can wait for it.
        int reach = 0;
    };
    struct Holder {
        int priority;
        std::vector<Section> sections;
    };
    struct Domain {
        bool has_boosts = false;
        bool is_covered = true;
        bool has_inheritance = false;
        bool has_nesting = false;
        std::vector<Holder> holders;
    };

    static void add_sections(const Body& body, const std::vector<int>& reaches, Domain& domain);

    std::vector<Domain> domains_;
};

/// For a task whose only interactions are locks: its work alone. Any other's is as it was.
Workload without_locks(Workload workload);

}  // namespace cbsim::analysis
