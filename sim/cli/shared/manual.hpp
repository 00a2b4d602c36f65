#pragma once

// The man page and the shell's completion, made from what the commands declare.

#include <string>
#include <vector>

namespace cbsim::cli {

struct CommandHelp {
    struct Entry {
        /// Without dashes for an argument.
        std::string name;
        /// Empty for an argument, and for a flag that takes no value.
        std::string placeholder;
        std::string help;
    };

    std::string name;
    std::string summary;
    /// Examples, and any appendix.
    std::string footer;
    std::vector<Entry> entries;
};

/// The first is the program itself.
std::string man_page(const std::vector<CommandHelp>& commands);
std::string bash_completion(const std::vector<CommandHelp>& commands);

}  // namespace cbsim::cli
