#include "cbsim/sim/formats/scenario/measured_times.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/scenario/tool_histogram.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

std::string bare_title(std::string_view title) {
    return lower_case(trimmed(title.substr(title.starts_with('#') ? 1 : 0)));
}

bool surely_titles_counts(std::string_view title) {
    return std::ranges::count(words("count", "counts", "cnt", "occurrences", "hits"),
                              bare_title(title)) > 0;
}

bool may_title_counts(std::string_view title) {
    const std::string bare = bare_title(title);
    return surely_titles_counts(title) ||
           std::ranges::any_of(split(bare, " _-()[]"), [](std::string_view word) {
               return std::ranges::count(words("count", "counts", "n", "samples", "jobs",
                                               "frequency", "freq", "weight", "probability"),
                                         word) > 0;
           });
}

bool titles_times(std::string_view title) {
    return without_unit(title).second ||
           std::ranges::count(words("time", "latency", "bin", "bucket"), bare_title(title)) > 0;
}

Pmf pmf_of(const CountsByTime& histogram, const std::string& file) {
    std::vector<Duration> values;
    std::vector<double> weights;
    for (const auto& [time, count] : histogram) {
        if (count > 0) {
            values.push_back(time);
            weights.push_back(count);
        }
    }
    if (values.empty()) {
        throw InputError{file + ": is a histogram with no samples; measure again"};
    }
    return {std::move(values), Weights{weights}};
}

/// A table with a time to a row, and perhaps how often it occurred.
class TimesTable {
public:
    TimesTable(const Text& text, const TimesLayout& layout, std::vector<std::string>& warnings)
        : text_{text}, layout_{layout}, warnings_{warnings}, table_{text} {}

    Distribution read() && {
        const bool has_rows = skip_header();
        try {
            if (has_rows) {
                choose_columns();
                read_rows();
            }
        } catch (const InputError& error) {
            throw InputError{place_of_gap_.value_or(table_.place()) + ": " + error.what()};
        }
        if (skipped_ > 0) {
            warnings_.push_back(fmt::format(
                "{}: {} n/a or the like in place of a time, and {} left out", text_.name,
                counted(skipped_, "row has", "rows have"), skipped_ == 1 ? "is" : "are"));
        }
        if (counts_at_) {
            return pmf_of(histogram_, text_.name);
        }
        if (times_.empty()) {
            throw InputError{text_.name + ": holds no times; write one time in each row"};
        }
        return Replay{std::make_shared<const std::vector<Duration>>(std::move(times_))};
    }

private:
    /// The header is the last of the widest rows before the first number.
    bool skip_header() {
        while (table_.next()) {
            const std::vector<std::string>& cells = table_.cells();
            if (!table_.is_comment() && std::ranges::any_of(cells, looks_numeric)) {
                return true;
            }
            if (std::ranges::all_of(cells, has_no_value)) {
                continue;
            }
            if (!header_.titles.empty() && std::ranges::all_of(cells, is_unit_label)) {
                units_ = table_.cells_under(header_);
            } else if (TableHeader row = table_.as_header();
                       row.titles.size() >= header_.titles.size() ||
                       (!table_.is_comment() && header_is_comment_)) {
                header_ = std::move(row);
                header_is_comment_ = table_.is_comment();
            }
        }
        return false;
    }

    void choose_columns() {
        width_ = std::max(header_.titles.size(), table_.cells().size());
        auto times = position_of(layout_.times, header_.titles);
        counts_at_ = position_of(layout_.counts, header_.titles);
        if (!counts_at_ && layout_.may_be_histogram) {
            counts_at_ = find_counts(times);
        }
        if (counts_at_ && (!times || times == counts_at_)) {
            times = beside(*counts_at_);
        }
        if (!times && width_ > 1) {
            throw InputError{fmt::format(
                R"(there are {} columns; choose one with "column", by its name or its position from 0, and in a histogram name the "counts" too)",
                width_)};
        }
        times_at_ = times.value_or(0);
        unit_ = layout_.unit;
        unit_ = unit_ || times_at_ >= header_.titles.size()
                    ? unit_
                    : without_unit(header_.titles[times_at_]).second;
        unit_ = unit_ || times_at_ >= units_.size() ? unit_ : unit_of_label(units_[times_at_]);
    }

