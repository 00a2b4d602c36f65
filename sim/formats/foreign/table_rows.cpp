#include "cbsim/sim/formats/foreign/table_rows.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace cbsim::table {
namespace {

constexpr std::size_t kMostColumns = 1'000;

std::string joined(std::vector<std::string> labels) {
    constexpr std::size_t kMostLabels = 20;
    if (labels.size() > kMostLabels) {
        labels.resize(kMostLabels);
        labels.emplace_back("...");
    }
    return fmt::format("{}", fmt::join(labels, ", "));
}

}  // namespace

TaskRows::TaskRows(const Text& text, std::vector<Remark>& remarks)
    : text_{text}, remarks_{remarks}, table_{text} {
    find_header();
    take_header();
}

void TaskRows::fail(const std::string& message) const {
    throw InputError{table_.place() + ": " + message};
}

// The first row that titles two times. Failing that, the one with the most known titles can show
// what is missing.
void TaskRows::find_header() {
    constexpr std::size_t kMostTitleRows = 100;
    std::optional<DelimitedText> nearest;
    std::ptrdiff_t most_known = 0;
    for (std::size_t row = 0; row < kMostTitleRows && table_.next(); ++row) {
        if (table_.cells().size() > kMostColumns) {
            fail(fmt::format("this row is past the limit of {} columns", kMostColumns));
        }
        const std::vector<Column> columns = read_columns(table_.as_header().titles);
        const auto known_before = [&](Meaning end) {
            return std::ranges::count_if(columns, [&](const Column& column) {
                return column.meaning && column.meaning < end;
            });
        };
        if (known_before(Meaning::Jitter) >= 2) {
            return;
        }
        if (const auto known = known_before(Meaning::Reclaim);
            known > most_known && 3 * known >= std::ssize(columns)) {
            most_known = known;
            nearest = table_;
        }
    }
    if (!nearest) {
        throw InputError{
            text_.name +
            ":1: is not JSON or XML, and has no row of titles that cbsim knows; a table of tasks "
            "needs a header with columns such as wcet_ms and period_ms"};
    }
    table_ = *nearest;
}

void TaskRows::take_header() {
    header_ = table_.as_header();
    header_place_ = table_.place();
    columns_ = read_columns(header_.titles);
    std::vector<std::string> unknown;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
        const Column& column = columns_[i];
        if (column.meaning && !positions_.emplace(*column.meaning, i).second) {
            fail(fmt::format("columns {} and {} say the same thing; keep one",
                             label_of(positions_[*column.meaning]), label_of(i)));
        }
        if (!column.meaning && !column.title.empty()) {
            unused_[i] = Bearing::None;
            unknown.push_back(label_of(i));
        }
    }
    const std::string candidates =
        unknown.empty() ? "" : " (these titles are not known: " + joined(unknown) + ')';
    if (!has(Meaning::Exec) && !has(Meaning::Runtime)) {
        fail("no column gives an execution time; name one wcet, C or runtime" + candidates);
    }
    if (!has(Meaning::Period) && !has(Meaning::ServerPeriod)) {
        fail("no column gives a period; name one period or T" + candidates);
    }
}

bool TaskRows::next() {
    while (table_.next()) {
        if (skip_comment() || (has_task_ ? skip_total() : read_units()) ||
            std::ranges::all_of(table_.cells(), has_no_value)) {
            continue;
        }
        has_task_ = true;
        read_cells();
        weigh_unused_cells();
        return true;
    }
    if (!has_task_) {
        throw InputError{text_.name + ": has a header and no tasks; add a row for each task"};
    }
    name_unused_columns();
    return false;
}

bool TaskRows::read_units() {
    const std::vector<std::string> cells = table_.cells_under(header_);
    if (!std::ranges::all_of(
            cells, [](const auto& cell) { return is_unit_label(cell) || has_no_value(cell); })) {
        return false;
    }
    for (std::size_t i = 0; i < std::min(cells.size(), columns_.size()); ++i) {
        columns_[i].unit = columns_[i].unit ? columns_[i].unit : unit_of_label(cells[i]);
    }
    return true;
}

