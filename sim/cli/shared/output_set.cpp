#include "cbsim/sim/cli/shared/output_set.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"

#include <algorithm>

namespace cbsim::cli {

OutputSet::OutputSet(std::vector<std::string> inputs) : taken_{std::move(inputs)} {
    catch_interrupts();
}

OutputFile* OutputSet::open(const std::optional<std::string>& path) {
    if (!path) {
        return nullptr;
    }
    const bool is_standard = *path == "-" || *path == "/dev/stdout";
    if ((is_standard && takes_standard_output_) ||
        std::ranges::any_of(taken_,
                            [&](const std::string& other) { return is_same_file(other, *path); })) {
        throw InputError{printable(*path) +
                         ": is already an input or an output of this command; choose another name"};
    }
    takes_standard_output_ = takes_standard_output_ || is_standard;
    taken_.push_back(*path);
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

}  // namespace cbsim::cli
