#pragma once

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {

/// How much budget each server has used since its last report: the time that it ran, or under
/// GRUB that time at the rates which held. GRUB is followed in floating point, to within `slack`.
class DrainMeter {
public:
    explicit DrainMeter(const State& state);

    /// Whether GRUB's states are kept for this task.
    [[nodiscard]] bool follows_grub(const TaskState& task) const;

    /// What the task has used since the last call, and by how much that may be off.
    struct Reading {
        Duration used;
        Duration slack;
    };
    Reading read(const TaskState& task);

    void set_inactive(const TaskState& task, bool inactive);
    [[nodiscard]] bool is_inactive(const TaskState& task) const {
        return meters_[index_of(task.id)].inactive;
    }
    [[nodiscard]] CpuId home_of(const TaskState& task) const {
        return task.last_cpu.value_or(first_homes_[index_of(task.id)]);
    }

private:
    struct Meter {
        Instant since;
        /// What interrupts had been spared the task by then.
        Duration spared;
        long double used = 0;
        Duration ran;
        bool inactive = true;
    };

    [[nodiscard]] bool is_linux() const { return state_.setup.platform.rules == Rules::Linux; }
    [[nodiscard]] long double share_of(Bandwidth bandwidth) const;
    [[nodiscard]] long double servers_on(CpuId cpu, DomainId domain) const;
    [[nodiscard]] long double rate_of(const TaskState& task) const;
    void catch_up(const TaskState& task);

    const State& state_;
    std::vector<Meter> meters_;
    std::vector<CpuId> first_homes_;
    /// Without the kernel's servers. By domain; empty where no task reclaims.
    std::vector<std::optional<long double>> busy_;
    /// By CPU.
    std::vector<long double> inactive_;
};

}  // namespace cbsim::audit
