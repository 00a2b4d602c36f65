#include "cbsim/sim/cli/shared/digest_flags.hpp"

#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/page/chart_svg.hpp"
#include "cbsim/sim/report/page/html_page.hpp"
#include "cbsim/sim/report/sweep_report.hpp"

#include <algorithm>

namespace cbsim::cli {

void DigestFlags::declare(Flags& flags) {
    flags.option(kFlags[0], "F.csv", paths_[0],
                 "Write each point's means and confidence intervals");
    flags.option(kFlags[1], "F.html", paths_[1], "Write a page with the curves");
    flags.option(kFlags[2], "F.svg", paths_[2], "Write the curves as a picture");
}

void DigestFlags::open(OutputSet& files) {
    std::ranges::transform(paths_, files_.begin(),
                           [&](const auto& path) { return files.open(path); });
}

void DigestFlags::publish(const Output& output, OutputSet& files, const sweep::Digest& digest,
                          const std::string& name, const std::string& again) const {
    Document document = sweep_document(digest, name);
    const auto [summary, page, picture] = files_;
    if (summary != nullptr) {
        summary->write(sweep_summary_csv(digest));
    }
    if (page != nullptr) {
        page->write(html_page(document));
    }
    if (picture != nullptr) {
        picture->write(charts_svg(sweep_charts(digest), name));
    }
    files.commit();
    document.next = next_command(again);
    output.wants_json() ? output.json(sweep_json(digest)) : output.document(document);
}

std::string DigestFlags::next_command(const std::string& again) const {
    if (const auto& page = paths_[1]; page && !is_standard_output(*page)) {
        return "xdg-open " + shell_word(*page);
    }
    return again.empty() ? "" : again + " --report curves.html";
}

std::string DigestFlags::as_typed() const {
    std::string text;
    for (std::size_t i = 0; i < kFlags.size(); ++i) {
        text += paths_[i] ? std::string{" "} + kFlags[i] + ' ' + shell_word(*paths_[i]) : "";
    }
    return text;
}

}  // namespace cbsim::cli
