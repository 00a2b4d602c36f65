#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

/// One `key = value` that overrides a scenario. docs/settings.md lists the keys.
struct Setting {
    std::string key;
    std::string value;
    /// Where it was given, for messages.
    std::string origin;
    /// Where the files that the value names are found from. Empty for the working folder.
    std::string folder{};
};

/// Splits "key=value".
Setting parse_setting(std::string_view assignment, std::string origin);

/// Reads a platform profile: an INI file of settings.
std::vector<Setting> read_profile(const std::string& path, const std::string& legacy_encoding = {});

}  // namespace cbsim
