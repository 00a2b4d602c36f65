#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"

namespace cbsim {

/// Writes a row for each job as it ends, and last the jobs that did not.
class JobsCsvWriter final : public EventSink {
public:
    JobsCsvWriter(const Setup& setup, OutputFile& file);

    void record(const Event& event) override;

private:
    OutputFile& file_;
    std::vector<std::string> names_;
    /// Where each task ran last.
    std::vector<std::optional<CpuId>> cpus_;
};

}  // namespace cbsim
