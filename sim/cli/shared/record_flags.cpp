#include "cbsim/sim/cli/shared/record_flags.hpp"

#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/live/recorder.hpp"
#include "cbsim/sim/report/record_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

std::vector<StatedTime> stated_times(const std::string& flag,
                                     const std::vector<std::string>& texts) {
    std::vector<StatedTime> times;
    for (const std::string& text : texts) {
        const std::size_t equals = text.rfind('=');
        times.push_back(
            {equals == std::string::npos ? "" : text.substr(0, equals),
             located(flag, [&] { return parse_positive_duration(text.substr(equals + 1)); })});
    }
    return times;
}

}  // namespace

void RecordFlags::declare(Flags& flags) {
    flags.in(Section::Tuning)
        .repeated("--thread", "NAME", threads_,
                  "Record only this thread, by name or id (default: all that wake up regularly)");
    flags.option("--skip", "TIME", skip_, "Leave out this much at the start");
    flags.repeated("--period", "[THREAD=]TIME", periods_,
                   "The period of a thread and of those that it wakes (default: as measured)");
    flags.repeated("--deadline", "[THREAD=]TIME", deadlines_,
                   "When a thread must be done, from the start of its chain (default: the period)");
    flags.option("--min-gap", "TIME", min_gap_,
                 "Count wake-ups this soon after a job's start as part of it");
}

RecordRequest RecordFlags::request() const {
    return {threads_, located("--min-gap", [&] { return parse_duration(min_gap_.value_or("0")); }),
            stated_times("--period", periods_), stated_times("--deadline", deadlines_)};
}

Duration RecordFlags::skip() const {
    return located("--skip", [&] { return parse_duration(skip_.value_or("0")); });
}

RecordedProgram RecordFlags::record(LiveTarget& target, real::RunningProgram& program,
                                    Duration longest) const {
    RecordRequest wanted = request();
    const auto obstacle = real::TraceInstance::obstacle();
    if (obstacle) {
        warn(
            "polling /proc, which cannot see sleeps under about 0.3 ms or which thread wakes "
            "which. Tracing is not possible, since " +
            *obstacle);
    }
    const std::vector<real::LiveThread> threads = program.threads();
    if (threads_.empty() && !std::ranges::all_of(threads, &real::LiveThread::is_chosen)) {
        for (const real::LiveThread& thread : threads) {
            if (thread.is_chosen) {
                wanted.threads.push_back(std::to_string(static_cast<int>(thread.id)));
            }
        }
    }
    const auto goes_on_until = [&](Duration end) {
        return real::read_clock(CLOCK_MONOTONIC) < end && target.keep_going(skip()) &&
               program.is_running();
    };
    for (const Duration end = real::read_clock(CLOCK_MONOTONIC) + skip(); goes_on_until(end);) {
        real::sleep_for(10_ms);
    }
    real::Recorder recorder{program, !obstacle};
    for (const Duration end = real::read_clock(CLOCK_MONOTONIC) + longest; goes_on_until(end);) {
        recorder.step();
    }
    RecordedProgram recorded = recorded_program(std::move(recorder).recording(), wanted);
    const auto status = program.status();
    const std::string ending =
        program.is_running()
            ? ""
            : fmt::format("the program ended after {}{}", brief(recorded.length + skip()),
                          status ? fmt::format(" with status {}", *status) : "");
    if (recorded.scenario.tasks.empty()) {
        throw InputError{(ending.empty() ? "" : ending + ", and ") + describe_no_task(recorded)};
    }
    if (!ending.empty() && !is_interrupted() && status.value_or(0) != 0) {
        recorded.scenario.warnings.push_back(ending + ", so the recording may be incomplete");
    }
    return recorded;
}

}  // namespace cbsim::cli
