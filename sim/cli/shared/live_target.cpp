#include "cbsim/sim/cli/shared/live_target.hpp"

#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"

namespace cbsim::cli {

void LiveTarget::declare(Flags& flags, const std::string& duration_help) {
    flags.arguments("COMMAND", command_,
                    "A program to start, after --; it is ended when cbsim stops", false);
    declare_running(flags, duration_help);
}

void LiveTarget::declare_running(Flags& flags, const std::string& duration_help) {
    flags.in(Section::Common)
        .repeated("--pid", "ID", pids_,
                  "A running thread, or a running process with its threads and children");
    flags.option("--duration", "TIME", duration_, duration_help);
}

std::vector<int> LiveTarget::ids() const {
    std::vector<int> ids;
    for (const std::string& text : pids_) {
        ids.push_back(
            static_cast<int>(located("--pid", [&] { return parse_count(text, 1, INT32_MAX); })));
    }
    return ids;
}

std::optional<Duration> LiveTarget::duration() const {
    if (!duration_) {
        return std::nullopt;
    }
    return located("--duration", [&] { return parse_positive_duration(*duration_); });
}

std::string LiveTarget::arguments() const {
    std::string text = is_command() ? "--" : "";
    for (const std::string& word : command_) {
        text += ' ' + shell_word(word);
    }
    for (const int id : ids()) {
        text += (text.empty() ? "--pid " : " --pid ") + std::to_string(id);
    }
    return text;
}

real::RunningProgram& LiveTarget::attach(std::optional<int> output) {
    if (pids_.empty() == command_.empty()) {
        throw InputError{
            "name one program: either a running one with --pid ID, or a command after --"};
    }
    length_ = duration().value_or(kLongestDuration);
    started_.reset();
    catch_interrupts();
    real::avoid_huge_pages();
    if (is_command()) {
        // The program, and any file that it is given, must outlive the command too.
        for (const std::string& word : command_) {
            if (std::error_code ignored; std::filesystem::is_regular_file(word, ignored)) {
                note_input(word);
            }
        }
        return program_.emplace(command_, output);
    }
    return program_.emplace(running_threads());
}

std::vector<real::Tid> LiveTarget::running_threads() const {
    std::vector<real::Tid> threads;
    for (const int id : ids()) {
        if (real::parse_stat(real::read_thread_file(threads.emplace_back(real::Tid{id}), "stat"))
                .has_ended()) {
            throw InputError{"--pid: there is no thread " + std::to_string(id) +
                             "; `ps -eLo tid,comm` lists them"};
        }
    }
    return threads;
}

real::Tid LiveTarget::attach_one() {
    if (pids_.size() > 1) {
        throw InputError{"--pid: this command works on one thread; run it once for each"};
    }
    return attach().first();
}

bool LiveTarget::keep_going(Duration extra) {
    const Duration now = real::read_clock(CLOCK_MONOTONIC);
    program_->resume();
    started_ = started_.value_or(now);
    return !is_interrupted() && now - *started_ < length_ + extra;
}

Exit report_clean_up(const real::CleanUp& report, const Output& output,
                     const std::string& if_nothing) {
    for (const std::string& line : report.done) {
        output.text(line + '\n');
    }
    if (!report.failed.empty()) {
        print_error(real::describe_failures(report.failed));
    }
    const Json failed = Json::array_of(report.failed, [](const real::FailedUndo& failure) {
        return Json{failure.state + "; run: " + failure.command};
    });
    output.text(report.done.empty() && report.failed.empty() ? if_nothing + '\n' : "");
    output.json(Json::object({{"done", report.done}, {"failed", failed}}));
    return report.failed.empty() ? Exit::Done : Exit::Refused;
}

}  // namespace cbsim::cli