    /// Where the times are, if only the counts' column is known.
    static std::size_t beside(std::size_t counts) { return counts == 0 ? 1 : counts - 1; }

    std::optional<std::size_t> find_counts(std::optional<std::size_t> chosen) {
        const std::vector<std::string>& titles = header_.titles;
        auto found = std::ranges::find_if(titles, surely_titles_counts);
        found = found != titles.end() ? found : std::ranges::find_if(titles, may_title_counts);
        if (chosen && *chosen < titles.size() && may_title_counts(titles[*chosen])) {
            found = titles.begin() + static_cast<std::ptrdiff_t>(*chosen);
        }
        if (found == titles.end() || titles.size() < 2 ||
            (header_is_comment_ && titles.size() != table_.cells().size())) {
            return std::nullopt;
        }
        const auto counts = static_cast<std::size_t>(found - titles.begin());
        const std::size_t times = chosen && chosen != counts ? *chosen : beside(counts);
        const bool is_sure = surely_titles_counts(*found);
        if (!is_sure && chosen == counts && !titles_times(titles[times])) {
            return std::nullopt;
        }
        if (!is_histogram(times, counts, is_sure && titles.size() == 2)) {
            if (is_sure) {
                warnings_.push_back(fmt::format(
                    R"({}: each row is read as one sample; if column {} says how often its time occurred, add "counts": {}, and if not "counts": false)",
                    text_.name, in_quotes(*found), counts));
            }
            return std::nullopt;
        }
        if (!is_sure || titles.size() > 2) {
            warnings_.push_back(fmt::format(
                R"({}: is read as a histogram, with the counts in column {}; "counts" names another, or with false makes each row one sample)",
                text_.name, in_quotes(*found)));
        }
        return counts;
    }

    /// A histogram's times are sorted, and a "count" that only numbers the rows makes none.
    [[nodiscard]] bool is_histogram(std::size_t times, std::size_t counts,
                                    bool may_be_unsorted) const {
        const auto number = [](const DelimitedText& row, std::size_t at) {
            const bool has_one = at < row.cells().size() && looks_numeric(row.cells()[at]);
            return has_one ? std::optional{parse_real(
                                 leading_number(row.with_decimal_point(row.cells()[at])))}
                           : std::nullopt;
        };
        bool is_sorted = true;
        bool numbers_rows = true;
        std::size_t rows = 0;
        std::pair<double, double> last;
        DelimitedText row = table_;
        try {
            do {
                const auto time = number(row, times);
                const auto count = number(row, counts);
                if (time && count) {
                    is_sorted = is_sorted && (rows == 0 || *time > last.first);
                    numbers_rows =
                        numbers_rows && (rows == 0 ? *count <= 1 : *count == last.second + 1);
                    last = {*time, *count};
                    ++rows;
                }
            } while (row.next());
        } catch (const InputError&) {
            // Reading the rows reports the fault in its place.
            return may_be_unsorted;
        }
        return rows > 0 && (numbers_rows && rows > 1 ? is_sorted && counts > times
                                                     : is_sorted || may_be_unsorted);
    }

    static std::string leading_number(const std::string& cell) {
        return cell.substr(0, cell.find_last_of("0123456789") + 1);
    }

