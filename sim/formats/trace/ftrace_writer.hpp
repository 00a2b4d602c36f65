#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"

#include <map>

namespace cbsim {

/// ftrace text: sched_waking and sched_switch, to the microsecond. A task's id is 1000 plus its
/// position, and its name is cut to the kernel's 15 bytes.
class FtraceWriter final : public EventSink {
public:
    FtraceWriter(const Setup& setup, OutputFile& file);

    void record(const Event& event) override;

private:
    struct Thread {
        std::string name;
        std::size_t pid = 0;
        int priority = 120;
    };
    /// What changes on one CPU in one instant.
    struct Switch {
        std::optional<TaskId> leaving;
        bool blocks = false;
        std::optional<TaskId> entering;
    };

    [[nodiscard]] Thread thread_on(CpuId cpu, std::optional<TaskId> task) const;
    void write(CpuId cpu, const std::string& text);
    void write_switches();

    OutputFile& file_;
    std::vector<Thread> threads_;
    std::vector<CpuId> last_cpus_;
    std::vector<std::optional<TaskId>> occupants_;
    std::map<CpuId, Switch> switches_;
    Instant now_;
};

}  // namespace cbsim
