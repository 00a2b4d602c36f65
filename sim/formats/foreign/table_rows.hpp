#pragma once

#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/foreign/table_columns.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"

#include <map>

namespace cbsim::table {

/// The rows of a table that state tasks, with their cells by meaning. It says what it leaves out.
class TaskRows {
public:
    /// Finds the header. Both arguments must outlive it.
    TaskRows(const Text& text, std::vector<Remark>& remarks);

    /// Moves to the next task's row. After the last it names the unused columns, and returns false.
    bool next();

    [[nodiscard]] bool has(Meaning meaning) const { return positions_.contains(meaning); }
    [[nodiscard]] const Column& column(Meaning meaning) const {
        return columns_[positions_.at(meaning)];
    }
    /// Empty if there is no such column, or no value in its cell.
    [[nodiscard]] std::optional<std::string> cell(Meaning meaning) const;
    [[nodiscard]] const DelimitedText& table() const { return table_; }

    [[noreturn]] void fail(const std::string& message) const;

private:
    void find_header();
    void take_header();
    void read_cells();
    bool read_units();
    bool skip_comment();
    bool skip_total();
    void weigh_unused_cells();
    void name_unused_columns();
    [[nodiscard]] std::string label_of(std::size_t position) const;

    const Text& text_;
    std::vector<Remark>& remarks_;
    DelimitedText table_;
    TableHeader header_;
    std::string header_place_;
    std::vector<Column> columns_;
    std::map<Meaning, std::size_t> positions_;
    std::vector<std::string> cells_;
    /// By position: the weightiest of the cells of each column that is not read.
    std::map<std::size_t, Bearing> unused_;
    bool has_task_ = false;
    bool has_numbered_comment_ = false;
};

}  // namespace cbsim::table
