#pragma once

// The one table of settings. Scenarios, profiles, flags and trace headers all go through it.

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/rules/priorities.hpp"
#include "cbsim/sim/formats/scenario/distribution_reader.hpp"
#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/formats/text/field.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

#include <span>

namespace cbsim {

struct ResolvedSettings {
    Platform platform;
    PriorityOrder priorities = PriorityOrder::Given;
    std::optional<Duration> duration;
    std::uint64_t seed = 0;
    /// These replace what every real-time task has.
    std::optional<Policy> policy;
    std::optional<bool> reclaim;
    /// Replaces every lock's.
    std::optional<Protocol> protocol;
    /// Another tool's file may rank more than 99 priorities, and list CPUs that the machine lacks.
    bool is_imported = false;
    /// About the files of measured times that the settings name.
    std::vector<std::string> warnings{};
};

struct SettingRow {
    /// How a scenario's "platform" writes it. Outside is for settings that are not written there.
    enum class Kind : std::uint8_t {
        Count,
        Word,
        Switch,
        Time,
        TimeOrNone,
        Share,
        CpuLists,
        Json,
        Outside
    };

    std::string_view key;
    Kind kind;
    const char* help;
    /// Null for Kind::Json.
    void (*apply)(ResolvedSettings&, std::string_view value);
    /// Null for a setting that is not part of a Platform.
    Json (*show)(const Platform&);
    /// Only for Kind::Json, whose value is the same JSON in a profile or a flag as in a scenario.
    void (*read)(Platform&, const Field&, DistributionReader&) = nullptr;
};

std::span<const SettingRow> setting_rows();

/// Ignores letter case, and takes "-" for "_". Throws an InputError that offers the nearest key.
const SettingRow& find_setting(std::string_view key);

/// A later setting overrides an earlier one. Defaults depend on the rules that win.
ResolvedSettings resolve_settings(std::span<const Setting> settings);

/// The settings in a scenario's "platform". They name no other file.
std::vector<Setting> read_platform(const Field& platform, DistributionReader& distributions);

/// A "platform" that states every setting, but for the newest ones where they have no effect.
Json platform_json(const Platform& platform);

/// Every key with a line of help.
std::string describe_settings();

/// A list of numbers, or text such as "0-3,8".
CpuList read_cpu_list(const Field& field);

/// The settings that release 1.0 lacked, at the values that give its behaviour. What it stored
/// means these.
std::vector<Setting> settings_of_release_1_0();

}  // namespace cbsim
