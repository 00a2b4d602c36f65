#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace cbsim {

/// Rows of cells, drawn as aligned text or as HTML.
struct Table {
    struct Column {
        /// Neighbours with the same group share it as a title above theirs.
        std::string group;
        std::string title;
        bool is_text = false;
    };

    std::vector<Column> columns;
    std::vector<std::vector<std::string>> rows;
};

/// Curves on one pair of axes.
struct Chart {
    struct Point {
        double x = 0;
        double y = 0;
        /// A confidence interval.
        double low = y;
        double high = y;
    };
    struct Series {
        std::string label;
        std::vector<Point> points;
        /// A position in the palette, if not its own among the series.
        std::optional<std::size_t> colour{};
    };

    /// A line across the plot, at an x or a y.
    struct Rule {
        std::string label;
        std::optional<double> x{};
        std::optional<double> y{};
        /// It takes this series's colour.
        std::optional<std::size_t> series{};
    };

    std::string title;
    std::string x_label;
    std::string y_label;
    bool logarithmic_y = false;
    /// If not empty, x is a position among these.
    std::vector<std::string> x_names;
    std::vector<Series> series;
    std::vector<Rule> rules{};
    bool logarithmic_x = false;
    bool has_bars = false;
};

/// A report, for a terminal or a page.
struct Document {
    struct Heading {
        std::string text;
    };
    /// To be copied as it stands.
    struct Verbatim {
        std::string text;
    };
    using Block = std::variant<std::string, Heading, Verbatim, Table, Chart>;

    /// What was studied. A terminal shows it below the blocks.
    std::string title;
    /// One sentence; see headline.hpp.
    std::string verdict;
    /// Whether the verdict is good news. Empty if it is neither.
    std::optional<bool> is_good;
    /// In a terminal, the paragraphs at the start stand right below the verdict, and an empty
    /// paragraph is a blank line.
    std::vector<Block> blocks;
    /// The command to type next, if there is one. Only a terminal shows it.
    std::string next{};
};

}  // namespace cbsim
