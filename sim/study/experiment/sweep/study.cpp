#include "cbsim/sim/study/experiment/sweep/study.hpp"

#include "cbsim/core/jobs/random.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/generator.hpp"
#include "cbsim/sim/study/experiment/sweep/row.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace cbsim::sweep {

enum class Work : std::uint8_t { Simulate, Analyze, Both };
constexpr auto spellings(Work /*tag*/) { return words("simulate", "analyze", "both"); }

namespace {

using Type = JsonNode::Type;

constexpr std::uint64_t kMaxPoints = 100'000;
constexpr std::uint64_t kMaxReplications = 1'000'000'000;
constexpr std::size_t kMaxAxes = 32;

std::vector<std::string_view> known_keys(bool of_settings, bool of_generator) {
    std::vector<std::string_view> keys;
    if (of_settings) {
        std::ranges::transform(setting_rows(), std::back_inserter(keys), &SettingRow::key);
    }
    if (of_generator) {
        std::ranges::transform(generator_keys(), std::back_inserter(keys), &GeneratorKey::key);
    }
    return keys;
}

std::vector<Setting> read_values(const Field& object, const std::vector<std::string_view>& keys) {
    object.allow_keys(keys);
    std::vector<Setting> values;
    for (const Field& member : object.members()) {
        values.push_back(
            {lower_case(member.node().key), value_text(member.node()), member.place()});
    }
    return values;
}

// {"from", "to", "step"}: all times, or all numbers.
std::vector<JsonNode> read_range(const Field& range) {
    range.allow_keys(words("from", "to", "step"));
    const bool is_time = range.required("from").is(Type::String);
    const auto number = [&](const char* key) {
        const Field field = range.required(key);
        return is_time ? real_ns(field.duration()) : field.real();
    };
    const double from = number("from");
    const double step = number("step");
    const double steps = std::floor((number("to") - from) / step + 1e-9);
    if (!(step > 0 && steps >= 0 && steps < kMaxPoints)) {
        range.fail(
            fmt::format("needs from <= to, a step above 0, and at most {} values", kMaxPoints));
    }
    std::vector<JsonNode> values;
    for (int i = 0; i <= static_cast<int>(steps); ++i) {
        const double value = from + i * step;
        values.push_back({.type = is_time ? Type::String : Type::Number,
                          .text = is_time ? to_string(Duration{std::llround(value)})
                                          : fmt::format("{:.12g}", value)});
    }
    return values;
}

Axis read_axis(const Field& field, bool has_generator) {
    Axis axis{.key = field.node().key, .origin = field.place()};
    const std::string key = lower_case(axis.key);
    const std::vector<std::string_view> keys = known_keys(true, has_generator);
    if (key.starts_with("tasks.")) {
        axis.kind = Axis::Kind::Task;
    } else if (std::ranges::count(keys, key) == 0) {
        field.fail("is not a setting, a generator's key or tasks.NAME.KEY; " +
                   suggestion(key, keys));
    } else {
        axis.key = key;
        axis.kind =
            find_generator_key(key) != nullptr ? Axis::Kind::Generator : Axis::Kind::Setting;
    }
    if (field.is(Type::Object)) {
        axis.values = read_range(field);
    } else {
        std::ranges::transform(field.items(), std::back_inserter(axis.values), &Field::node);
    }
    std::set<std::string> seen;
    for (const JsonNode& value : axis.values) {
        const std::array setting{Setting{axis.key, value_text(value), axis.origin}};
        if (!seen.insert(setting[0].value).second) {
            field.fail("has " + in_quotes(setting[0].value) + " twice; keep one");
        }
        if (axis.kind == Axis::Kind::Setting) {
            resolve_settings(setting);
        } else if (axis.kind == Axis::Kind::Generator) {
            make_generator(setting);
        }
    }
    return axis;
}

std::vector<Axis> read_axes(const Field& object, bool has_generator) {
    std::vector<Axis> axes;
    std::uint64_t points = 1;
    for (const Field& field : object.members()) {
        Axis axis = read_axis(field, has_generator);
        if (std::ranges::count(axes, axis.key, &Axis::key) > 0) {
            field.fail("is given twice; keep one");
        }
        points *= axis.values.size();
        if (points > kMaxPoints || axes.size() == kMaxAxes) {
            field.fail(fmt::format("makes the study too large; keep it to {} points and {} axes",
                                   kMaxPoints, kMaxAxes));
        }
        axes.push_back(std::move(axis));
    }
    return axes;
}

ScenarioFile read_scenario(const Field& field, const std::string& path,
                           const ReadOptions& options) {
    ScenarioSource source{
        .document = {"scenario", field.node(), {}}, .path = path, .options = options};
    if (!field.is(Type::Object)) {
        const std::string folder = field.text().starts_with('/') ? "" : folder_of(path);
        source = ScenarioFile::open(folder + field.text(), options).source();
        // Messages go into rows, which must not depend on the working folder.
        source.document.name = printable(field.text());
    }
    return ScenarioFile{std::move(source)};
}

// A mistake that every point has is the study's, and is reported before any row is written.
Scenario first_sound_scenario(const Study& study) {
    std::string first_problem;
    for (std::uint64_t row = 0; row < study.rows(); row += study.replications) {
        try {
            return scenario_of(study, row);
        } catch (const InputError& error) {
            first_problem = row == 0 ? error.what() : first_problem;
        }
    }
    throw InputError{first_problem};
}

// An axis may name files of measured times that only later rows read. Reading them now lets an
// output that would replace one be refused before any row is written.
void read_files_of_axes(const Study& study) {
    std::uint64_t stride = study.rows();
    for (const Axis& axis : study.axes) {
        stride /= axis.values.size();
        for (std::size_t index = 0; index < axis.values.size(); ++index) {
            try {
                if (lower_case(axis.key + value_text(axis.values[index])).find("file") !=
                    std::string::npos) {
                    scenario_of(study, index * stride);
                }
            } catch (const InputError&) {  // The rows of this value report it.
            }
        }
    }
}

// The sample covers the measured times that the scenario refers to.
std::string fingerprint_of(const Study& study, const JsonNode& root, const Scenario& sample) {
    JsonNode essence = root;
    std::erase_if(essence.children, [](const JsonNode& member) {
        return lower_case(member.key) == "name" || lower_case(member.key) == "description";
    });
    Scenario unnamed = sample;
    unnamed.name.clear();
    unnamed.platform.dispatch = default_platform(sample.platform.rules).dispatch;
    if (sample.resources.empty()) {
        unnamed.platform.spin_tick = default_platform(sample.platform.rules).spin_tick;
    }
    std::string all = Json{essence}.compact() + scenario_json(unnamed).compact();
    // Settings that are newer than release 1.0 count by their effect, so that a study which is run
    // as that release did keeps its fingerprint.
    const std::vector<Setting> newer = settings_of_release_1_0();
    for (const Setting& setting : study.settings) {
        if (std::ranges::count(newer, setting.key, &Setting::key) == 0) {
            all += setting.key + '=' + setting.value + '\n';
        }
    }
    const bool rules_choose_dispatch =
        std::ranges::count(study.axes, "rules", &Axis::key) > 0 &&
        std::ranges::count(study.settings, "dispatch", &Setting::key) == 0;
    if (sample.platform.dispatch == Dispatch::Linux || rules_choose_dispatch) {
        all += "dispatch=linux";
    }
    return fmt::format("{}{:012x}", kFormatTag,
                       RandomStream{0, all, RandomStream::Purpose::Steps}() >> 16U);
}

}  // namespace

