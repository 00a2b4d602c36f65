// A table with a task to a row, as spreadsheets save it.

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/foreign/table_priorities.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <set>

namespace cbsim {
namespace {

// The times come first.
enum class Meaning : std::uint8_t {
    Exec,
    Period,
    Deadline,
    Offset,
    Runtime,
    ServerPeriod,
    ServerDeadline,
    Jitter,
    BestCase,
    Name,
    Id,
    Policy,
    Priority,
    Cpu,
    Count,
};

// In the order of Meaning, in lower case, without spaces or punctuation.
constexpr auto kTitles = words(
    "c ci e wcet exec exectime execution executiontime worstcaseexecutiontime cost computation "
    "computationtime",
    "t ti period interarrival mininterarrival", "d di deadline relativedeadline",
    "o offset phase release releasetime arrival arrivaltime start",
    "q qi runtime budget dlruntime schedruntime",
    "p pi dlperiod schedperiod serverperiod reservationperiod",
    "dldeadline scheddeadline serverdeadline reservationdeadline",
    "j ji jitter releasejitter activationjitter maxjitter",
    "bcet bc bestcase bestcaseexecutiontime cmin minexec", "name task taskname thread", "id taskid",
    "policy", "priority prio pri prty",
    "cpu core pe processor proc cpuid coreid peid processorid partition", "count instances");

struct TableColumn {
    std::string title;
    std::optional<Meaning> meaning;
    std::optional<Duration> unit;
};

std::string plain_title(std::string_view title) {
    std::string plain = lower_case(title);
    std::erase_if(plain, [](char c) { return c == ' ' || c == '_' || c == '-' || c == '#'; });
    return plain;
}

/// For a column that is not read.
bool bears_on_schedule(std::string_view title) {
    constexpr auto kParts =
        words("block", "suspen", "resource", "section", "lock", "mutex", "semaphore", "preced",
              "predecessor", "successor", "depend", "after", "preempt", "overhead", "affinity",
              "jitter", "cpu", "core", "component", "speed", "threshold");
    const std::string plain = plain_title(title.substr(0, title.find_first_of("([/")));
    return std::ranges::count(words("b", "bi", "bms", "bus", "cs", "np"), plain) > 0 ||
           (plain.find("util") == std::string::npos &&
            std::ranges::any_of(kParts, [&](std::string_view part) {
                return plain.find(part) != std::string::npos;
            }));
}

std::string with_plain_brackets(std::string title) {
    for (const auto& [wide, plain] :
         {std::pair{"（", "("}, {"）", ")"}, {"［", "["}, {"］", "]"}, {"【", "["}, {"】", "]"}}) {
        for (std::size_t at = 0; (at = title.find(wide)) != std::string::npos;) {
            title.replace(at, std::strlen(wide), plain);
        }
    }
    return title;
}

std::optional<Meaning> meaning_of(std::string_view title) {
    const std::string plain = plain_title(title);
    for (std::size_t i = 0; i < kTitles.size(); ++i) {
        if (std::ranges::count(split(kTitles[i], " "), plain) > 0) {
            return id_at<Meaning>(i);
        }
    }
    return std::nullopt;
}

// "wcet_us", "period (ms)", "T [s]", "C/ms".
TableColumn read_column(const std::string& written) {
    const std::string title = with_plain_brackets(written);
    const std::size_t cut = title.find_last_of(" _-/([");
    if (const auto meaning = meaning_of(title); meaning || cut == std::string::npos) {
        return {title, meaning};
    }
    const bool in_brackets = title[cut] == '(' || title[cut] == '[';
    const auto unit = unit_of_label(title.substr(in_brackets ? cut : cut + 1));
    const auto meaning = meaning_of(title.substr(0, cut));
    // "Period (T)" says the same thing twice.
    const bool is_alias = in_brackets && !unit && title.size() >= cut + 2 &&
                          meaning_of(title.substr(cut + 1, title.size() - cut - 2));
    return {title, unit || is_alias ? meaning : std::nullopt, unit};
}

class TableReader {
public:
    TableReader(const Text& text, const ReadOptions& options)
        : text_{text}, table_{text}, options_{options} {}

    Imported read() && {
        find_header();
        Json tasks = Json::array();
        while (table_.next()) {
            const std::size_t count = tasks.node().children.size();
            if (table_.is_comment() || (count == 0 ? read_units() : skip_total())) {
                continue;
            }
            if (count == kMaxTasks) {
                fail(fmt::format("this row is past the limit of {} tasks", kMaxTasks));
            }
            tasks.push(on_line(read_row(), table_.line()));
        }
        if (tasks.node().children.empty()) {
            throw InputError{text_.name + ": has a header and no tasks; give one a row"};
        }
        imported_.root = Json::object().node();
        JsonNode& rows = imported_.root.set("tasks", std::move(tasks).node());
        set_priorities(rows, priorities_, options_.lower_is_more_urgent, text_.name,
                       imported_.remarks);
        if (has_numbered_cpus_ || !named_cpus_.empty()) {
            imported_.root.set("platform",
                               Json::object({{"mode", "partitioned"}, {"cpus", cpus_}}).node());
            imported_.remarks.push_back(
                {fmt::format("{}: assuming {}, from its CPU column; --cpus changes that",
                             text_.name, counted(cpus_, "CPU")),
                 "cpus"});
        }
        return std::move(imported_);
    }

private:
    [[noreturn]] void fail(const std::string& message) const {
        throw InputError{table_.place() + ": " + message};
    }
    [[nodiscard]] bool has(Meaning meaning) const { return positions_.contains(meaning); }

