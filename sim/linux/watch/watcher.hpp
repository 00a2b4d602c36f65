#pragma once

#include "cbsim/sim/linux/host/ration.hpp"
#include "cbsim/sim/linux/live/burst_tracer.hpp"
#include "cbsim/sim/linux/live/thread_matcher.hpp"
#include "cbsim/sim/linux/watch/miss_recorder.hpp"
#include "cbsim/sim/linux/watch/thread_account.hpp"

namespace cbsim::real {

/// Watches the deadline and real-time threads of the machine, or of a program. It changes nothing
/// about them, and its memory is bounded.
class Watcher {
public:
    struct Options {
        /// The processes or threads to watch. None for the whole machine.
        std::vector<Tid> ids;
        /// The design, if there is one. It must outlive the watcher.
        const Plan* plan = nullptr;
        /// Whether to keep the moments around the first miss. That needs tracefs.
        bool keeps_first_miss = false;
    };

    /// It traces if it may, and otherwise takes samples.
    explicit Watcher(const Options& options);

    /// Takes in what has happened. Call it again after `pause`.
    void step();
    [[nodiscard]] Duration pause() const { return tracer_ ? 100_ms : 23_ms; }
    /// False once the chosen processes have ended.
    bool has_subject() { return is_whole_machine_ || program_->is_running(); }

    /// CPU times are those since the last call, or with `is_final`, those of the whole watch.
    WatchState state(bool is_final);
    /// The schedule around the first late job, or until there is one, the first overrun. Each is
    /// returned once.
    std::optional<RealSchedule> take_first_miss() {
        return std::exchange(first_miss_, std::nullopt);
    }

private:
    enum class Fault : std::uint8_t { None, Overrun, Late };

    struct HeldBurst {
        int thread;
        Burst burst;
    };

    ThreadAccount* account_for(Tid thread, const BurstStream::Thread* traced = nullptr);
    void close_account(int thread);
    void take_census();
    void match_tasks();
    void take_bursts(int thread, const BurstStream::Thread& traced);
    void pass_on_held_bursts(Duration until);
    void count(ThreadAccount& account, const Burst& burst);
    void note_fault(const ThreadAccount& account, const JobCounts& counts, const Burst& burst);
    void keep_first_miss();
    [[nodiscard]] std::optional<Burst> open_burst(int thread);

    const Plan* plan_;
    bool is_whole_machine_;
    std::optional<RunningProgram> program_;
    std::optional<ThreadMatcher> matcher_;
    ThreadMatch match_;
    /// By task: when it last had a thread.
    std::vector<std::optional<Duration>> last_matched_;
    std::optional<std::string> untraced_because_;
    std::optional<BurstTracer> tracer_;

    std::map<int, ThreadAccount> accounts_;
    /// Traced threads that are not to be watched.
    std::set<int> strangers_;
    /// Those that the last census found to have ended, or to be ordinary now.
    std::vector<int> gone_;
    std::deque<WatchedThread> ended_;
    std::uint64_t forgotten_threads_ = 0;
    std::uint64_t forgotten_with_fault_ = 0;
    /// With the reservations of the threads that are not watched.
    std::vector<WatchedDomain> domains_;
    /// The bursts of chains, which must be counted in the order of their wake-ups.
    std::vector<HeldBurst> held_;
    std::vector<bool> is_in_chain_;

    std::optional<MissRecorder> recorder_;
    Fault worst_fault_ = Fault::None;
    /// The stretch of time to keep, once it is over.
    std::optional<std::pair<Duration, Duration>> fault_window_;
    std::optional<RealSchedule> first_miss_;

    Duration now_;
    Duration started_;
    /// Until then the threads are listed at every step.
    Duration eager_until_;
    Duration listed_at_;
    Ration listings_{500, 500_ms};
    // A tracer finds the threads that run and their overruns, so with one these two are rarer.
    Ration censuses_{400, 1_s};
    Ration samples_{160, 0_ms};
};

}  // namespace cbsim::real
