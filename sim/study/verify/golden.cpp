#include "cbsim/sim/study/verify/golden.hpp"

#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/formats/trace/trace_header.hpp"
#include "cbsim/sim/observe/expectations.hpp"
#include "cbsim/sim/study/experiment/sweep/study.hpp"

#include <algorithm>
#include <filesystem>
#include <future>
#include <map>
#include <span>
#include <thread>

namespace cbsim {
namespace {

namespace fs = std::filesystem;
using Status = GoldenResult::Status;

std::vector<fs::path> scenarios_in(const fs::path& folder) {
    std::vector<fs::path> found;
    for (auto entry = fs::recursive_directory_iterator{folder};
         entry != fs::recursive_directory_iterator{}; ++entry) {
        const std::string name = lower_case(entry->path().filename().string());
        if (name.starts_with('.')) {
            entry.disable_recursion_pending();
        } else if (!entry->is_directory() && name.ends_with(".json") &&
                   !name.ends_with(".schema.json") && !sweep::is_study(entry->path())) {
            found.push_back(entry->path());
        }
    }
    if (found.empty()) {
        throw InputError{printable(folder.string()) + ": holds no scenario (*.json)"};
    }
    std::ranges::sort(found);
    return found;
}

Summary run_to_end(const Plan& plan, EventSink* sink, const GoldenOptions& options) {
    Summary summary =
        simulate(plan, {.sinks = sink != nullptr ? std::vector{sink} : std::vector<EventSink*>{},
                        .keep_going = options.keep_going});
    if (summary.interrupted) {
        throw Error{"interrupted"};
    }
    return summary;
}

void write_golden(const Plan& plan, const std::string& path, const GoldenOptions& options) {
    std::error_code reported_on_opening;
    fs::create_directories(fs::path{path}.parent_path(), reported_on_opening);
    OutputFile file{path, FileUse::Update};
    TraceWriter writer{plan.setup, file};
    run_to_end(plan, &writer, options);
    file.commit();
}

std::string stored_as(const std::string& trace, const std::string& new_suffix) {
    for (const char* suffix : {"", ".zst", ".gz"}) {
        if (std::error_code ignored; fs::exists(trace + suffix, ignored)) {
            return trace + suffix;
        }
    }
    return trace + new_suffix;
}

/// The scenario as release 1.0 read it. A setting that the user has stated since then stands.
Scenario as_of_release_1_0(const ScenarioFile& file, std::vector<Setting> settings,
                           const Setup& golden) {
    if (file.source().imported && file.source().document.root.find("duration") == nullptr) {
        settings.insert(settings.begin(), {"duration", to_string(golden.duration), {}});
    }
    const JsonNode* platform = file.source().document.root.find("platform");
    for (const Setting& old : settings_of_release_1_0()) {
        const bool is_stated = (platform != nullptr && platform->find(old.key) != nullptr) ||
                               std::ranges::any_of(settings, [&](const Setting& given) {
                                   return given.key == old.key && given.origin.starts_with("--set");
                               });
        if (!is_stated) {
            settings.push_back(old);
        }
    }
    Scenario scenario = file.resolve(settings);
    for (Task& task : file.source().imported ? std::span{scenario.tasks} : std::span<Task>{}) {
        task.cpus.clear();
    }
    return scenario;
}

std::pair<TraceChange, Summary> hold_to(const Plan& plan, const std::string& trace,
                                        const GoldenOptions& options) {
    TraceReader golden{trace, FileUse::Update};
    TraceDiff diff{golden.setup(), [&] { return golden.next(); }, plan.setup, 0_ns};
    const Summary summary = run_to_end(plan, &diff, options);
    return {{setup_differences(golden.setup(), plan.setup), diff.result()}, summary};
}

void check_file(const ScenarioFile& file, const GoldenOptions& options, GoldenResult& result) {
    const Plan plan = make_plan(file.resolve(options.settings));
    const std::string& trace = result.files.trace;
    std::optional<Summary> summary;
    std::string unusable =
        "there is no golden trace " + printable(trace) + "; write it with `cbsim check --update`";
    try {
        if (fs::exists(trace)) {
            std::tie(result.change, summary) = hold_to(plan, trace, options);
        }
        if (result.change && !result.change->is_empty() && !options.update &&
            TraceReader{trace, FileUse::Update}.is_of_release_1_0()) {
            std::tie(result.change, summary) =
                hold_to(make_plan(as_of_release_1_0(file, options.settings,
                                                    TraceReader{trace, FileUse::Update}.setup())),
                        trace, options);
            result.is_behind = result.change->is_empty();
        }
    } catch (const InputError& error) {
        unusable = error.what();
    }
    result.problems =
        failed_expectations(plan.scenario, summary ? *summary : run_to_end(plan, nullptr, options));
    const bool matches = result.change && result.change->is_empty();
    if (options.update && result.problems.empty() && !matches) {
        write_golden(plan, trace, options);
        result.status = Status::Written;
        return;
    }
    if (!result.change && !options.update) {
        result.problems.push_back(unusable);
    }
    result.status = matches && result.problems.empty() ? Status::Passed : Status::Failed;
}

}  // namespace

std::vector<GoldenCase> find_golden_cases(const std::vector<std::string>& paths,
                                          const std::optional<std::string>& golden_folder,
                                          const std::string& new_suffix) {
    std::vector<GoldenCase> cases;
    std::map<fs::path, fs::path> owners;
    for (const fs::path path : paths) {
        const bool is_folder = fs::is_directory(path);
        for (const fs::path& scenario : is_folder ? scenarios_in(path) : std::vector{path}) {
            const fs::path relative =
                is_folder ? scenario.lexically_relative(path) : scenario.filename();
            fs::path trace = golden_folder ? *golden_folder / relative : scenario;
            trace.replace_extension(".trace.jsonl");
            const auto [owner, is_new] =
                owners.emplace(trace.lexically_normal(), scenario.lexically_normal());
            if (is_new) {
                cases.push_back({scenario, stored_as(trace, new_suffix)});
                note_input(cases.back().scenario);
                note_input(cases.back().trace, FileUse::Update);
            } else if (owner->second != scenario.lexically_normal()) {
                throw InputError{printable(owner->second.string() + " and " + scenario.string() +
                                           " would share the golden trace " + trace.string() +
                                           "; rename one")};
            }
        }
    }
    return cases;
}

TraceChange diff_traces(const std::string& before, const std::string& after, Duration tolerance,
                        const std::function<void(double)>& progress) {
    TraceReader first{before};
    TraceReader second{after};
    first.learn_from(second);
    TraceDiff diff{first.setup(), [&] { return first.next(); }, second.setup(), tolerance};
    second.replay_into(diff, progress);
    return {setup_differences(first.setup(), second.setup()), diff.result()};
}

GoldenResult check_golden(const GoldenCase& files, const GoldenOptions& options) {
    GoldenResult result{.files = files};
    try {
        check_file(ScenarioFile::open(files.scenario, options.reading), options, result);
    } catch (const InputError& error) {
        result = {files, Status::Invalid, {error.what()}, {}};
    } catch (const Refusal& refusal) {
        result = {files, Status::Failed, {refusal.what()}, {}};
    }
    return result;
}

void check_goldens(const std::vector<GoldenCase>& cases, const GoldenOptions& options,
                   std::size_t threads, const std::function<bool(const GoldenResult&)>& take) {
    std::vector<std::packaged_task<GoldenResult()>> checks;
    std::vector<std::future<GoldenResult>> results;
    results.reserve(cases.size());
    for (const GoldenCase& one : cases) {
        results.push_back(
            checks.emplace_back([&] { return check_golden(one, options); }).get_future());
    }
    std::atomic<std::size_t> next = 0;
    std::vector<std::jthread> workers;
    while (workers.size() < std::min(threads, cases.size())) {
        workers.emplace_back([&](const std::stop_token& stop) {
            for (std::size_t index = 0;
                 !stop.stop_requested() && (index = next++) < checks.size();) {
                checks[index]();
            }
        });
    }
    for (auto result = results.begin(); result != results.end() && take(result->get()); ++result) {
    }
}

}  // namespace cbsim
