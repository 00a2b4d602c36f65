#include "cbsim/sim/formats/scenario_file.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/sim/formats/expectation_reader.hpp"
#include "cbsim/sim/formats/scenario_source.hpp"
#include "cbsim/sim/formats/text_file.hpp"

namespace cbsim {
namespace {

ScenarioFile from_text(Text text, const std::string& path, const ReadOptions& options) {
    JsonNode root = parse_json(std::move(text.content), text.name);
    return ScenarioFile{{.document = {std::move(text.name), std::move(root), {}},
                         .path = path,
                         .options = options}};
}

std::vector<Setting> own_settings(const Field& root) {
    std::vector<Setting> settings =
        if_given(root.find("platform"), read_platform).value_or(std::vector<Setting>{});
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
                          "seed", "platform", "tasks", "expect"));
    if_given(root.find("$schema"), &Field::text);
    source.document.time_unit = if_given(root.find("time_unit"), &Field::unit);
    source_ = std::make_shared<const ScenarioSource>(std::move(source));
}

ScenarioFile ScenarioFile::open(const std::string& path, const ReadOptions& options) {
    return from_text(read_text(path, options.legacy_encoding), path, options);
}

ScenarioFile ScenarioFile::parse(std::string text, const std::string& path,
                                 const ReadOptions& options) {
    return from_text(decode_text(printable(path), std::move(text), options.legacy_encoding), path,
                     options);
}

Scenario ScenarioFile::resolve(const std::vector<Setting>& settings) const {
    const Field root{source_->document};
    std::vector<Setting> layers = own_settings(root);
    layers.insert(layers.end(), settings.begin(), settings.end());
    const ResolvedSettings resolved = resolve_settings(layers);
    root.find("platform").value_or(root).checked([&] { check_consistency(resolved.platform); });

    Scenario scenario{
        .name = if_given(root.find("name"), &Field::text)
                    .value_or(source_->path == "-" ? "scenario" : stem_of(source_->path)),
        .description = if_given(root.find("description"), &Field::text).value_or(""),
        .seed = resolved.seed,
        .platform = resolved.platform};
    DistributionReader distributions{folder_of(source_->path), source_->options.legacy_encoding};
    const TaskNames names = read_tasks(root.required("tasks"), resolved, distributions, scenario);
    if (const auto expect = root.find("expect")) {
        scenario.expectations = read_expectations(*expect, names);
    }
    if (!resolved.duration) {
        root.fail(R"("duration" is missing; add one, as in "duration": "10s", or pass --duration)");
    }
    scenario.duration = *resolved.duration;
    return scenario;
}

}  // namespace cbsim
