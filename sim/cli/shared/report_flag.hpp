#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/report/page/html_page.hpp"

#include <functional>

namespace cbsim::cli {

/// --report, for a command whose result is a Document.
class ReportFlag {
public:
    void declare(Flags& flags) {
        flags.in(Section::Output)
            .option("--report", "F.html", path_,
                    "Write the report as a web page, with charts; it works offline");
    }

    [[nodiscard]] const std::optional<std::string>& path() const { return path_; }

    /// Writes the page and commits it with `files`, then prints the document or the JSON.
    void publish(const Output& output, OutputSet files,
                 const std::function<Document(bool for_page)>& document,
                 const std::function<Json()>& json) const {
        if (OutputFile* file = files.open(path_)) {
            file->write(html_page(document(true)));
        }
        files.commit();
        const Output report = output.beside_standard_output(files.takes_standard_output());
        report.wants_json() ? report.json(json()) : report.document(document(false));
    }

private:
    std::optional<std::string> path_;
};

}  // namespace cbsim::cli
