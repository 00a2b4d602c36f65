#pragma once

#include "cbsim/core/jobs/script.hpp"
#include "cbsim/core/rules/adaptive.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/backend/work_clock.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <boost/lockfree/spsc_queue.hpp>
#include <pthread.h>

namespace cbsim::real {

/// What all of a run's threads share.
struct Stage {
    enum : std::uint32_t { Preparing, Running, Over };

    Signal phase;
    /// The run's time 0 on CLOCK_MONOTONIC. Set before Running.
    Duration origin;
    Instant end;
    Timers timers;

    [[nodiscard]] Instant now() const { return Instant{read_clock(CLOCK_MONOTONIC) - origin}; }
};

/// One task's thread. Once it has its policy it allocates nothing, takes no lock and does no I/O.
class Worker {
public:
    struct Record {
        EventKind kind = EventKind::Finish;
        Instant at;
        Job job;
        /// For a Resize.
        Duration runtime;
        int cpu = 0;
    };

    /// Starts the thread, which waits. Set the stage to Over before destroying any worker.
    Worker(const Plan& plan, TaskId task, Stage& stage, Supervisor& supervisor);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker() { join(); }

    [[nodiscard]] Tid tid() const { return tid_; }

    /// The thread calls sched_setattr itself, since a sleeper stays in its old root domain until
    /// it runs. It first moves to `home`, if it may, and keeps its affinity. Returns 0 or the
    /// errno.
    int take_policy(int home);
    /// Before that: it is throttled once, briefly, for the tracer (see ThrottleFinder). It must be
    /// before, since the kernel pushes a task that it replenishes off its CPU.
    void show_timer();
    /// From here on it waits for the stage.
    void commit();

    /// No record that has yet to be taken will be earlier than this, or than the time of asking.
    [[nodiscard]] Instant unpublished_from() const { return Instant{Duration{stamping_.load()}}; }
    bool take(Record& record) { return records_.pop(record); }
    [[nodiscard]] bool has_lost_records() const { return lost_; }

    /// Frees the thread's bandwidth, and ends it.
    void join();
    /// After `join`: the CPU time that it used in the run.
    [[nodiscard]] Duration cpu_time() const { return cpu_time_; }

private:
    enum class Outcome : std::uint8_t { Done, Late, Over };

    void main();
    bool await_orders();
    void ask();
    void go_home() const;
    void yield_briefly() const;
    void follow_script();
    Outcome run_stretch(Instant drop_at);
    Outcome perform(DrawnStep step, Instant drop_at);
    Outcome work(DrawnStep step, Instant drop_at);
    bool sleep_until(Instant instant);
    void end_job(const Job& job, Outcome outcome);
    Instant publish(EventKind kind, const Job& job, Duration runtime = {});

    Stage& stage_;
    std::string name_;
    Scheduling scheduling_;
    bool drops_late_jobs_;
    bool is_self_paced_;
    std::unique_ptr<Script> script_;
    std::optional<AdaptiveRuntime> adaptive_;

    WorkClock clock_;
    /// The reading of the thread's CPU clock at which the work so far is done.
    Duration work_done_at_;
    Duration job_demand_;
    Duration cpu_time_;

    boost::lockfree::spsc_queue<Record> records_;
    std::atomic<std::int64_t> stamping_{Instant::never().ns()};
    Instant last_stamp_;
    std::atomic<bool> lost_{false};

    Signal orders_;
    Signal answers_;
    Tid tid_{};
    /// Empty for `show_timer`.
    std::optional<int> home_;
    int error_ = 0;
    std::optional<pthread_t> thread_;
};

}  // namespace cbsim::real
