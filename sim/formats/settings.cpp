#include "cbsim/sim/formats/settings.hpp"

#include "cbsim/sim/formats/profiles.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <boost/program_options/value_semantic.hpp>
#include <fmt/core.h>

#include <algorithm>
#include <sstream>

namespace cbsim {
namespace {

namespace po = boost::program_options;

const po::options_description& options() {
    static const po::options_description table = [] {
        po::options_description all;
        for (const SettingRow& row : setting_rows()) {
            all.add_options()(std::string{row.key}.c_str(), po::value<std::string>(), row.help);
        }
        return all;
    }();
    return table;
}

std::string_view without_quotes(std::string_view value) {
    const bool quoted = value.size() >= 2 && value.front() == value.back() &&
                        (value.front() == '"' || value.front() == '\'');
    return quoted ? value.substr(1, value.size() - 2) : value;
}

/// Empty for a comment or a section's title.
std::optional<Setting> parse_line(std::string line, std::string origin) {
    const std::string_view content = trimmed(line);
    if (content.starts_with(';') || lower_case(content).starts_with("[platform]")) {
        return std::nullopt;
    }
    if (content.starts_with('[')) {
        throw InputError{fmt::format("{}: unknown section {}; use [platform], or none", origin,
                                     in_quotes(content))};
    }
    line.erase(std::min({line.find(" ;"), line.find("\t;"), line.size()}));
    if (const std::size_t mark = line.find_first_of(":=#");
        mark != std::string::npos && line[mark] == ':') {
        line[mark] = '=';
    }
    try {
        std::istringstream stream{line};
        const po::parsed_options parsed = po::parse_config_file(stream, options(), true);
        if (parsed.options.empty()) {
            return std::nullopt;
        }
        const po::option& option = parsed.options.front();
        std::string key{located(origin, [&] { return find_setting(option.string_key).key; })};
        return Setting{key, std::string{without_quotes(option.value.front())}, origin + ": " + key};
    } catch (const po::error&) {
        throw InputError{fmt::format("{}: {} is not a setting; write key = value", origin,
                                     in_quotes(trimmed(line)))};
    }
}

}  // namespace

Setting parse_setting(std::string_view assignment, std::string origin) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) {
        throw InputError{
            fmt::format("{}: {} has no value; write key=value", origin, in_quotes(assignment))};
    }
    return {std::string{trimmed(assignment.substr(0, equals))},
            std::string{trimmed(assignment.substr(equals + 1))}, std::move(origin)};
}

std::vector<Setting> read_profile(const std::string& path, const std::string& legacy_encoding) {
    return parse_profile(read_text(path, legacy_encoding));
}

std::vector<Text> shipped_profiles() {
    return {
#include "shipped_profiles.inc"
    };
}

std::vector<Setting> parse_profile(const Text& text) {
    std::vector<Setting> settings;
    std::string_view rest = text.content;
    for (std::size_t line = 1; !rest.empty(); ++line) {
        if (auto setting =
                parse_line(std::string{take_line(rest)}, fmt::format("{}:{}", text.name, line))) {
            if (std::ranges::count(settings, setting->key, &Setting::key) > 0) {
                throw InputError{setting->origin + ": is given twice; keep one"};
            }
            setting->folder = folder_of(text.name);
            settings.push_back(*std::move(setting));
        }
    }
    if (settings.empty()) {
        throw InputError{text.name + ": holds no settings; write lines of key = value"};
    }
    return settings;
}

std::string describe_settings() {
    std::string text;
    for (const auto& option : options().options()) {
        text += fmt::format("  {:<23}{}\n", option->long_name(), option->description());
    }
    return text;
}

}  // namespace cbsim
