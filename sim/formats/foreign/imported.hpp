#pragma once

// Other tools' formats are rewritten as native documents, which one reader then checks.

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/text/field.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

namespace cbsim {

/// What the user must know of how a file was read.
struct Remark {
    /// A warning. May be empty if there is an `assumption`.
    std::string text;
    /// The key of a setting that makes it moot.
    std::string unless_set;
    /// An omission voids any guarantee. With a fatal one the file cannot run.
    enum class Weight : std::uint8_t { Note, Omission, Fatal };
    Weight weight = Weight::Note;
    /// What the settings must lead to for the remark to apply.
    enum class When : std::uint8_t { Always, PrioritiesUsed, PrioritiesUnused, DurationExtended };
    When when = When::Always;
    /// For the headline: see Scenario::assumptions.
    std::string assumption{};
};

/// That the number of CPUs is the highest that `source` names, as in "its CPU column".
inline Remark remark_on_cpus(const std::string& file, std::size_t cpus, const std::string& source) {
    return {.text = file + ": assuming " + counted(cpus, "CPU") + ", from " + source +
                    "; --cpus changes that",
            .unless_set = "cpus",
            .assumption = "no more CPUs than the file names (--cpus changes that)"};
}

inline constexpr std::string_view kIdleIsOther =
    "SCHED_IDLE is simulated as SCHED_OTHER, so it takes an equal share of the CPU; on Linux it "
    "gives way, and ordinary tasks beside it do better than shown";

struct Imported {
    /// With no "duration" or no "cpus" if the file gives none: see assumptions.hpp.
    JsonNode root;
    std::vector<Remark> remarks;
    /// The share of each CPU that the tasks may fill when a number of CPUs is assumed.
    Bandwidth fill = Bandwidth::whole_cpu();
};

bool is_rt_app(const JsonNode& root);
Imported import_rt_app(const JsonDocument& document, const ReadOptions& options);

Imported import_simso(const Text& text);

Imported import_table(const Text& text, const ReadOptions& options);

/// `value`, with errors in it placed on `line` of the file that it came from, unless it has lines.
inline Json on_line(Json value, std::size_t line) {
    JsonNode node = std::move(value).node();
    node.line = node.line > 0 ? node.line : static_cast<std::uint32_t>(line);
    for (JsonNode& child : node.children) {
        child = on_line(std::move(child), node.line).node();
    }
    return node;
}

}  // namespace cbsim