std::uint64_t Study::rows() const {
    std::uint64_t count = replications;
    for (const Axis& axis : axes) {
        count *= axis.values.size();
    }
    return count;
}

std::string value_text(const JsonNode& value) {
    return value.type == Type::Array || value.type == Type::Object ? Json{value}.compact()
                                                                   : value.text;
}

Study read_study(const std::string& path, const std::vector<Setting>& overrides,
                 const ReadOptions& options) {
    Text text = read_text(path, options.legacy_encoding);
    const JsonDocument document{text.name, parse_json(std::move(text.content), text.name), {}};
    const Field root{document};
    const auto scenario = root.find("scenario");
    const auto generator = root.find("generator");
    if (scenario.has_value() == generator.has_value()) {
        root.fail(R"(a study has either a "generator" or a "scenario"; give one of them)");
    }
    root.allow_keys(words("version", "name", "description", "generator", "scenario", "settings",
                          "axes", "replications", "seed", "do", "task"));
    if_given(root.find("version"), [](const Field& version) { return version.count(1, 1); });
    const Work work = if_given(root.find("do"), &Field::choice<Work>).value_or(Work::Both);
    Study study{.name = if_given(root.find("name"), &Field::text).value_or(stem_of(path)),
                .simulates = work != Work::Analyze,
                .analyzes = work != Work::Simulate,
                .task = if_given(root.find("task"), &Field::text)};
    if (scenario) {
        study.scenario = read_scenario(*scenario, path, options);
        const ScenarioSource& source = study.scenario->source();
        const auto seed = Field{source.document}.find("seed");
        study.seed = seed ? seed->count(0, UINT64_MAX) : 0;
    } else {
        study.generator = read_values(*generator, known_keys(false, true));
        make_generator(study.generator);
    }
    if (const auto seed = root.find("seed")) {
        study.seed = seed->count(0, UINT64_MAX);
    }
    if (const auto replications = root.find("replications")) {
        study.replications = replications->count(1, kMaxReplications);
    }
    if (const auto settings = root.find("settings")) {
        study.settings = read_values(*settings, known_keys(true, false));
    }
    study.settings.insert(study.settings.end(), overrides.begin(), overrides.end());
    resolve_settings(study.settings);
    if (const auto axes = root.find("axes")) {
        study.axes = read_axes(*axes, generator.has_value());
    }
    const Scenario sample = located(text.name, [&] { return first_sound_scenario(study); });
    read_files_of_axes(study);
    study.has_chains = std::ranges::any_of(
        sample.tasks, [](const Task& task) { return !task.workload->after.empty(); });
    study.fingerprint = fingerprint_of(study, document.root, sample);
    study.warnings = scenario ? sample.warnings : std::vector<std::string>{};
    std::ranges::copy(text.warnings, std::back_inserter(study.warnings));
    return study;
}

bool is_study(const std::string& path) {
    try {
        const JsonNode root = parse_json(read_text(path).content, path);
        return root.find("generator") != nullptr || root.find("scenario") != nullptr;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace cbsim::sweep
