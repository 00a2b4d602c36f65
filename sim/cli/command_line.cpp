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
namespace {

/// By `Section`.
constexpr std::array<std::string_view, 6> kSectionTitles{"Common flags",
                                                         "Finer control",
                                                         "Output",
                                                         "The platform and the run",
                                                         "Running on a real kernel",
                                                         "Reading tables and rt-app files"};

std::string title_of(Section section) {
    return std::string{kSectionTitles.at(static_cast<std::size_t>(section))};
}

}  // namespace

Flags& Flags::in(Section section) {
    section_ = section;
    return *this;
}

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
        ->group(title_of(section_))
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
}

void Flags::repeated(const std::string& name, const std::string& placeholder,
                     std::vector<std::string>& values, const std::string& help) {
    app_.add_option(name, values, help)
        ->type_name(placeholder)
        ->group(title_of(section_))
        ->allow_extra_args(false);
}

void Flags::toggle(const std::string& name, bool& value, const std::string& help) {
    app_.add_flag(name, value, help)->group(title_of(section_));
}

void Flags::appendix(const std::string& text) { app_.footer(app_.get_footer() + "\n\n" + text); }

namespace {

struct ListedCommand {
    const char* purpose;
    const char* name;
    std::unique_ptr<Command> (*make)();
};

constexpr const char* kToSimulate = "See what a task set does";
constexpr const char* kToProve = "Get guarantees and reservations";
constexpr const char* kToDeploy = "Put a real program under SCHED_DEADLINE";
constexpr const char* kToMeasure = "Examine a machine or a kernel";
constexpr const char* kToStudy = "Study many task sets";
constexpr const char* kToKeep = "Test schedules and convert files";

constexpr std::array kCommands{
    ListedCommand{kToSimulate, "run", make_run},
    ListedCommand{kToSimulate, "explain", make_explain},
    ListedCommand{kToSimulate, "compare", make_compare},
    ListedCommand{kToProve, "analyze", make_analyze},
    ListedCommand{kToProve, "size", make_size},
    ListedCommand{kToDeploy, "tune", make_tune},
    ListedCommand{kToDeploy, "record", make_record},
    ListedCommand{kToDeploy, "apply", make_apply},
    ListedCommand{kToDeploy, "watch", make_watch},
    ListedCommand{kToDeploy, "adapt", make_adapt},
    ListedCommand{kToMeasure, "doctor", make_doctor},
    ListedCommand{kToMeasure, "calibrate", make_calibrate},
    ListedCommand{kToMeasure, "validate", make_validate},
    ListedCommand{kToStudy, "generate", make_generate},
    ListedCommand{kToStudy, "sweep", make_sweep},
    ListedCommand{kToStudy, "merge", make_merge},
    ListedCommand{kToKeep, "check", make_check},
    ListedCommand{kToKeep, "diff", make_diff},
    ListedCommand{kToKeep, "audit", make_audit},
    ListedCommand{kToKeep, "export", make_export},
    ListedCommand{kToKeep, "convert", make_convert},
};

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
    CommandHelp help{app.get_name(), app.get_description(), app.get_footer(), {}, app.get_group()};
    for (const CLI::Option* option : app.get_options()) {
        help.entries.push_back({option->get_name(),
                                option->get_items_expected_max() > 0 ? option->get_type_name() : "",
                                option->get_description(),
                                option->nonpositional() ? option->get_group() : "Arguments",
                                option->get_required()});
    }
    std::ranges::stable_sort(help.entries, {}, [](const CommandHelp::Entry& entry) {
        const auto place =
            std::ranges::find(kSectionTitles, entry.section) - kSectionTitles.begin();
        return std::pair{entry.name.starts_with('-') ? place : -1, entry.name == "--help"};
    });
    return help;
}

std::vector<CommandHelp> manual_of(const CLI::App& app) {
    std::vector<CommandHelp> manual{help_of(app)};
    for (const CLI::App* command : app.get_subcommands({})) {
        manual.push_back(help_of(*command));
    }
    return manual;
}

std::string help_text(const CLI::App& app) {
    const auto chosen = app.get_subcommands();
    return chosen.empty() ? program_help(manual_of(app), terminal_width())
                          : command_help(help_of(*chosen.front()), terminal_width());
}

Exit dispatch(int argc, char** argv) {
    CLI::App app{
        "cbsim tells you what tasks will do under Linux's SCHED_DEADLINE, and what to reserve for "
        "them.",
        "cbsim"};
    app.set_help_flag("-h,--help", "Print this help");
    app.set_version_flag("--version", "cbsim " CBSIM_VERSION, "Print the version");
    app.allow_extras()->require_subcommand(0, 1);

    const CLI::Option* man = app.add_flag("--man")->description("Print the man page");
    const CLI::Option* completion =
        app.add_flag("--completion")->description("Print the completion for bash");
    std::map<const CLI::App*, std::unique_ptr<Command>> commands;
    bool as_json = false;
    for (const auto& [purpose, name, make] : kCommands) {
        CLI::App& subcommand = *app.add_subcommand(name)->group(purpose);
        subcommand.get_help_ptr()->group(title_of(Section::Output));
        Flags flags{subcommand};
        (commands[&subcommand] = make())->declare(flags);
        flags.in(Section::Output).toggle("--json", as_json, "Print the result as JSON");
    }
    app.footer(
        "Start with:\n  cbsim compare workloads/dhall.json\n\n"
        "`cbsim COMMAND --help` gives a command's flags, with examples.\n"
        "Exit status: 0 done, 1 a check failed, 2 bad input, 3 the machine refused.");
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        write_file("-",
                   request.get_name() == "CallForVersion" ? app.version() + '\n' : help_text(app));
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
    if (const auto chosen = app.get_subcommands(); !chosen.empty()) {
        for (const std::string& word : chosen.front()->remaining()) {
            if (word != "--") {
                reject(*chosen.front(), word);
            }
        }
        return commands.at(chosen.front())->run(Output{as_json, false});
    }
    write_file("-", help_text(app));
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
        print_error("out of memory; try a shorter --duration, fewer tasks or fewer --threads");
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
