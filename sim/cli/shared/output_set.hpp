#pragma once

#include "cbsim/sim/formats/text/output_file.hpp"

#include <list>
#include <optional>
#include <vector>

namespace cbsim::cli {

/// The files that one command writes. They are opened before the work, so that a bad path costs
/// nothing, and they appear together or not at all.
class OutputSet {
public:
    /// From here on Ctrl-C only sets `is_interrupted`.
    OutputSet();

    /// Null if there is no path.
    OutputFile* open(const std::optional<std::string>& path);
    void commit();

    [[nodiscard]] bool takes_standard_output() const { return takes_standard_output_; }

private:
    std::list<OutputFile> files_;
    bool takes_standard_output_ = false;
};

/// For a command that opens its outputs after its work: throws now if one of `paths` is an input,
/// or two are one file.
void check_outputs(const std::vector<std::optional<std::string>>& paths);

/// A name for a suggested command to write to, so that pasting it replaces no file: "sized.json",
/// or else "sized-2.json" and so on.
std::string unused_file_name(const std::string& stem, const std::string& extension);

}  // namespace cbsim::cli
