#pragma once

#include "cbsim/core/model/distribution.hpp"
#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/resource.hpp"
#include "cbsim/core/model/time.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cbsim {

/// A Spin keeps a CPU busy until its length has passed on the wall clock. A Timer sleeps until its
/// timer's next target. Only phases have these two. From Lock on, a step acts on a resource: it
/// takes no time, but needs a CPU.
enum class StepKind : std::uint8_t {
    Run,
    Sleep,
    Yield,
    Spin,
    Timer,
    Lock,
    Unlock,
    Post,
    Wait,
    Await,
    Signal,
    Broadcast,
    Barrier
};

constexpr bool is_interaction(StepKind kind) { return kind >= StepKind::Lock; }
/// An interaction that never has to wait.
constexpr bool only_gives(StepKind kind) {
    return kind == StepKind::Unlock || kind == StepKind::Post || kind == StepKind::Signal ||
           kind == StepKind::Broadcast;
}
constexpr bool is_locking(StepKind kind) {
    return kind == StepKind::Lock || kind == StepKind::Unlock;
}
constexpr ResourceKind resource_kind_of(StepKind kind) {
    if (kind <= StepKind::Wait) {
        return is_locking(kind) ? ResourceKind::Lock : ResourceKind::Semaphore;
    }
    return kind == StepKind::Barrier ? ResourceKind::Barrier : ResourceKind::Condition;
}

constexpr bool is_work(StepKind kind) { return kind == StepKind::Run || kind == StepKind::Spin; }

struct Step {
    StepKind kind = StepKind::Run;
    Distribution length;
    /// For a Timer, its position among the workload's timers.
    std::uint32_t timer = 0;
    ResourceId resource{};
    /// The lock that an Await gives up while it waits.
    std::optional<ResourceId> lock{};
};

/// What one job does. Except in a phase, it has at least one Run.
using Body = std::vector<Step>;

struct ListedJob {
    /// After the workload's offset.
    Duration at;
    /// Replaces the workload's, if given.
    std::optional<Duration> deadline;
    /// Replaces the workload's, if not empty.
    Body body;
};

struct Timer {
    std::string name;
    /// When the task is late, an absolute timer keeps its grid, and a relative one moves to now.
    bool absolute = false;
    /// Every task's use of a shared timer of this name moves the same target.
    bool shared = false;
};

/// Steps that a self-paced task repeats. Each pass that has work is a job, from its first work to
/// its last, with the locks taken just before and what is given just after.
struct Phase {
    Body body;
    /// The number of passes. Empty for no end.
    std::optional<std::uint64_t> loop = 1;
    /// Replaces the workload's, if given.
    std::optional<Duration> deadline;
    /// It is left out after the first time through the phases. Such phases come first.
    bool once = false;
};

/// When a task's jobs come and what they do, however it is scheduled.
struct Workload {
    /// The time between releases. Without one, `jobs` lists them in order, or there are `phases`.
    std::optional<Distribution> period;
    std::vector<ListedJob> jobs;
    Duration offset;
    /// From a job's release. A job without one cannot miss.
    std::optional<Duration> deadline;
    Body body;

    std::vector<Phase> phases;
    /// How often it goes through the phases. Empty for no end.
    std::optional<std::uint64_t> loop;
    std::vector<Timer> timers;

    /// With a period: each release is up to this late, and its deadline stays.
    Duration jitter{};
    /// If any, it has one job for a finished job of each of these, and `period` is only the gap to
    /// expect.
    std::vector<TaskId> after{};
    /// How many finished jobs of each may wait for it to start on them.
    std::size_t queue = kUsualQueue;

    /// Nobody stated the deadline: `record` took it from the period. Reports say so.
    bool is_deadline_assumed = false;

    static constexpr std::size_t kUsualQueue = 16;
};

/// Its own, its listed jobs' and its phases'.
std::vector<const Body*> bodies_of(const Workload& workload);
std::vector<const Step*> interactions_of(const Workload& workload);
/// Whether its jobs depend on the seed.
bool is_random(const Workload& workload);

/// Whether it uses a resource, or comes after another task.
bool interacts(const Workload& workload);

struct LockMisuse {
    std::size_t step;
    /// Follows the lock's name.
    const char* what;
};
/// Empty if the body releases each lock that it takes, and no other.
std::optional<LockMisuse> find_lock_misuse(const Body& body);

/// Whether the phase cannot go round without end in one instant, on its own.
bool lets_time_pass(const Phase& phase);
bool lets_time_pass(const Workload& workload);

/// The sum of the periods of a body's timers, if it has any.
std::optional<Bounds> timer_period(const Body& body);

/// Whether a pass through it can let time go by. A loop of one that cannot would never end.
bool takes_time(const Body& body);

/// Whether a job may sleep or yield between its first work and its last.
bool suspends_itself(const Workload& workload);

/// The CPU time that one job takes.
Bounds execution_time(const Workload& workload);

/// The time between two releases. Empty if there is only one job.
std::optional<Bounds> release_gap(const Workload& workload);

/// The time between releases, if it is a constant.
std::optional<Duration> fixed_period(const Workload& workload);

/// The shortest relative deadline of any job.
std::optional<Duration> shortest_deadline(const Workload& workload);

}  // namespace cbsim
