#include "cbsim/sim/cli/shared/manual.hpp"

#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

namespace cbsim::cli {
namespace {

/// Each section's title, and under it the names with their help beside them from `column` on.
std::string listing(const std::vector<CommandHelp::Entry>& entries, std::size_t column,
                    std::size_t width) {
    constexpr std::size_t kNarrowest = 20;
    std::string text;
    std::string_view title;
    for (const auto& [name, placeholder, help, section, is_required] : entries) {
        text += std::exchange(title, section) == section ? "" : '\n' + section + ":\n";
        std::string head = "  " + name + (placeholder.empty() ? "" : ' ' + placeholder);
        if (head.size() + 2 > column) {
            text += std::exchange(head, "") + '\n';
        }
        for (const std::string& line :
             wrapped(help, std::max(width, column + kNarrowest) - column)) {
            text += fmt::format("{:{}}{}\n", std::exchange(head, ""), column, line);
        }
    }
    return text;
}

std::string roff(std::string_view text) {
    std::string safe = "\\&";
    for (const char letter : text) {
        safe += letter == '\\' ? "\\e" : (letter == '-' ? "\\-" : std::string(1, letter));
        safe += letter == '\n' ? "\\&" : "";
    }
    return safe;
}

std::string man_entries(const CommandHelp& command) {
    std::string text;
    std::string_view title;
    for (const auto& [name, placeholder, help, section, is_required] : command.entries) {
        text += std::exchange(title, section) == section ? "" : ".PP\n" + roff(section) + ":\n";
        text += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(name), roff(placeholder),
                            roff(help));
    }
    return fmt::format("{}.PP\n.nf\n{}\n.fi\n", text, roff(command.footer));
}

// A placeholder such as "sim|linux|vm" lists its values; any other may be a file.
std::string completion_case(const CommandHelp& command) {
    std::string flags;
    std::string values;
    for (auto [name, placeholder, help, section, is_required] : command.entries) {
        flags += name.starts_with('-') ? ' ' + name : "";
        if (placeholder.find('|') != std::string::npos) {
            std::ranges::replace(placeholder, '|', ' ');
            values += fmt::format("        [[ $3 != {} ]] || values='{}'\n", name, placeholder);
        }
    }
    return fmt::format("        flags='{}'\n{}        ;;\n", flags.substr(1), values);
}

}  // namespace

std::string command_help(const CommandHelp& command, std::size_t width) {
    constexpr std::size_t kColumn = 28;
    std::string usage = "Usage: cbsim " + command.name + " [FLAG...]";
    for (const CommandHelp::Entry& entry : command.entries) {
        if (!entry.name.starts_with('-')) {
            const std::string word = entry.name == "COMMAND" ? "-- COMMAND..." : entry.name;
            usage += entry.is_required ? ' ' + word : " [" + word + ']';
        }
    }
    return fmt::format("{}{}\n{}\n{}", folded(command.summary + '.', width, 0), usage,
                       listing(command.entries, kColumn, width),
                       command.footer + (command.footer.ends_with('\n') ? "" : "\n"));
}

std::string program_help(const std::vector<CommandHelp>& commands, std::size_t width) {
    constexpr std::size_t kColumn = 16;
    const CommandHelp& program = commands.front();
    std::vector<CommandHelp::Entry> entries;
    for (const CommandHelp& command : std::span{commands}.subspan(1)) {
        entries.push_back({command.name, "", command.summary, command.purpose});
    }
    std::ranges::copy(program.entries, std::back_inserter(entries));
    return fmt::format("{}Usage: cbsim COMMAND [FLAG...]\n{}\n{}",
                       folded(program.summary, width, 0), listing(entries, kColumn, width),
                       folded(program.footer, width, 0));
}

std::string man_page(const std::vector<CommandHelp>& commands) {
    std::string text = fmt::format(
        ".TH CBSIM 1 \"\" \"cbsim {}\"\n.SH NAME\ncbsim \\- simulate, analyse and size "
        "SCHED_DEADLINE tasks\n.SH SYNOPSIS\n\\fBcbsim\\fR \\fICOMMAND\\fR [\\fIFLAG\\fR...]\n.SH "
        "DESCRIPTION\n{}\n{}.SH COMMANDS\n",
        CBSIM_VERSION, roff(commands.front().summary), man_entries(commands.front()));
    for (const CommandHelp& command : std::span{commands}.subspan(1)) {
        text += ".SS cbsim " + command.name;
        for (const CommandHelp::Entry& entry : command.entries) {
            text += entry.name.starts_with('-') ? "" : ' ' + entry.name;
        }
        text += fmt::format("\n{}.\n{}", roff(command.summary), man_entries(command));
    }
    return text +
           ".SH SEE ALSO\n\\fBsched\\fR(7), \\fBchrt\\fR(1), and the manual in "
           "\\fIshare/doc/cbsim\\fR.\n";
}

std::string bash_completion(const std::vector<CommandHelp>& commands) {
    std::string names;
    std::string cases;
    for (const CommandHelp& command : std::span{commands}.subspan(1)) {
        names += ' ' + command.name;
        cases += fmt::format("    {})\n{}", command.name, completion_case(command));
    }
    return fmt::format(R"(_cbsim() {{
    local flags='' values=''
    ((COMP_CWORD > 1)) || values='{}'
    case ${{COMP_WORDS[1]}} in
{}    *)
{}    esac
    [[ $2 != -* ]] || values=$flags
    mapfile -t COMPREPLY < <(compgen -W "$values" -- "$2")
}}
complete -o default -F _cbsim cbsim
)",
                       names.substr(1), cases, completion_case(commands.front()));
}

}  // namespace cbsim::cli
