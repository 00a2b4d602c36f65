#pragma once

#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/text/field.hpp"

namespace cbsim {

/// What a ScenarioFile holds.
struct ScenarioSource {
    /// In the native format.
    JsonDocument document;
    std::string path;
    ReadOptions options;
    /// Given if the file was in another format. Its root has moved to `document`.
    std::optional<Imported> imported;
    std::vector<std::string> warnings{};
};

/// The folder of `path`, with its final slash: "./" if it has none.
std::string folder_of(const std::string& path);
/// The file's name without folder or extension.
std::string stem_of(const std::string& path);

}  // namespace cbsim
