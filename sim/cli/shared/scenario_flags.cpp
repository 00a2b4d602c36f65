#include "cbsim/sim/cli/shared/scenario_flags.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/profiles.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/linux/host/profile.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

namespace cbsim::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kThisMachine = "this-machine";

// The build folder has a link to the sources' configs/.
fs::path profile_folder() {
    std::error_code ignored;
    const fs::path folder = fs::read_symlink("/proc/self/exe", ignored).parent_path();
    return fs::exists(folder / "configs", ignored) ? folder / "configs"
                                                   : folder / CBSIM_DATA_FROM_BIN / "configs";
}

// The folder comes before the compiled-in profiles, because a user may have edited or added one.
Text find_profile(const std::string& name, const std::string& encoding) {
    std::error_code ignored;
    if (name == "-" || name.find('/') != std::string::npos || fs::exists(name, ignored)) {
        return read_text(name, encoding);
    }
    std::set<std::string> known{std::string{kThisMachine}};
    const auto is_named = [&](const fs::path& file) {
        return file.stem() == name || file.filename() == name;
    };
    for (const fs::directory_entry& entry : fs::directory_iterator{profile_folder(), ignored}) {
        if (is_named(entry.path())) {
            return read_text(entry.path(), encoding);
        }
        known.insert(entry.path().stem());
    }
    for (const Text& profile : shipped_profiles()) {
        if (is_named(profile.name)) {
            return profile;
        }
        known.insert(fs::path{profile.name}.stem());
    }
    throw InputError{"--config: " + in_quotes(name) + " is neither a file nor a profile; " +
                     suggestion(name, std::vector<std::string_view>{known.begin(), known.end()})};
}

std::optional<double> read_rate(const std::string& flag, const std::optional<std::string>& text) {
    const auto rate =
        text ? std::optional{located(flag, [&] { return parse_real(*text); })} : std::nullopt;
    if (rate && *rate < 1e-3) {
        throw InputError{flag + ": " + in_quotes(*text) +
                         " is too slow; give megabytes a second, from 0.001"};
    }
    return rate;
}

std::optional<bool> is_first_choice(const std::string& flag, const std::optional<std::string>& text,
                                    const std::string& first, const std::string& second) {
    if (text && text != first && text != second) {
        throw InputError{flag + ": " + in_quotes(*text) + " is not " + first + " or " + second};
    }
    return text ? std::optional{text == first} : std::nullopt;
}

}  // namespace

void ScenarioFlags::declare(Flags& flags, ScenarioUse use) {
    struct Shorthand {
        const char* placeholder;
        const char* help;
    };
    constexpr std::array<Shorthand, kSettingsWithFlags.size()> kShorthands{
        {{"N", "The number of CPUs"},
         {"global|partitioned|clustered",
          "Whether a task may use every CPU, one CPU, or one cluster of CPUs"},
         {"textbook|linux", "Follow the published CBS algorithm, or the kernel's version of it"},
         {"TIME", "How long to run, as in 10s"},
         {"N", "The seed of all random draws"}}};
    flags.in(use.is_central ? Section::Common : Section::Scenario)
        .repeated("--config", "PROFILE", profiles_,
                  "The machine to assume: a stock profile such as linux-6.12, this-machine, or an "
                  "INI file from `cbsim calibrate`");
    flags.in(Section::Scenario);
    for (std::size_t i = 0; i < kShorthands.size(); ++i) {
        if (const std::string key = kSettingsWithFlags[i]; key != "duration" || use.has_duration) {
            flags.option("--" + key, kShorthands[i].placeholder, shorthands_[i],
                         kShorthands[i].help);
        }
    }
    flags.repeated("--set", "KEY=VALUE", assignments_,
                   "Change any setting, as in tick=1ms; `cbsim run --help` lists them");
    flags.in(Section::Import);
    flags.option("--time-unit", "UNIT", time_unit_,
                 "The unit of times that a file gives as bare numbers, such as ms");
    flags.option("--encoding", "NAME", encoding_,
                 "The encoding of input that is not Unicode, such as shift_jis");
    flags.option("--most-urgent", "lowest|highest", most_urgent_,
                 "Whether the lowest or the highest priority number in a table runs first");
    flags.toggle("--best-case", best_case_,
                 "Draw a table's execution times between its best case and its worst");
    flags.option(
        "--suspend-on", "value|task", suspend_on_,
        "Whether rt-app's suspend event waits on its value (rt-app 1.0) or its task's name");
    flags.option("--mem-rate", "MB/S", mem_rate_,
                 "The speed of rt-app's mem events (default: 2000)");
    flags.option("--io-rate", "MB/S", io_rate_,
                 "The speed of rt-app's iorun events (default: 200)");
}

