#pragma once

// A kernel's scheduler trace in a file: any of the forms of ftrace_text.hpp, or trace.dat.

#include "cbsim/sim/formats/kernel/ftrace_text.hpp"

#include <functional>
#include <vector>

namespace cbsim {

/// Calls `take` with each event in turn. Throws an InputError, with the line, if the file is no
/// such trace or an event cannot be parsed.
void read_kernel_trace(const std::string& path,
                       const std::function<void(const SchedulerEvent&)>& take);

/// Whether the file is one, as far as its start shows. Standard input never is.
bool is_kernel_trace(const std::string& path);

/// Writes a trace.dat file's events as text. It may crash on a damaged file. Returns false if it
/// cannot be read.
bool print_trace_dat(const std::string& path, std::FILE* out);

}  // namespace cbsim
