#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/settings.hpp"

#include <memory>
#include <string>
#include <vector>

namespace cbsim {

struct ReadOptions {
    /// The encoding of any file that is not Unicode, as iconv names it.
    std::string legacy_encoding;
    /// What a bare number counts in a scenario or a table that does not say.
    std::optional<Duration> time_unit;
    /// For rt-app's "mem" and "iorun", in megabytes for a second of CPU time.
    std::optional<double> mem_rate{};
    std::optional<double> io_rate{};
    /// For a table's priorities. If empty, it is so where one of them is 0.
    std::optional<bool> lower_is_more_urgent{};
    /// A table's jobs take from their best case to their worst.
    bool uses_best_case = false;
    /// Whether rt-app's "suspend" waits on its task's own name, and not on the name that it gives.
    /// If empty, it does so where only that reading ever wakes the task.
    std::optional<bool> suspends_on_own_name{};
};

struct ScenarioSource;

/// A scenario as it is written, from which one can be resolved under any settings.
/// It may be native, rt-app's JSON, SimSo's XML or a table: the content tells which.
/// Everything here throws an InputError that names the place, the value and the fix.
class ScenarioFile {
public:
    /// The path "-" is standard input.
    static ScenarioFile open(const std::string& path, const ReadOptions& options = {});
    /// `path` names the text in messages, and paths inside it are relative to its folder.
    static ScenarioFile parse(std::string text, const std::string& path = "scenario",
                              const ReadOptions& options = {});

    /// A later setting overrides an earlier one, and all override the file.
    [[nodiscard]] Scenario resolve(const std::vector<Setting>& settings = {}) const;

    /// For the library's own use.
    explicit ScenarioFile(ScenarioSource source);
    [[nodiscard]] const ScenarioSource& source() const { return *source_; }

private:
    std::shared_ptr<const ScenarioSource> source_;
};

}  // namespace cbsim