    void find_header() {
        constexpr std::size_t kMostTitleRows = 100;
        constexpr std::size_t kMostColumns = 1'000;
        for (std::size_t row = 0; row < kMostTitleRows && table_.next(); ++row) {
            if (table_.cells().size() > kMostColumns) {
                fail(fmt::format("this row is past the limit of {} columns", kMostColumns));
            }
            columns_.clear();
            std::ranges::transform(table_.cells(), std::back_inserter(columns_), read_column);
            const auto is_time = [](const TableColumn& column) {
                return column.meaning && column.meaning < Meaning::Jitter;
            };
            if (std::ranges::count_if(columns_, is_time) >= 2) {
                return read_header();
            }
        }
        throw InputError{text_.name +
                         ":1: is not JSON, XML or a table of tasks; a table needs a header with "
                         "columns such as wcet_ms and period_ms"};
    }

    void read_header() {
        std::string unknown;
        for (std::size_t i = 0; i < columns_.size(); ++i) {
            const TableColumn& column = columns_[i];
            if (column.meaning && !positions_.emplace(*column.meaning, i).second) {
                fail(fmt::format("columns {} and {} say the same thing; keep one",
                                 in_quotes(columns_[positions_[*column.meaning]].title),
                                 in_quotes(column.title)));
            }
            if (!column.meaning && !column.title.empty()) {
                unknown += (unknown.empty() ? "" : ", ") + in_quotes(column.title);
            }
        }
        if (!has(Meaning::Exec) && !has(Meaning::Runtime)) {
            fail("no column gives an execution time; name one wcet, C or runtime");
        }
        if (!has(Meaning::Period) && !has(Meaning::ServerPeriod)) {
            fail("no column gives a period; name one period or T");
        }
        if (has(Meaning::BestCase) && !options_.uses_best_case) {
            imported_.remarks.push_back(
                {table_.place() +
                 ": every job takes its worst case; --best-case draws from the range"});
        }
        if (!unknown.empty()) {
            imported_.remarks.push_back(
                {table_.place() + ": these columns are not used: " + unknown});
        }
    }

    bool read_units() {
        const std::vector<std::string>& cells = table_.cells();
        if (!std::ranges::all_of(cells, [](const auto& cell) { return is_unit_label(cell); })) {
            return false;
        }
        for (std::size_t i = 0; i < std::min(cells.size(), columns_.size()); ++i) {
            columns_[i].unit = columns_[i].unit ? columns_[i].unit : unit_of_label(cells[i]);
        }
        return true;
    }

    bool skip_total() {
        const std::string first = lower_case(table_.cells().front());
        const bool is_total = first == "total" || first == "totals" || first == "sum";
        if (is_total) {
            imported_.remarks.push_back(
                {table_.place() + ": this row is taken for a total, and left out"});
        }
        return is_total;
    }

    /// Empty if there is no such column, or nothing in its cell.
    [[nodiscard]] std::optional<std::string> cell(Meaning meaning) const {
        const auto found = positions_.find(meaning);
        if (found == positions_.end() || found->second >= table_.cells().size()) {
            return std::nullopt;
        }
        const std::string& text = table_.cells()[found->second];
        return text.empty() || text == "-" ? std::nullopt : std::optional{text};
    }

    template <class Parse>
    auto parsed(Meaning meaning, Parse parse) const {
        const auto text = cell(meaning);
        const auto convert = [&] {
            const TableColumn& column = columns_[positions_.at(meaning)];
            try {
                return parse(table_.with_decimal_point(*text), column);
            } catch (const InputError& error) {
                fail(printable(column.title) + ": " + error.what());
            }
        };
        return text ? std::optional{convert()} : std::nullopt;
    }

    [[nodiscard]] std::optional<std::string> time(Meaning meaning) const {
        return parsed(meaning, [&](const std::string& text, const TableColumn& column) {
            const auto unit = column.unit ? column.unit : options_.time_unit;
            if (!unit && text.find_first_not_of("0123456789.") == std::string::npos &&
                parse_real(text) != 0) {
                throw InputError{fmt::format(
                    "{} has no unit; put one in the header, as in {}_ms, or pass --time-unit ms",
                    text, printable(column.title))};
            }
            return to_string(meaning == Meaning::Offset || meaning >= Meaning::Jitter
                                 ? parse_duration(text, unit.value_or(1_ns))
                                 : parse_positive_duration(text, unit.value_or(1_ns)));
        });
    }