    void read_rows() {
        // Columns of unequal length end in empty cells. One with times after it may be a slip.
        std::optional<std::string> gap;
        const bool is_named = std::holds_alternative<std::string>(layout_.times);
        do {
            if (table_.is_comment()) {
                continue;
            }
            const bool is_short = is_named && table_.cells().size() < header_.extents.size();
            const std::vector<std::string> aligned =
                is_short ? table_.cells_under(header_) : std::vector<std::string>{};
            const std::vector<std::string>& cells = is_short ? aligned : table_.cells();
            check_width(cells);
            if (times_at_ >= cells.size() || cells[times_at_].empty()) {
                gap = gap ? gap : table_.place();
            } else if (has_no_value(cells[times_at_])) {
                ++skipped_;
            } else if (gap) {
                place_of_gap_ = gap;
                throw InputError{
                    "this row's time is an empty cell; fill it in, write n/a, or remove the row"};
            } else {
                add_row(cells);
            }
        } while (table_.next());
    }

    void check_width(const std::vector<std::string>& cells) const {
        if (const std::size_t last = std::max(times_at_, counts_at_.value_or(0)); last >= width_) {
            throw InputError{fmt::format("this row has no column {}; it has {}, counted from 0",
                                         last, cells.size())};
        }
        if (cells.size() > width_ && looks_numeric(cells[width_])) {
            throw InputError{fmt::format(
                "this row has {} cells, and the first has {}; look for a stray separator",
                cells.size(), width_)};
        }
    }

    void add_row(const std::vector<std::string>& cells) {
        if (times_.size() + histogram_.size() == kMaxMeasuredTimes) {
            throw InputError{
                fmt::format("there are too many rows; the limit is {}", kMaxMeasuredTimes)};
        }
        const Duration time = parse_duration(table_.with_decimal_point(cells[times_at_]), unit_);
        if (!counts_at_) {
            times_.push_back(time);
        } else if (*counts_at_ < cells.size() && !has_no_value(cells[*counts_at_])) {
            constexpr double kMostSamples = 1e18;
            const double count = parse_real(table_.with_decimal_point(cells[*counts_at_]));
            if (count < 0 || count > kMostSamples) {
                throw InputError{in_quotes(cells[*counts_at_]) +
                                 " is not a count; give one from 0 to 1e18"};
            }
            histogram_[time] += count;
        }
    }

    const Text& text_;
    const TimesLayout& layout_;
    std::vector<std::string>& warnings_;
    DelimitedText table_;
    TableHeader header_;
    bool header_is_comment_ = false;
    /// The row of units below the header, if there is one.
    std::vector<std::string> units_;
    std::size_t width_ = 0;
    std::size_t times_at_ = 0;
    std::optional<std::size_t> counts_at_;
    std::optional<Duration> unit_;
    std::optional<std::string> place_of_gap_;
    std::size_t skipped_ = 0;
    std::vector<Duration> times_;
    CountsByTime histogram_;
};

}  // namespace

std::optional<std::size_t> position_of(const Column& column,
                                       const std::vector<std::string>& titles) {
    if (const auto* name = std::get_if<std::string>(&column)) {
        auto found = std::ranges::find(titles, lower_case(*name), bare_title);
        // "time" also names "time (ms)".
        found = found != titles.end()
                    ? found
                    : std::ranges::find(titles, lower_case(*name), [](const std::string& title) {
                          return bare_title(without_unit(title).first);
                      });
        if (found == titles.end()) {
            const std::vector<std::string_view> names{titles.begin(), titles.end()};
            throw InputError{fmt::format(
                "no column is named {}; {}", in_quotes(*name),
                titles.empty() ? "the file has no header, so give the column's position, from 0"
                               : suggestion(*name, names))};
        }
        return static_cast<std::size_t>(found - titles.begin());
    }
    const auto* position = std::get_if<std::size_t>(&column);
    return position != nullptr ? std::optional{*position} : std::nullopt;
}

Distribution read_measured_times(const Text& text, const TimesLayout& layout,
                                 std::vector<std::string>& warnings) {
    if (layout.may_be_histogram && is_tool_histogram(text.content)) {
        return pmf_of(read_tool_histogram(text, layout, warnings), text.name);
    }
    return TimesTable{text, layout, warnings}.read();
}

}  // namespace cbsim
