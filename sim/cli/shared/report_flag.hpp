#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/report/page/html_page.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <functional>

namespace cbsim::cli {

/// --report, for a command whose result is a Document.
class ReportFlag {
public:
    void declare(Flags& flags) {
        flags.option("--report", "F.html", path_, "Write a page that works offline");
    }

    [[nodiscard]] const std::optional<std::string>& path() const { return path_; }

    /// Writes the page and commits it with `files`, then prints the document or the JSON.
    void publish(const Output& output, OutputSet files, const Document& document,
                 const std::function<Json()>& json) const {
        if (OutputFile* file = files.open(path_)) {
            file->write(html_page(document));
        }
        files.commit();
        const Output report = output.beside_standard_output(files.takes_standard_output());
        report.wants_json() ? report.json(json()) : report.text(render(document));
    }

private:
    std::optional<std::string> path_;
};

}  // namespace cbsim::cli
