#include "cbsim/sim/report/page/markup.hpp"

#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

namespace cbsim {

std::string escaped(std::string_view text) {
    std::string safe;
    for (const char letter : printable(text)) {
        if (std::string_view{"&<>\"'"}.find(letter) != std::string_view::npos) {
            safe += fmt::format("&#{};", int{letter});
        } else {
            safe += letter;
        }
    }
    return safe;
}

void Svg::rect(double x, double y, double width, double height, std::string_view style) {
    body_ += fmt::format(R"(<rect x="{:.2f}" y="{:.1f}" width="{:.2f}" height="{:.1f}" {}/>)", x, y,
                         width, height, style) +
             '\n';
}

void Svg::path(std::string_view steps, std::string_view style) {
    body_ += fmt::format(R"(<path d="{}" {}/>)", steps, style) + '\n';
}

void Svg::line(double x1, double y1, double x2, double y2, std::string_view style) {
    path(fmt::format("M{:.2f} {:.2f}L{:.2f} {:.2f}", x1, y1, x2, y2), style);
}

void Svg::text(double x, double y, std::string_view content, Anchor anchor,
               std::string_view style) {
    constexpr std::array kAnchors{"start", "middle", "end"};
    body_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", x, y,
                         kAnchors[static_cast<std::size_t>(anchor)], style, escaped(content)) +
             '\n';
}

std::string Svg::finish(double width, double height, std::string_view title, bool on_white) const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="currentColor"{2}><title>{3}</title>{4})"
        "\n{5}</svg>\n",
        width, height, on_white ? R"( color="#222")" : "", escaped(title),
        on_white ? R"(<rect width="100%" height="100%" fill="#fff"/>)" : "", body_);
}

}  // namespace cbsim
