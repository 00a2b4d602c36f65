#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/observe/spans.hpp"

namespace cbsim {

/// Chrome trace JSON, which Perfetto opens: a track for each CPU, one for each task's state, its
/// jobs as async slices (since they may overlap), a counter of its budget, the locks that it
/// holds, and a mark where it rouses another.
class PerfettoWriter final : public SpanTracker {
public:
    PerfettoWriter(const Setup& setup, OutputFile& file);

private:
    void on_span(const Span& span) override;
    void on_event(const Event& event) override;
    void write_sharing(const Event& event);

    const Setup& setup_;
    OutputFile& file_;
    /// As JSON strings.
    std::vector<std::string> names_;
    std::vector<std::optional<Duration>> budgets_;
};

}  // namespace cbsim
