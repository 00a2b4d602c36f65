#pragma once

// A kernel's scheduler trace in a file: any of the forms of ftrace_text.hpp, or trace.dat.

#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <functional>
#include <vector>

namespace cbsim {

/// Calls `take` with each event in turn. Throws an InputError, with the line, if the file is no
/// such trace or an event cannot be parsed.
void read_kernel_trace(const std::string& path,
                       const std::function<void(const SchedulerEvent&)>& take);

/// Whether `read_kernel_trace` is the reader to take or refuse the file, as far as its start shows.
/// Never for a pipe, which looking would use up.
bool is_kernel_trace(const std::string& path);

/// Writes the scheduler's events in all of a trace.dat file's buffers as text, in order of time. It
/// may crash on a damaged file. Returns false if it cannot be read.
bool print_trace_dat(const std::string& path, std::FILE* out);

}  // namespace cbsim
