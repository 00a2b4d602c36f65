#pragma once

// Tells what a file is from its start, so that a reader of traces can say why it is refused.

#include <cstdint>
#include <string>
#include <string_view>

namespace cbsim {

struct TraceFormat {
    enum class Kind : std::uint8_t { Unknown, Cbsim, KernelText, TraceDat, Foreign };

    Kind kind = Kind::Unknown;
    /// For a foreign format, which no reader of traces takes: what it is and what to do instead, to
    /// follow the file's name.
    std::string_view refusal{};
    /// For a kernel's text, what follows "# tracer:".
    std::string tracer{};
};

TraceFormat trace_format_of(std::string_view start);

/// Why a file that starts so cannot be read as cbsim's own trace. It follows the file's name.
std::string why_no_cbsim_trace(std::string_view start);

/// Why a kernel's trace with no sched_switch is of no use, and what to record. It follows the name.
std::string lacks_switches(const TraceFormat& format);

}  // namespace cbsim
