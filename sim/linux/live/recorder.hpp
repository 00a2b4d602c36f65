#pragma once

#include "cbsim/sim/linux/live/live_tracer.hpp"
#include "cbsim/sim/linux/live/program.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"
#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim::real {

/// Finds the bursts of a program's threads, from when it is made.
/// With tracefs the times are the kernel's own. Without, /proc is polled: execution times are still
/// exact, but releases are good to about 0.3 ms, and shorter sleeps go unseen.
class Recorder {
public:
    Recorder(RunningProgram& program, bool use_tracefs);

    /// Waits a moment, and takes in what has happened.
    void step();

    [[nodiscard]] Recording recording() &&;

private:
    struct PolledThread {
        ThreadProbe probe;
        std::optional<ThreadProbe::Sample> last_asleep{};
    };

    void list_threads();
    void read_trace();
    void poll();

    RunningProgram& program_;
    BurstFinder finder_;
    std::optional<LiveTracer> tracer_;
    std::map<Tid, PolledThread> polled_;
    Duration started_;
    Duration next_listing_;
};

}  // namespace cbsim::real
