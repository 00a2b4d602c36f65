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
    /// `inputs` are never overwritten.
    explicit OutputSet(std::vector<std::string> inputs);

    /// Null if there is no path.
    OutputFile* open(const std::optional<std::string>& path);
    void commit();

    [[nodiscard]] bool takes_standard_output() const { return takes_standard_output_; }

private:
    std::vector<std::string> taken_;
    std::list<OutputFile> files_;
    bool takes_standard_output_ = false;
};

}  // namespace cbsim::cli
