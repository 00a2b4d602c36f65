#pragma once

#include "cbsim/sim/observe/audit/audit.hpp"

#include <deque>
#include <exception>
#include <string_view>

namespace cbsim::audit {

/// A task, as the events so far describe it.
struct TaskState {
    const PlacedTask* placed = nullptr;
    TaskId id{};
    /// Its domain has a registered policy, whose ranks no trace shows.
    bool is_beside_custom = false;
    /// With its runtime as it is now.
    Reservation reservation;
    /// Released and not ended, oldest first.
    std::deque<Job> jobs;
    std::uint64_t released = 0;

    bool awake = false;
    bool throttled = false;
    std::optional<Instant> asleep_until;
    std::optional<Instant> throttled_until;
    std::optional<CpuId> cpu;
    std::optional<CpuId> last_cpu;
    bool woke_since_last_run = false;

    /// As last reported. Empty before a server's first wake-up, and for `other` unless boosted.
    std::optional<ServerState> server;
    /// Its place in its priority's queue; for `other`, its round.
    std::uint64_t place = 0;

    /// The deadline of its last job, for while it has none.
    Instant last_deadline;

    std::vector<ResourceId> held{};
    /// What it waits for, until it has it.
    std::optional<ResourceId> wanted{};
    bool is_roused = false;
    /// Whom it inherits from, and what: a priority, or a deadline and perhaps a reservation.
    std::optional<TaskId> donor{};
    int inherited_priority = 0;
    std::optional<Instant> inherited_deadline{};
    const Reservation* loan = nullptr;
    /// The higher of that priority and its locks' ceilings, if above its own; and its place there.
    int lent_priority = 0;
    std::uint64_t lent_place = 0;
    /// The waiter on whose CPU it works.
    std::optional<TaskId> host{};

    /// The end of its wake-up latency, while that runs.
    std::optional<Instant> waking_until{};
    bool has_blocked_in_job = false;
    /// What it wanted when it last blocked.
    std::optional<ResourceId> blocked_on{};
    /// Under interrupt_accounting: all the time on a CPU that its budget has not paid for, and the
    /// end of its CPU's present interrupts.
    Duration spared{};
    Instant spared_until{};

    [[nodiscard]] bool is_lent_to() const { return lent_priority > 0 || inherited_deadline; }
    [[nodiscard]] bool waits_for_another() const { return wanted && !is_roused; }
    [[nodiscard]] Policy policy() const { return placed->scheduling.policy; }
};

/// What all checks share. `tasks` is as it was before the event in hand.
struct State {
    const Setup& setup;
    Instant now;
    std::vector<TaskState> tasks;
    /// By CPU.
    std::vector<const TaskState*> occupants;
};

class Broken : public std::exception {
public:
    explicit Broken(Violation violation) : violation_{std::move(violation)} {}

    [[nodiscard]] const char* what() const noexcept override {
        return violation_.explanation.c_str();
    }
    [[nodiscard]] const Violation& violation() const { return violation_; }

private:
    Violation violation_;
};

/// One family of rules.
class Check {
public:
    explicit Check(const State& state) : state_{state} {}
    Check(const Check&) = delete;
    Check& operator=(const Check&) = delete;
    virtual ~Check() = default;

    /// Called before the event is applied to `task`.
    virtual void inspect(const Event& event, const TaskState& task) = 0;
    /// An instant is over, and `changed` are the tasks that had events in it.
    virtual void close_instant(const std::vector<const TaskState*>& /*changed*/) {}
    /// The latest time by which the task must have another event.
    [[nodiscard]] virtual Instant next_due(const TaskState& /*task*/) const {
        return Instant::never();
    }
    /// The rule that is broken if it has none, and what should have happened.
    [[nodiscard]] virtual std::pair<std::string_view, std::string_view> overdue() const {
        return {};
    }

protected:
    [[nodiscard]] const State& state() const { return state_; }
    [[nodiscard]] const Platform& platform() const { return state_.setup.platform; }
    [[nodiscard]] Instant now() const { return state_.now; }

    [[nodiscard]] const CpuList& usable_cpus(const TaskState& task) const;
    [[nodiscard]] bool may_use(const TaskState& task, CpuId cpu) const;

    /// The first tick at or after `instant`.
    [[nodiscard]] Instant on_tick(Instant instant) const;

    /// The same for the task's budget, which has `spin_tick` while it waits for a lock.
    [[nodiscard]] Instant on_tick(Instant instant, const TaskState& task) const;

    /// The explanation reads: task "name" <what>.
    [[noreturn]] void fail(std::string_view rule, const TaskState& task,
                           std::string_view what) const;

    void require(bool holds, std::string_view rule, const TaskState& task,
                 std::string_view what) const {
        if (!holds) {
            fail(rule, task, what);
        }
    }

private:
    const State& state_;
};

/// For each task, the CPU that it is dealt: its domain's in turn, in file order. Under ideal
/// dispatch each policy has turns of its own.
std::vector<CpuId> deal_cpus(const Setup& setup);

std::unique_ptr<Check> make_lifecycle_check(const State& state);
std::unique_ptr<Check> make_sharing_check(const State& state);
std::unique_ptr<Check> make_bwi_check(const State& state);
std::unique_ptr<Check> make_dispatch_check(const State& state);
std::unique_ptr<Check> make_queue_check(const State& state);
std::unique_ptr<Check> make_budget_check(const State& state);
std::unique_ptr<Check> make_slice_check(const State& state);
std::unique_ptr<Check> make_rt_throttling_check(const State& state);
std::unique_ptr<Check> make_fair_server_check(const State& state);

}  // namespace cbsim::audit
