#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace cbsim::cli {

enum class Exit : int { Done = 0, CheckFailed = 1, BadInput = 2, Refused = 3, Interrupted = 130 };

/// The sections of a command's help, in their order there.
enum class Section : std::uint8_t { Common, Tuning, Output, Scenario, Kernel, Import };

/// Declares a subcommand's arguments. It keeps CLI11's headers out of the subcommands.
class Flags {
public:
    explicit Flags(CLI::App& app) : app_{app} {}

    /// The flags that are declared after this go in that section of the help.
    Flags& in(Section section);

    void describe(const std::string& summary, const std::string& examples);
    void argument(const std::string& name, std::string& value, const std::string& help);
    void argument(const std::string& name, std::optional<std::string>& value,
                  const std::string& help);
    void arguments(const std::string& name, std::vector<std::string>& values,
                   const std::string& help, bool required = true);
    void option(const std::string& name, const std::string& placeholder,
                std::optional<std::string>& value, const std::string& help);
    void repeated(const std::string& name, const std::string& placeholder,
                  std::vector<std::string>& values, const std::string& help);
    void toggle(const std::string& name, bool& value, const std::string& help);
    /// Goes below the examples in --help.
    void appendix(const std::string& text);

private:
    CLI::App& app_;
    Section section_ = Section::Common;
};

/// What a command has to say. Only the form that was asked for is made.
class Output {
public:
    /// With `to_error`, it leaves standard output to a file that the user sent there.
    Output(bool as_json, bool to_error) : as_json_{as_json}, to_error_{to_error} {}

    [[nodiscard]] bool wants_json() const { return as_json_; }
    [[nodiscard]] Output beside_standard_output(bool taken) const { return {as_json_, taken}; }

    /// These print only in their own mode, and throw an OutputError if they cannot.
    void text(std::string_view text) const;
    void json(const Json& value) const;
    /// As text, folded to the width of the terminal if it goes to one.
    void document(const Document& document) const;

private:
    void print(std::string_view text) const;

    bool as_json_;
    bool to_error_;
};

void warn(std::string_view message);
void print_error(std::string_view message);

class Command {
public:
    Command() = default;
    Command(const Command&) = delete;
    Command& operator=(const Command&) = delete;
    virtual ~Command() = default;

    virtual void declare(Flags& flags) = 0;
    virtual Exit run(const Output& output) = 0;
};

std::unique_ptr<Command> make_run();
std::unique_ptr<Command> make_compare();
std::unique_ptr<Command> make_explain();
std::unique_ptr<Command> make_analyze();
std::unique_ptr<Command> make_size();
std::unique_ptr<Command> make_check();
std::unique_ptr<Command> make_diff();
std::unique_ptr<Command> make_audit();
std::unique_ptr<Command> make_export();
std::unique_ptr<Command> make_validate();
std::unique_ptr<Command> make_doctor();
std::unique_ptr<Command> make_calibrate();
std::unique_ptr<Command> make_record();
std::unique_ptr<Command> make_tune();
std::unique_ptr<Command> make_apply();
std::unique_ptr<Command> make_watch();
std::unique_ptr<Command> make_adapt();
std::unique_ptr<Command> make_convert();
std::unique_ptr<Command> make_generate();
std::unique_ptr<Command> make_sweep();
std::unique_ptr<Command> make_merge();

}  // namespace cbsim::cli
