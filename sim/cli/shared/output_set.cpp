#include "cbsim/sim/cli/shared/output_set.hpp"

#include "cbsim/sim/cli/shared/terminal.hpp"

#include <filesystem>

namespace cbsim::cli {

OutputSet::OutputSet() { catch_interrupts(); }

OutputFile* OutputSet::open(const std::optional<std::string>& path) {
    if (!path) {
        return nullptr;
    }
    takes_standard_output_ = takes_standard_output_ || is_standard_output(*path);
    return &files_.emplace_back(*path);
}

void OutputSet::commit() {
    for (OutputFile& file : files_) {
        file.close();
    }
    for (OutputFile& file : files_) {
        file.commit();
    }
}

void check_outputs(const std::vector<std::optional<std::string>>& paths) {
    std::list<OutputClaim> claims;
    for (const auto& path : paths) {
        if (path) {
            claims.emplace_back(*path);
        }
    }
}

std::string unused_file_name(const std::string& stem, const std::string& extension) {
    std::string name = stem + extension;
    std::error_code ignored;
    for (int number = 2; std::filesystem::exists(name, ignored); ++number) {
        name = (stem + '-').append(std::to_string(number)).append(extension);
    }
    return name;
}

}  // namespace cbsim::cli
