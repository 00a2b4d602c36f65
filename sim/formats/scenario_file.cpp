#include "cbsim/sim/formats/scenario_file.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/formats/foreign/assumptions.hpp"
#include "cbsim/sim/formats/foreign/known_formats.hpp"
#include "cbsim/sim/formats/scenario/expectation_reader.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbsim {
namespace {

// A table's title may start with any character, but no table starts as these do.
bool looks_like_json(std::string_view text) {
    const std::string_view rest = trimmed(text.substr(std::min<std::size_t>(text.size(), 1)));
    return text.empty() || text.starts_with('{') || text.starts_with("//") ||
           text.starts_with("/*") ||
           (text.starts_with('[') &&
            (rest.empty() || std::isalpha(static_cast<unsigned char>(rest.front())) == 0));
}

ScenarioFile read_by_content(Text text, const std::string& path, const ReadOptions& options) {
    ScenarioSource source{.document = {.name = text.name},
                          .path = path,
                          .options = options,
                          .warnings = text.warnings};
    const std::string_view start = trimmed(text.content);
    if (start.starts_with('<')) {
        source.imported = import_simso(text);
    } else if (!looks_like_json(start)) {
        source.imported = import_table(text, options);
    } else {
        source.document.root = parse_json(std::move(text.content), text.name);
        if (is_rt_app(source.document.root)) {
            source.imported = import_rt_app(source.document, options);
        }
    }
    if (source.imported) {
        source.document.root = std::move(source.imported->root);
        source.document.is_converted = true;
    }
    return ScenarioFile{std::move(source)};
}

ScenarioFile from_text(Text text, const std::string& path, const ReadOptions& options) {
    const Text start{text.name, text.content.substr(0, kTellingBytes)};
    try {
        return read_by_content(std::move(text), path, options);
    } catch (const InputError&) {
        refuse_known_format(start);
        throw;
    }
}

Text read_scenario_text(const std::string& path, const ReadOptions& options) {
    try {
        return read_text(path, options.legacy_encoding);
    } catch (const InputError&) {
        refuse_known_file(path);
        throw;
    }
}

bool is_set(std::string_view key, const std::vector<Setting>& settings) {
    return std::ranges::any_of(
        settings, [&](const Setting& setting) { return find_setting(setting.key).key == key; });
}

void add_remarks(const Imported& imported, const std::vector<Setting>& settings, Remark::When when,
                 Scenario& scenario) {
    for (const Remark& remark : imported.remarks) {
        if (is_set(remark.unless_set, settings) || remark.when != when) {
            continue;
        }
        if (remark.weight == Remark::Weight::Fatal) {
            throw InputError{remark.text};
        }
        if (!remark.text.empty()) {
            scenario.warnings.push_back(remark.text);
        }
        if (!remark.assumption.empty()) {
            scenario.assumptions.push_back(remark.assumption);
        }
        if (remark.weight == Remark::Weight::Omission) {
            scenario.omissions.push_back(remark.text);
        }
    }
}

void assume_the_rest(const Imported& imported, const std::string& file, bool has_cpus,
                     bool user_chose_mode, Scenario& scenario) {
    const auto say = [&](const std::string& what) {
        scenario.warnings.push_back(file + ": " + what);
    };
    if (!has_cpus && scenario.platform.clusters.empty()) {
        scenario.assumes_cpus = true;
        scenario.platform.cpus = assumed_cpus(scenario, imported.fill);
        say("assuming " + counted(scenario.platform.cpus, "CPU") +
            ", the fewest that hold its load; --cpus changes that");
        scenario.assumptions.emplace_back(
            "the fewest CPUs that hold the load (--cpus changes that)");
    }
    if (scenario.duration == 0_ns) {
        scenario.duration = assumed_duration(scenario);
        scenario.duration_warning = scenario.warnings.size();
        say("assuming a duration of " + to_string(scenario.duration) + "; --duration changes that");
    }
    if (scenario.platform.mode != Mode::Global && !user_chose_mode &&
        pin_if_nothing_fits(scenario)) {
        say("no partition holds its tasks, so each goes to the least loaded CPU, and some CPU is "
            "overloaded; --cpus or --mode changes that");
        scenario.assumptions.emplace_back(
            "each task on the least loaded CPU (--mode changes that)");
    }
}

void note_assumed_deadlines(Scenario& scenario) {
    std::vector<std::string> names;
    for (const Task& task : scenario.tasks) {
        if (task.workload->is_deadline_assumed) {
            names.push_back(in_quotes(task.name));
        }
    }
    if (!names.empty()) {
        scenario.assumptions.push_back(
            names.size() == scenario.tasks.size()
                ? "that each deadline is its period"
                : fmt::format("that the deadline is the period for {}", fmt::join(names, ", ")));
    }
}

std::vector<Setting> own_settings(const Field& root, DistributionReader& distributions) {
    const auto platform = root.find("platform");
    std::vector<Setting> settings =
        platform ? read_platform(*platform, distributions) : std::vector<Setting>{};
    if (const auto duration = root.find("duration")) {
        settings.push_back({"duration", to_string(duration->positive_duration()), {}});
    }
    if (const auto seed = root.find("seed")) {
        settings.push_back({"seed", std::to_string(seed->count(0, UINT64_MAX)), {}});
    }
    return settings;
}

}  // namespace

