#pragma once

#include "cbsim/sim/formats/kernel/ring_buffer.hpp"
#include "cbsim/sim/linux/host/trace_instance.hpp"
#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim::real {

/// Traces some threads, and all that they start: their wake-ups, their context switches, and the
/// system calls in which they may sleep.
class TreeTracer {
public:
    explicit TreeTracer(const std::vector<Tid>& threads);

    void add_threads(const std::vector<Tid>& threads) { instance_.add_threads(threads); }
    /// Passes on what has come since the last call, in order of time.
    void read_into(BurstFinder& finder);

private:
    struct Cpu {
        int number;
        Descriptor pipe;
        RecordQueue records;
    };

    bool trace(const std::string& event);

    TraceInstance instance_;
    RecordDecoder decoder_;
    /// Their pipes are closed before the instance is removed.
    std::list<Cpu> cpus_;
};

}  // namespace cbsim::real
