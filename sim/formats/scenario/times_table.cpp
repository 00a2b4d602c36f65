#include "cbsim/sim/formats/scenario/times_table.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace cbsim {
namespace {

class TimesColumns {
public:
    explicit TimesColumns(std::string file) : file_{std::move(file)} {}

    // NOLINTNEXTLINE(misc-no-recursion): a document's depth is bounded.
    void take_lists(JsonNode& node, const std::string& task) {
        constexpr std::size_t kLongestInline = 16;
        JsonNode* const trace = node.find("trace");
        JsonNode* const values = trace != nullptr ? trace->find("values") : nullptr;
        if (values != nullptr && values->children.size() > kLongestInline) {
            const std::string title = unused_title(node.key + " of " + task);
            columns_.push_back({title, std::move(values->children)});
            node.set("trace",
                     Json::object({{"file", file_}, {"column", title}, {"counts", false}}).node());
            return;
        }
        for (JsonNode& child : node.children) {
            take_lists(child, task);
        }
    }

    [[nodiscard]] std::string csv() const {
        std::string text;
        std::size_t rows = 0;
        for (const Column& column : columns_) {
            text += csv_cell(column.title + " (ns)") + (&column == &columns_.back() ? '\n' : ',');
            rows = std::max(rows, column.times.size());
        }
        for (std::size_t row = 0; row < rows; ++row) {
            for (const Column& column : columns_) {
                if (row < column.times.size()) {
                    text += std::to_string(parse_duration(column.times[row].text).ns());
                }
                text += &column == &columns_.back() ? '\n' : ',';
            }
        }
        return text;
    }

private:
    struct Column {
        std::string title;
        std::vector<JsonNode> times;
    };

    // A reader guesses the table's separator from its first line, and ignores letter case.
    std::string unused_title(std::string wanted) {
        std::ranges::replace_if(
            wanted,
            [](char letter) {
                return std::string_view{",;|\t\"\n\r"}.find(letter) != std::string_view::npos;
            },
            '_');
        std::string title{trimmed(wanted)};
        for (int copy = 2; !titles_.insert(lower_case(title)).second; ++copy) {
            title = fmt::format("{} #{}", wanted, copy);
        }
        return title;
    }

    std::string file_;
    std::vector<Column> columns_;
    std::set<std::string> titles_;
};

}  // namespace

ScenarioAndTable with_times_table(Json scenario, const std::string& table_name) {
    JsonNode root = std::move(scenario).node();
    TimesColumns columns{table_name};
    for (JsonNode& task : root.find("tasks")->children) {
        columns.take_lists(task, std::string{task.find("name")->text});
    }
    return {std::move(root), columns.csv()};
}

}  // namespace cbsim