std::string folder_of(const std::string& path) {
    const std::size_t slash = path.rfind('/');
    return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

std::string stem_of(const std::string& path) {
    const std::string file = path.substr(path.rfind('/') + 1);
    return file.substr(0, file.rfind('.'));
}

ScenarioFile::ScenarioFile(ScenarioSource source) {
    const Field root{source.document};
    if (const auto version = root.find("version"); version && version->count(0, UINT32_MAX) != 1) {
        version->fail("this cbsim reads version 1, not " + version->node().text + "; upgrade it");
    }
    root.allow_keys(words("$schema", "version", "name", "description", "time_unit", "duration",
                          "seed", "platform", "locks", "tasks", "expect"));
    if_given(root.find("$schema"), &Field::text);
    const auto unit = if_given(root.find("time_unit"), &Field::unit);
    source.document.time_unit = unit ? unit : source.options.time_unit;
    source_ = std::make_shared<const ScenarioSource>(std::move(source));
}

ScenarioFile ScenarioFile::open(const std::string& path, const ReadOptions& options) {
    return from_text(read_scenario_text(path, options), path, options);
}

ScenarioFile ScenarioFile::parse(std::string text, const std::string& path,
                                 const ReadOptions& options) {
    return from_text(decode_text(printable(path), std::move(text), options.legacy_encoding), path,
                     options);
}

Scenario ScenarioFile::resolve(const std::vector<Setting>& settings) const {
    const Field root{source_->document};
    DistributionReader distributions{folder_of(source_->path), source_->options.legacy_encoding};
    std::vector<Setting> layers = own_settings(root, distributions);
    layers.insert(layers.end(), settings.begin(), settings.end());
    ResolvedSettings resolved = resolve_settings(layers);
    resolved.is_imported = source_->imported.has_value();
    root.find("platform").value_or(root).checked([&] { check_consistency(resolved.platform); });

    Scenario scenario{
        .name = if_given(root.find("name"), &Field::text)
                    .value_or(source_->path == "-" ? "scenario" : stem_of(source_->path)),
        .description = if_given(root.find("description"), &Field::text).value_or(""),
        .seed = resolved.seed,
        .platform = resolved.platform,
        .warnings = source_->warnings};
    const std::optional<Imported>& imported = source_->imported;
    if (imported) {
        add_remarks(*imported, settings, Remark::When::Always, scenario);
    }
    ResourceReader resources{root.find("locks"), resolved.protocol, scenario.resources};
    const TaskNames names =
        read_tasks(root.required("tasks"), resolved, {distributions, resources}, scenario);
    std::ranges::copy(resolved.warnings, std::back_inserter(scenario.warnings));
    std::ranges::copy(distributions.warnings(), std::back_inserter(scenario.warnings));
    root.find("locks").value_or(root).checked([&] { check_protocols(scenario); });
    note_assumed_deadlines(scenario);
    if (const auto expect = root.find("expect")) {
        scenario.expectations = read_expectations(*expect, names);
    }
    if (!resolved.duration && !imported) {
        root.fail(R"("duration" is missing; add one, as in "duration": "10s", or pass --duration)");
    }
    scenario.duration = resolved.duration.value_or(0_ns);
    if (imported) {
        const auto uses_priority = [](const Task& task) {
            return has_priority(task.scheduling.policy);
        };
        const bool is_by_priority = resolved.priorities == PriorityOrder::Given &&
                                    std::ranges::any_of(scenario.tasks, uses_priority);
        add_remarks(*imported, settings,
                    is_by_priority ? Remark::When::PrioritiesUsed : Remark::When::PrioritiesUnused,
                    scenario);
        if (const auto stated = root.find("duration");
            stated && scenario.duration > stated->duration()) {
            add_remarks(*imported, settings, Remark::When::DurationExtended, scenario);
        }
        assume_the_rest(*imported, root.place(), is_set("cpus", layers), is_set("mode", settings),
                        scenario);
    }
    return scenario;
}

}  // namespace cbsim
