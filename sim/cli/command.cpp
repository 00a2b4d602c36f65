#include "cbsim/sim/cli/command.hpp"

#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <cstdio>

namespace cbsim::cli {
namespace {

// There is nowhere left to report a failure to.
void write_to_error(std::string_view text) {
    static_cast<void>(std::fwrite(text.data(), 1, text.size(), stderr));
}

}  // namespace

void Output::text(std::string_view text) const {
    if (!as_json_) {
        print(text);
    }
}

void Output::json(const Json& value) const {
    if (as_json_) {
        print(value.pretty());
    }
}

void Output::document(const Document& document) const {
    if (!as_json_) {
        print(render(document, to_error_ ? SIZE_MAX : width_to_fold_at()));
    }
}

void Output::print(std::string_view text) const {
    if (to_error_) {
        write_to_error(text);
    } else {
        write_file("-", text);
    }
}

void warn(std::string_view message) {
    write_to_error("cbsim: warning: " + std::string{message} + '\n');
}

void print_error(std::string_view message) {
    write_to_error("cbsim: " + std::string{message} + '\n');
}

}  // namespace cbsim::cli
