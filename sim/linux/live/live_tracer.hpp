#pragma once

#include "cbsim/sim/formats/kernel/ring_buffer.hpp"
#include "cbsim/sim/linux/host/trace_instance.hpp"

#include <functional>

namespace cbsim::real {

/// Reads the kernel's events as they happen, from a tracefs instance of its own.
class LiveTracer {
public:
    /// With `threads`, it has only the events of those.
    explicit LiveTracer(const std::vector<Tid>& threads = {});

    void add_threads(const std::vector<Tid>& threads) { instance_.add_threads(threads); }
    /// Turns on an event that a RecordDecoder can learn. Returns false if the kernel lacks it, or
    /// does not take the filter.
    bool trace(const std::string& event, const std::string& filter = {});
    /// The same, but it throws a Refusal.
    void require(const std::string& event, const std::string& filter = {});

    /// Passes on what has come since the last call, in order of time. Returns the time up to which
    /// that is complete.
    Duration read(const std::function<void(SchedulerEvent&)>& take);

private:
    struct Cpu {
        int number;
        Descriptor pipe;
        RecordQueue records;
    };

    TraceInstance instance_;
    RecordDecoder decoder_;
    /// Their pipes are closed before the instance is removed.
    std::list<Cpu> cpus_;
};

}  // namespace cbsim::real
