#pragma once

// The help, the man page and the shell's completion, made from what the commands declare.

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
        /// The title that it is listed under.
        std::string section{};
        bool is_required = false;
    };

    std::string name;
    std::string summary;
    /// Examples, and any appendix.
    std::string footer;
    /// Those of one section are together.
    std::vector<Entry> entries;
    /// What a person would want this command for. Commands are listed under it.
    std::string purpose{};
};

std::string command_help(const CommandHelp& command, std::size_t width);

/// For each of these, the first command is the program itself.
std::string program_help(const std::vector<CommandHelp>& commands, std::size_t width);
std::string man_page(const std::vector<CommandHelp>& commands);
std::string bash_completion(const std::vector<CommandHelp>& commands);

}  // namespace cbsim::cli