    [[nodiscard]] std::optional<std::uint64_t> count(Meaning meaning, std::size_t most) const {
        return parsed(meaning, [&](const std::string& text, const TableColumn& /*column*/) {
            return parse_count(text, 0, most);
        });
    }

    std::optional<std::uint64_t> read_cpu() {
        const auto text = cell(Meaning::Cpu);
        if (!text || text == "-1") {
            return std::nullopt;
        }
        has_numbered_cpus_ |= looks_numeric(*text);
        if (has_numbered_cpus_ && (!named_cpus_.empty() || !looks_numeric(*text))) {
            fail("some CPUs are named and some numbered; keep one kind");
        }
        return has_numbered_cpus_ ? count(Meaning::Cpu, kMaxCpus - 1)
                                  : named_cpus_.emplace(*text, named_cpus_.size()).first->second;
    }

    [[nodiscard]] Json read_exec(const std::string& worst) const {
        const auto best = options_.uses_best_case ? time(Meaning::BestCase) : std::nullopt;
        return best ? Json::object(
                          {{"uniform",
                            std::vector{to_string(std::max(parse_duration(*best), 1_ns)), worst}}})
                    : Json{worst};
    }

    void note_omissions() {
        const std::vector<std::string>& cells = table_.cells();
        for (std::size_t i = 0; i < std::min(cells.size(), columns_.size()); ++i) {
            if (!columns_[i].meaning && cells[i].find_first_not_of("0.,-") != std::string::npos &&
                !omitted_.contains(i) && bears_on_schedule(columns_[i].title)) {
                omitted_.insert(i);
                imported_.remarks.push_back(
                    {fmt::format("{}: column {} bears on the schedule, and is left out; `cbsim "
                                 "convert` writes a scenario in which to state it",
                                 table_.place(), in_quotes(columns_[i].title)),
                     "", Remark::Weight::Omission});
            }
        }
    }

    Json read_row() {
        const std::vector<std::string>& cells = table_.cells();
        if (cells.size() > columns_.size() && !cells.back().empty()) {
            fail(
                fmt::format("this row has {} cells, and the header has {}; look for a stray "
                            "separator or a decimal comma",
                            cells.size(), columns_.size()));
        }
        const auto either = [&](Meaning first, Meaning second, const char* what) {
            const auto value = time(cell(first) ? first : second);
            if (!value) {
                fail(fmt::format("this row has no {}; fill it in", what));
            }
            return *value;
        };
        const std::string period = either(Meaning::Period, Meaning::ServerPeriod, "period");
        const auto deadline = time(Meaning::Deadline);
        const auto cpu = read_cpu();
        note_omissions();
        if (const auto priority = cell(Meaning::Priority)) {
            priorities_.push_back({rows_, table_.with_decimal_point(*priority),
                                   parse_duration(deadline.value_or(period))});
        }
        ++rows_;
        cpus_ = std::max<std::size_t>(cpus_, cpu.value_or(0) + 1);
        Json task = Json::object(
            {{"period", period},
             {"exec", read_exec(either(Meaning::Exec, Meaning::Runtime, "execution time"))}});
        task.set_if("name", cell(has(Meaning::Name) ? Meaning::Name : Meaning::Id))
            .set_if("deadline", deadline ? deadline : time(Meaning::ServerDeadline))
            .set_if("offset", time(Meaning::Offset))
            .set_if("jitter", time(Meaning::Jitter))
            .set_if("cpu", cpu)
            .set_if("count", count(Meaning::Count, kMaxTasks));
        if (const auto policy = cell(Meaning::Policy)) {
            const std::string word = lower_case(*policy);
            task.set("policy", word.substr(word.starts_with("sched_") ? 6 : 0));
        }
        if (cell(Meaning::Runtime)) {
            task.set("reservation", read_reservation(period, deadline));
        }
        return task;
    }

    // Where the table has one period and one deadline, they are the reservation's too.
    [[nodiscard]] Json read_reservation(const std::string& period,
                                        const std::optional<std::string>& deadline) const {
        const std::string own_period = time(Meaning::ServerPeriod).value_or(period);
        const bool shares_deadline =
            deadline && own_period == period && parse_duration(*deadline) < parse_duration(period);
        const std::string usual = shares_deadline ? *deadline : own_period;
        return Json::object({{"runtime", time(Meaning::Runtime)},
                             {"period", own_period},
                             {"deadline", time(Meaning::ServerDeadline).value_or(usual)}});
    }

    const Text& text_;
    DelimitedText table_;
    const ReadOptions& options_;
    std::vector<TablePriority> priorities_;
    /// CPUs that are named and not numbered, in the order of their first rows.
    std::map<std::string, std::size_t> named_cpus_;
    bool has_numbered_cpus_ = false;
    std::set<std::size_t> omitted_;
    std::vector<TableColumn> columns_;
    std::map<Meaning, std::size_t> positions_;
    std::size_t cpus_ = 1;
    std::size_t rows_ = 0;
    Imported imported_;
};

}  // namespace

Imported import_table(const Text& text, const ReadOptions& options) {
    return TableReader{text, options}.read();
}

}  // namespace cbsim
