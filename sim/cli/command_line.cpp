#include "cbsim/sim/cli/command_line.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/manual.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/linux/host/journal.hpp"
#include "cbsim/sim/linux/vm/guest.hpp"

#include <CLI/CLI.hpp>

#include <csignal>

namespace cbsim::cli {

void Flags::describe(const std::string& summary, const std::string& examples) {
    app_.description(summary);
    app_.footer("Examples:\n" + examples);
}

void Flags::argument(const std::string& name, std::string& value, const std::string& help) {
    app_.add_option(name, value, help)->required()->type_name("");
}

void Flags::argument(const std::string& name, std::optional<std::string>& value,
                     const std::string& help) {
    option(name, "", value, help);
}

void Flags::arguments(const std::string& name, std::vector<std::string>& values,
                      const std::string& help, bool required) {
    app_.add_option(name, values, help)->required(required)->type_name("");
}

void Flags::option(const std::string& name, const std::string& placeholder,
                   std::optional<std::string>& value, const std::string& help) {
    app_.add_option_function<std::string>(
            name, [&value](const std::string& given) { value = given; }, help)
        ->type_name(placeholder)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
}

void Flags::repeated(const std::string& name, const std::string& placeholder,
                     std::vector<std::string>& values, const std::string& help) {
    app_.add_option(name, values, help)->type_name(placeholder)->allow_extra_args(false);
}

void Flags::toggle(const std::string& name, bool& value, const std::string& help) {
    app_.add_flag(name, value, help);
}

void Flags::appendix(const std::string& text) { app_.footer(app_.get_footer() + "\n\n" + text); }

namespace {

using Commands = std::vector<std::pair<std::string_view, std::unique_ptr<Command>>>;

Commands all_commands() {
    Commands commands;
    commands.emplace_back("run", make_run());
    commands.emplace_back("compare", make_compare());
    commands.emplace_back("explain", make_explain());
    commands.emplace_back("analyze", make_analyze());
    commands.emplace_back("size", make_size());
    commands.emplace_back("check", make_check());
    commands.emplace_back("diff", make_diff());
    commands.emplace_back("audit", make_audit());
    commands.emplace_back("export", make_export());
    commands.emplace_back("validate", make_validate());
    commands.emplace_back("doctor", make_doctor());
    commands.emplace_back("calibrate", make_calibrate());
    commands.emplace_back("record", make_record());
    commands.emplace_back("tune", make_tune());
    commands.emplace_back("apply", make_apply());
    commands.emplace_back("watch", make_watch());
    commands.emplace_back("adapt", make_adapt());
    commands.emplace_back("convert", make_convert());
    commands.emplace_back("generate", make_generate());
    commands.emplace_back("sweep", make_sweep());
    commands.emplace_back("merge", make_merge());

    return commands;
}

// CLI11 only lists what it did not expect; this offers the nearest command or flag.
[[noreturn]] void reject(const CLI::App& app, const std::string& word) {
    std::vector<std::string> known;
    for (const CLI::App* command : app.get_subcommands({})) {
        known.push_back(command->get_name());
    }
    if (app.get_parent() != nullptr && !word.starts_with('-')) {
        throw InputError{in_quotes(word) + " is one argument too many; see `cbsim " +
                         app.get_name() + " --help`"};
    }
    for (const CLI::Option* option : app.get_options([&](const CLI::Option* one) {
             return one->nonpositional() && word.starts_with('-');
         })) {
        known.push_back(option->get_name());
    }
    const std::vector<std::string_view> choices{known.begin(), known.end()};
    throw InputError{(word.starts_with('-') ? "unknown flag " : "unknown command ") +
                     in_quotes(word) + "; " + suggestion(word.substr(0, word.find('=')), choices)};
}

CommandHelp help_of(const CLI::App& app) {
    CommandHelp help{app.get_name(), app.get_description(), app.get_footer(), {}};
    for (const CLI::Option* option : app.get_options()) {
        help.entries.push_back({option->get_name(),
                                option->get_items_expected_max() > 0 ? option->get_type_name() : "",
                                option->get_description()});
    }
    return help;
}

std::vector<CommandHelp> manual_of(const CLI::App& app) {
    std::vector<CommandHelp> manual{help_of(app)};
    for (const CLI::App* command : app.get_subcommands({})) {
        manual.push_back(help_of(*command));
    }
    return manual;
}

Exit dispatch(int argc, char** argv) {
    CLI::App app{"cbsim simulates CBS/EDF, the algorithm behind Linux's SCHED_DEADLINE.", "cbsim"};
    app.set_version_flag("--version", "cbsim " CBSIM_VERSION);
    app.allow_extras()->require_subcommand(0, 1);
    app.get_formatter()->column_width(28);
    const CLI::Option* man = app.add_flag("--man")->description("Print the man page");
    const CLI::Option* completion =
        app.add_flag("--completion")->description("Print the completion for bash");
    const Commands commands = all_commands();
    bool as_json = false;
    for (const auto& [name, command] : commands) {
        Flags flags{*app.add_subcommand(std::string{name})};
        command->declare(flags);
        flags.toggle("--json", as_json, "Print the result as JSON");
    }
    app.footer(
        "Start with:\n  cbsim compare workloads/dhall.json\n\n"
        "Exit status: 0 done, 1 a check failed, 2 bad input, 3 the machine refused.");
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        write_file("-", request.get_name() == "CallForVersion" ? app.version() + '\n' : app.help());
        return Exit::Done;
    } catch (const CLI::ParseError& error) {
        const auto chosen = app.get_subcommands();
        throw InputError{printable(error.what()) + "; see `cbsim " +
                         (chosen.empty() ? "" : chosen.front()->get_name() + " ") + "--help`"};
    }
    if (!app.remaining().empty()) {
        reject(app, app.remaining().front());
    }
    if (*man || *completion) {
        write_file("-", (*man ? man_page : bash_completion)(manual_of(app)));
        return Exit::Done;
    }
    for (const auto& [name, command] : commands) {
        if (const CLI::App& parsed = *app.get_subcommand(std::string{name}); parsed) {
            for (const std::string& word : parsed.remaining()) {
                if (word != "--") {
                    reject(parsed, word);
                }
            }
            return command->run(Output{as_json, false});
        }
    }
    write_file("-", app.help());
    return Exit::BadInput;
}

Exit run_and_report(int argc, char** argv) {
    try {
        const FileGuard guard;
        return dispatch(argc, argv);
    } catch (const InputError& error) {
        print_error(error.what());
        return Exit::BadInput;
    } catch (const ReaderGone&) {
        return Exit::Refused;
    } catch (const std::bad_alloc&) {
        print_error("out of memory");
    } catch (const std::exception& error) {
        print_error(error.what());
    }
    return is_interrupted() ? Exit::Interrupted : Exit::Refused;
}

// Changes to the machine are undone by destructors, so only here is it known whether all were.
Exit report_what_is_left(Exit status) {
    const std::vector<real::FailedUndo>& failures = real::failed_undos();
    if (!failures.empty()) {
        print_error(real::describe_failures(failures));
    }
    return failures.empty() ? status : Exit::Refused;
}

}  // namespace
}  // namespace cbsim::cli

int cbsim::run_command_line(int argc, char** argv) {
    if (real::is_guest()) {
        real::run_as_guest();
    }
    // A closed pipe or a file size limit then fails a write, and unfinished files are removed.
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    return static_cast<int>(cli::report_what_is_left(cli::run_and_report(argc, argv)));
}
