#pragma once

#include "cbsim/core/rules/adaptive.hpp"
#include "cbsim/sim/linux/backend/sharer.hpp"
#include "cbsim/sim/linux/backend/work_clock.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <boost/lockfree/spsc_queue.hpp>
#include <pthread.h>

namespace cbsim::real {

/// One task's thread. Once it has its policy it allocates nothing, does no I/O, and takes no
/// lock but the scenario's.
class Worker {
public:
    struct Record {
        EventKind kind = EventKind::Finish;
        Instant at;
        Job job;
        /// For a Resize.
        Duration runtime;
        int cpu = 0;
        /// For a Deliver.
        Instant origin;
        /// For an Overflow: whose queue was full.
        std::optional<TaskId> follower;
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
    void main();
    bool await_orders();
    void go_home() const;
    void follow_script();
    Outcome run_stretch(Instant drop_at);
    Outcome perform(DrawnStep step, Instant drop_at);
    Outcome work(DrawnStep step, Instant drop_at);
    bool sleep_until(Instant instant);
    void end_job(const Job& job, Outcome outcome);
    Outcome idle_until(Instant instant);
    void give_last();
    void hand_on(Token token);
    void publish_backlog();
    /// Stamps it with the CPU, and with the time unless that is a chained release.
    Instant publish(Record record);

    Stage& stage_;
    std::string name_;
    Scheduling scheduling_;
    bool drops_late_jobs_;
    /// Its releases do not come by the clock.
    bool reports_releases_;
    Inbox* inbox_;
    Signal& doorbell_;
    std::vector<Chains::Link> followers_;
    std::unique_ptr<Script> script_;
    Sharer sharer_;
    /// A job's last step, if that may hand the CPU to another task. It comes after the job's end.
    const Step* last_gift_ = nullptr;
    std::uint64_t released_ = 0;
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
    int home_ = 0;
    int error_ = 0;
    std::optional<pthread_t> thread_;
};

}  // namespace cbsim::real
