#pragma once

// What the SVG and HTML writers share.

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

/// Printable, and safe in an element or a quoted attribute.
std::string escaped(std::string_view text);

/// The same JSON with no "<" in it, so that it cannot end its script element.
std::string script_safe(std::string_view json);

/// The names, printable and cut to `width` columns. What tells one name from the others is cut
/// last: "camera_front_left_worker" may become "cam…t_left…er".
std::vector<std::string> distinct_labels(const std::vector<std::string>& names, std::size_t width);

/// Okabe and Ito's colours, which stay apart for colour-blind readers, on light or dark.
inline constexpr std::array kPalette{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                     "#56b4e9", "#b8a800", "#8c8c8c"};
/// Kept for misses.
inline constexpr const char* kMissColour = "#d55e00";

/// Builds an SVG picture. Lines and text are `currentColor` unless a style says otherwise.
class Svg {
public:
    enum class Anchor : unsigned char { Start, Middle, End };

    /// `style` is attributes, as in `fill="red"`.
    void rect(double x, double y, double width, double height, std::string_view style);
    void path(std::string_view steps, std::string_view style);
    void line(double x1, double y1, double x2, double y2, std::string_view style);
    void text(double x, double y, std::string_view content, Anchor anchor = Anchor::Start,
              std::string_view style = "");
    void raw(std::string_view markup) { body_ += markup; }

    /// With `on_white` it stands alone; without, it takes a page's colours.
    [[nodiscard]] std::string finish(double width, double height, std::string_view title,
                                     bool on_white) const;

private:
    std::string body_;
};

}  // namespace cbsim
