#include "cbsim/sim/cli/shared/live_target.hpp"

#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"

namespace cbsim::cli {

void LiveTarget::declare(Flags& flags) {
    flags.arguments("COMMAND", command_,
                    "A program to start, after --; it is ended when cbsim stops", false);
    flags.option("--pid", "ID", pid_, "A thread or process that is running");
    flags.option("--duration", "TIME", duration_,
                 "Stop after this long (default: when it ends, or on Ctrl-C)");
}

real::Tid LiveTarget::attach() {
    if (pid_.has_value() != command_.empty()) {
        throw InputError{"give either --pid ID or a command after --"};
    }
    if (duration_) {
        length_ = located("--duration", [&] { return parse_positive_duration(*duration_); });
    }
    catch_interrupts();
    if (!pid_) {
        // The program, and any file that it is given, must outlive the command too.
        for (const std::string& word : command_) {
            if (std::error_code ignored; std::filesystem::is_regular_file(word, ignored)) {
                note_input(word);
            }
        }
        return process_.emplace(command_, real::Process::Options{.paused = true}).tid();
    }
    const real::Tid thread{
        static_cast<pid_t>(located("--pid", [&] { return parse_count(*pid_, 1, INT32_MAX); }))};
    if (!real::ThreadProbe{thread}.sample()) {
        throw InputError{"--pid: there is no thread " + *pid_ + "; `ps -eLo tid,comm` lists them"};
    }
    return thread;
}

bool LiveTarget::keep_going() {
    const Duration now = real::read_clock(CLOCK_MONOTONIC);
    if (!started_ && process_) {
        process_->resume();
    }
    started_ = started_.value_or(now);
    return !is_interrupted() && now - *started_ < length_;
}

}  // namespace cbsim::cli