ReadOptions ScenarioFlags::read_options() const {
    ReadOptions options{.legacy_encoding = encoding_.value_or("")};
    if (time_unit_) {
        options.time_unit = located("--time-unit", [&] { return parse_unit(*time_unit_); });
    }
    options.mem_rate = read_rate("--mem-rate", mem_rate_);
    options.io_rate = read_rate("--io-rate", io_rate_);
    options.uses_best_case = best_case_;
    options.lower_is_more_urgent =
        is_first_choice("--most-urgent", most_urgent_, "lowest", "highest");
    options.suspends_on_own_name = is_first_choice("--suspend-on", suspend_on_, "task", "value");
    return options;
}

std::vector<Setting> ScenarioFlags::settings(const std::vector<Setting>& forced) const {
    std::vector<Setting> all;
    for (const std::string& name : profiles_) {
        std::ranges::move(profile(name), std::back_inserter(all));
    }
    for (const std::string& assignment : assignments_) {
        Setting& setting = all.emplace_back(parse_setting(assignment, "--set"));
        setting.origin += " " + printable(setting.key);
    }
    for (std::size_t i = 0; i < shorthands_.size(); ++i) {
        if (const std::string key = kSettingsWithFlags[i]; shorthands_[i]) {
            all.push_back({key, *shorthands_[i], "--" + key});
        }
    }
    all.insert(all.end(), forced.begin(), forced.end());
    return all;
}

std::vector<Setting> ScenarioFlags::profile(const std::string& name) const {
    if (name == kThisMachine) {
        std::vector<std::string> assumed;
        std::vector<Setting> settings = real::settings_of_this_machine(assumed);
        if (!assumed.empty()) {
            warn("--config this-machine could not read " + listed(assumed) +
                 ", so this kernel version's defaults are assumed; to read them, run as root with "
                 "debugfs mounted");
        }
        return settings;
    }
    const Text text = find_profile(name, encoding_.value_or(""));
    print_warnings(text.warnings);
    return parse_profile(text);
}

ScenarioFile ScenarioFlags::open(const std::string& path) const {
    return ScenarioFile::open(path, read_options());
}

Invocation ScenarioFlags::typed_flags() const {
    Invocation typed;
    typed.add_each("--config", profiles_).add_each("--set", assignments_);
    for (std::size_t i = 0; i < shorthands_.size(); ++i) {
        typed.add(std::string{"--"} + kSettingsWithFlags[i], shorthands_[i]);
    }
    typed.add("--encoding", encoding_)
        .add("--time-unit", time_unit_)
        .add("--most-urgent", most_urgent_)
        .add("--mem-rate", mem_rate_)
        .add("--io-rate", io_rate_)
        .add("--suspend-on", suspend_on_);
    return best_case_ ? typed.add_word("--best-case") : typed;
}

std::string ScenarioFlags::as_typed() const { return typed_flags().arguments(); }

// A pipe's path, such as /dev/fd/63, means nothing to a later command.
Invocation ScenarioFlags::invocation(const std::string& path) const {
    return Invocation{is_stream(path) ? "-" : path}.add(typed_flags());
}

Plan ScenarioFlags::plan_for_program(const std::string& path) const {
    return make_plan(open(path).resolve(
        settings({{"rules", "linux", {}}, {"admission", "warn", {}}, {"duration", "1s", {}}})));
}

void print_warnings(const std::vector<std::string>& warnings, const std::string& prefix) {
    constexpr std::size_t kMostShown = 16;
    for (std::size_t i = 0; i < std::min(warnings.size(), kMostShown); ++i) {
        warn(prefix + warnings[i]);
    }
    if (warnings.size() > kMostShown) {
        warn(prefix + "and " + std::to_string(warnings.size() - kMostShown) + " more");
    }
}

}  // namespace cbsim::cli