// "#3,1,10" may be a task that is switched off, or task number 3.
bool TaskRows::skip_comment() {
    const std::string& first = table_.cells().front();
    if (table_.is_comment() && table_.cells().size() > 1 && looks_numeric(first.substr(1)) &&
        !std::exchange(has_numbered_comment_, true)) {
        remarks_.push_back(
            {.text = table_.place() +
                     ": rows that start with \"#\" are comments; remove it if this is a task",
             .assumption = "that rows such as " + in_quotes(first) +
                           " are comments (remove the \"#\" of a task)"});
    }
    return table_.is_comment();
}

bool TaskRows::skip_total() {
    const std::string first = lower_case(table_.cells().front());
    const bool is_total = first == "total" || first == "totals" || first == "sum";
    if (is_total) {
        remarks_.push_back({table_.place() + ": this row is taken for a total, and left out"});
    }
    return is_total;
}

// A stray separator moves every later cell to the right. Cells past the header are safe to leave
// out only if they show that this did not happen.
void TaskRows::read_cells() {
    cells_ = table_.cells_under(header_);
    for (std::size_t i = 0; i < cells_.size(); ++i) {
        const bool is_past_header = i >= columns_.size();
        if (starts_comment(cells_[i]) && !looks_numeric(cells_[i].substr(1)) &&
            (is_past_header || (columns_[i].meaning && columns_[i].meaning != Meaning::Name))) {
            cells_.resize(i);
        }
    }
    const std::size_t width = columns_.size();
    if (cells_.size() <= width) {
        return;
    }
    const bool ends_in_text = !columns_.back().meaning ||
                              columns_.back().meaning == Meaning::Name ||
                              columns_.back().meaning == Meaning::Policy;
    if (cells_.size() > kMostColumns || looks_numeric(cells_[width]) ||
        (ends_in_text && looks_numeric(cells_[width - 1]) && !has_no_value(cells_[width]))) {
        fail(
            fmt::format("this row has {} cells, and the header has {}; look for a stray separator "
                        "or a decimal comma",
                        cells_.size(), width));
    }
}

std::optional<std::string> TaskRows::cell(Meaning meaning) const {
    const auto found = positions_.find(meaning);
    if (found == positions_.end() || found->second >= cells_.size()) {
        return std::nullopt;
    }
    const std::string& text = cells_[found->second];
    // A task may be called "null" or "NA".
    const bool is_word =
        meaning == Meaning::Name && !text.empty() && text.find_first_of("-/") == std::string::npos;
    return has_no_value(text) && !is_word ? std::nullopt : std::optional{text};
}

std::string TaskRows::label_of(std::size_t position) const {
    return position < columns_.size() && !columns_[position].title.empty()
               ? in_quotes(columns_[position].title)
               : fmt::format("{} (no title)", position + 1);
}

void TaskRows::weigh_unused_cells() {
    for (std::size_t i = 0; i < cells_.size(); ++i) {
        const Column column = i < columns_.size() ? columns_[i] : Column{};
        if (column.meaning || has_no_value(cells_[i]) || unused_[i] == Bearing::OnSchedule) {
            continue;
        }
        // Spreadsheets and data frames number their rows in a first column with no title.
        const bool numbers_rows = i == 0 && (column.title.empty() || column.title == "#");
        unused_[i] =
            std::max(unused_[i], numbers_rows ? Bearing::None : bearing_of(column, cells_[i]));
        if (unused_[i] == Bearing::OnSchedule) {
            remarks_.push_back(
                {fmt::format("{}: column {} may bear on the schedule, and is left out, so nothing "
                             "is guaranteed; rename it to a column that is read, remove it, or "
                             "state it in the scenario that `cbsim convert` writes",
                             table_.place(), label_of(i)),
                 "", Remark::Weight::Omission});
        }
    }
}

void TaskRows::name_unused_columns() {
    std::vector<std::string> all;
    std::vector<std::string> unknown;
    for (const auto& [position, bearing] : unused_) {
        all.push_back(label_of(position));
        if (bearing == Bearing::Unknown) {
            unknown.push_back(all.back());
        }
    }
    if (all.empty()) {
        return;
    }
    Remark remark{header_place_ + ": these columns are not used: " + joined(all)};
    if (!unknown.empty()) {
        remark.assumption = fmt::format(
            fmt::runtime(unknown.size() == 1
                             ? "that the unused column {} does not matter (rename or remove it)"
                             : "that the unused columns {} do not matter (rename or remove them)"),
            joined(unknown));
    }
    remarks_.push_back(std::move(remark));
}

}  // namespace cbsim::table
