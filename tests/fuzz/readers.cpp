// For libFuzzer. CBSIM_READER names the reader; an Error is an answer, and anything else a finding.

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/formats/kernel/kernel_trace.hpp"
#include "cbsim/sim/formats/scenario/measured_times.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/linux/host/process.hpp"
#include "cbsim/sim/study/experiment/sweep/merge.hpp"
#include "cbsim/sim/study/experiment/sweep/study.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"

#include <cstdlib>

namespace cbsim {
namespace {

void read_scenario(const std::string& path) {
    constexpr std::size_t kMostTasks = 50;
    const Scenario scenario = ScenarioFile::open(path, {.time_unit = 1_ms}).resolve();
    if (scenario.tasks.size() <= kMostTasks) {
        static_cast<void>(scenario_json(scenario));
        make_plan(scenario);
    }
}

void read(std::string_view reader, const std::string& path) {
    if (reader == "profile") {
        read_profile(path);
    } else if (reader == "times" || reader == "histogram") {
        std::vector<std::string> warnings;
        const TimesLayout layout =
            reader == "times" ? TimesLayout{std::size_t{1}, 1_ms} : TimesLayout{};
        bounds_of(read_measured_times(read_text(path), layout, warnings));
    } else if (reader == "trace") {
        for (TraceReader trace{path}; trace.next();) {
        }
    } else if (reader == "ftrace") {
        BurstFinder finder;
        read_kernel_trace(path, [&](const SchedulerEvent& event) { finder.add(event); });
        recorded_program(std::move(finder).recording(), {});
    } else if (reader == "study") {
        sweep::read_study(path, {}, {});
    } else if (reader == "results") {
        sweep::merge({path}, nullptr);
    } else {
        read_scenario(path);
    }
}

}  // namespace
}  // namespace cbsim

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    static const char* const reader = std::getenv("CBSIM_READER");
    const cbsim::real::ScratchFile file;
    file.append({data, size});
    try {
        cbsim::read(reader != nullptr ? reader : "", file.path());
    } catch (const cbsim::Error&) {
        return 0;
    }
    return 0;
}
