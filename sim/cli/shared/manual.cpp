#include "cbsim/sim/cli/shared/manual.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace cbsim::cli {
namespace {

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
    for (const auto& [name, placeholder, help] : command.entries) {
        text += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(name), roff(placeholder),
                            roff(help));
    }
    return fmt::format("{}.PP\n.nf\n{}\n.fi\n", text, roff(command.footer));
}

// A placeholder such as "sim|linux|vm" lists its values; any other may be a file.
std::string completion_case(const CommandHelp& command) {
    std::string flags;
    std::string values;
    for (auto [name, placeholder, help] : command.entries) {
        flags += name.starts_with('-') ? ' ' + name : "";
        if (placeholder.find('|') != std::string::npos) {
            std::ranges::replace(placeholder, '|', ' ');
            values += fmt::format("        [[ $3 != {} ]] || values='{}'\n", name, placeholder);
        }
    }
    return fmt::format("        flags='{}'\n{}        ;;\n", flags.substr(1), values);
}

}  // namespace

std::string man_page(const std::vector<CommandHelp>& commands) {
    std::string text = fmt::format(
        ".TH CBSIM 1 \"\" \"cbsim {}\"\n.SH NAME\ncbsim \\- simulate, analyse and size "
        "SCHED_DEADLINE tasks\n"
        ".SH SYNOPSIS\n\\fBcbsim\\fR \\fICOMMAND\\fR [\\fIFLAG\\fR...]\n.SH DESCRIPTION\n{}\n{}.SH "
        "COMMANDS\n",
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
