// A table with a task to a row, as spreadsheets save it.

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/foreign/table_priorities.hpp"
#include "cbsim/sim/formats/foreign/table_rows.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace cbsim::table {
namespace {

/// "SCHED_FIFO" gives "fifo".
std::string policy_word(std::string_view cell) {
    const std::string word = lower_case(cell);
    return word.substr(word.starts_with("sched_") ? 6 : 0);
}

/// Also as `ps` abbreviates it, and by its number in sched_setattr(2).
Policy parse_policy(std::string_view cell) {
    const std::string word = policy_word(cell);
    for (const auto& [policy, aliases] :
         {std::pair{Policy::Other, "normal batch idle ts b idl 0 3 5"},
          {Policy::Fifo, "ff fp 1"},
          {Policy::RoundRobin, "2"},
          {Policy::Deadline, "dl dln cbs 6"}}) {
        if (std::ranges::count(split(aliases, " "), word) > 0) {
            return policy;
        }
    }
    return parse_name<Policy>(word);
}

class TableReader {
public:
    TableReader(const Text& text, const ReadOptions& options)
        : text_{text}, options_{options}, rows_{text, imported_.remarks} {}

    Imported read() && {
        if (rows_.has(Meaning::BestCase) && !options_.uses_best_case) {
            imported_.remarks.push_back({fmt::format(
                "{}: every job takes its worst case; --best-case uses column {} too",
                rows_.table().place(), in_quotes(rows_.column(Meaning::BestCase).title))});
        }
        Json tasks = Json::array();
        for (; rows_.next(); ++tasks_) {
            if (tasks_ == kMaxTasks) {
                rows_.fail(fmt::format("this row is past the limit of {} tasks", kMaxTasks));
            }
            tasks.push(on_line(read_row(), rows_.table().line()));
        }
        if (assumes_policy_) {
            imported_.remarks.push_back(
                {.unless_set = "policy",
                 .assumption =
                     fmt::format("policy deadline{} (--set policy=rm, dm or edf changes that)",
                                 rows_.has(Meaning::Policy) ? " where a row names none" : "")});
        }
        imported_.root = Json::object().node();
        set_priorities(imported_.root.set("tasks", std::move(tasks).node()), std::move(priorities_),
                       options_.lower_is_more_urgent, text_.name, imported_.remarks);
        if (cpus_ > 0) {
            const bool has_pins = has_numbered_cpus_ || !named_cpus_.empty();
            imported_.root.set(
                "platform",
                Json::object({{"mode", has_pins ? "partitioned" : "global"}, {"cpus", cpus_}})
                    .node());
            imported_.remarks.push_back(remark_on_cpus(text_.name, cpus_, "its CPU column"));
        }
        return std::move(imported_);
    }

private:
    /// Calls `parse` if the cell has a value, and places any error in its row and column.
    template <class Parse>
    auto parsed(Meaning meaning, Parse parse) const {
        const auto text = rows_.cell(meaning);
        const auto convert = [&] {
            try {
                return parse(*text);
            } catch (const InputError& error) {
                rows_.fail(printable(rows_.column(meaning).title) + ": " + error.what());
            }
        };
        return text ? std::optional{convert()} : std::nullopt;
    }

    [[nodiscard]] std::optional<Duration> time(Meaning meaning) const {
        // chrt and rt-app give 0 for a part of a reservation that is not set.
        const bool is_of_reservation =
            meaning >= Meaning::Runtime && meaning <= Meaning::ServerDeadline;
        const auto value = parsed(meaning, [&](const std::string& cell) {
            const std::string text = rows_.table().with_decimal_point(cell);
            const Column& column = rows_.column(meaning);
            const auto unit = column.unit ? column.unit : options_.time_unit;
            if (!unit && text.find_first_not_of("0123456789.") == std::string::npos &&
                parse_real(text) != 0) {
                throw InputError{fmt::format(
                    "{} has no unit; put one in the header, as in {}_ms, or pass --time-unit ms",
                    text, printable(column.title))};
            }
            return meaning < Meaning::Runtime ? parse_positive_duration(text, unit.value_or(1_ns))
                                              : parse_duration(text, unit.value_or(1_ns));
        });
        return is_of_reservation && value == 0_ns ? std::nullopt : value;
    }

    [[nodiscard]] Duration required_time(Meaning first, Meaning second, const char* what) const {
        const auto value = time(rows_.cell(first) ? first : second);
        if (!value) {
            rows_.fail(fmt::format("this row has no {}; fill it in", what));
        }
        return *value;
    }

    [[nodiscard]] std::optional<std::uint64_t> count(Meaning meaning, std::size_t least,
                                                     std::size_t most) const {
        return parsed(meaning, [&](const std::string& text) {
            return parse_count(rows_.table().with_decimal_point(text), least, most);
        });
    }

    [[nodiscard]] bool names_cpus(Meaning meaning) const {
        return std::ranges::count(words("-1", "any", "all", "*"),
                                  lower_case(rows_.cell(meaning).value_or("any"))) == 0;
    }

    std::optional<std::uint64_t> read_cpu() {
        if (!names_cpus(Meaning::Cpu)) {
            return std::nullopt;
        }
        const std::string text = *rows_.cell(Meaning::Cpu);
        has_numbered_cpus_ |= looks_numeric(text);
        if (has_numbered_cpus_ && (!named_cpus_.empty() || !looks_numeric(text))) {
            rows_.fail("some CPUs are named and some numbered; keep one kind");
        }
        const std::uint64_t cpu = has_numbered_cpus_
                                      ? *count(Meaning::Cpu, 0, kMaxCpus - 1)
                                      : named_cpus_.emplace(text, named_cpus_.size()).first->second;
        cpus_ = std::max(cpus_, static_cast<std::size_t>(cpu) + 1);
        return cpu;
    }

    // "0-3", "0 2", or as in rt-app "[0, 2]".
    std::optional<std::string> read_cpu_mask() {
        if (!names_cpus(Meaning::CpuList)) {
            return std::nullopt;
        }
        const CpuList cpus = *parsed(Meaning::CpuList, [](std::string text) {
            std::ranges::replace_if(
                text, [](char c) { return c == '[' || c == ']' || c == ' ' || c == ';'; }, ',');
            return parse_cpu_list(text);
        });
        if (cpus.empty()) {
            return std::nullopt;
        }
        cpus_ = std::max(cpus_, index_of(cpus.back()) + 1);
        return to_string(cpus);
    }

    [[nodiscard]] Json read_exec() const {
        const std::string worst =
            to_string(required_time(Meaning::Exec, Meaning::Runtime, "execution time"));
        const auto best = options_.uses_best_case ? time(Meaning::BestCase) : std::nullopt;
        return best ? Json::object(
                          {{"uniform", std::vector{to_string(std::max(*best, 1_ns)), worst}}})
                    : Json{worst};
    }

    std::optional<Policy> read_policy() {
        if (!has_idle_ &&
            std::ranges::count(words("idle", "idl", "5"),
                               policy_word(rows_.cell(Meaning::Policy).value_or(""))) > 0) {
            has_idle_ = true;
            imported_.remarks.push_back(
                {fmt::format("{}: {}", rows_.table().place(), kIdleIsOther)});
        }
        return parsed(Meaning::Policy, parse_policy);
    }

    Json read_row() {
        const Duration period = required_time(Meaning::Period, Meaning::ServerPeriod, "period");
        // A reservation's deadline is the job's too, if the two have the same period.
        const bool is_in_step = time(Meaning::ServerPeriod).value_or(period) == period;
        const auto deadline =
            time(rows_.cell(Meaning::Deadline) || !is_in_step ? Meaning::Deadline
                                                              : Meaning::ServerDeadline);
        const auto policy = read_policy();
        const auto reservation = read_reservation(period, deadline);
        assumes_policy_ = assumes_policy_ || (!policy && !reservation);
        if (const auto priority = rows_.cell(Meaning::Priority)) {
            priorities_.push_back({tasks_, rows_.table().with_decimal_point(*priority),
                                   deadline.value_or(period), policy});
        }
        Json task = Json::object({{"period", to_string(period)}, {"exec", read_exec()}});
        for (const auto& [key, value] : {std::pair{"deadline", deadline},
                                         {"offset", time(Meaning::Offset)},
                                         {"jitter", time(Meaning::Jitter)}}) {
            if (value) {
                task.set(key, to_string(*value));
            }
        }
        if (policy) {
            task.set("policy", name_of(*policy));
        }
        task.set_if("name", rows_.cell(Meaning::Name))
            .set_if("cpu", read_cpu())
            .set_if("cpus", read_cpu_mask())
            .set_if("count", count(Meaning::Count, 1, kMaxTasks))
            .set_if("reservation", reservation);
        return task;
    }

    // Where the table has one period and one deadline, they are the reservation's too.
    [[nodiscard]] std::optional<Json> read_reservation(Duration period,
                                                       std::optional<Duration> deadline) const {
        const auto runtime = time(Meaning::Runtime);
        const auto stated_deadline = time(Meaning::ServerDeadline);
        const bool reclaims = parsed(Meaning::Reclaim, parse_switch).value_or(false);
        const bool has_two_periods = rows_.cell(Meaning::Period) && time(Meaning::ServerPeriod);
        if (!runtime && !stated_deadline && !reclaims && !has_two_periods) {
            return std::nullopt;
        }
        const Duration own_period = time(Meaning::ServerPeriod).value_or(period);
        const Duration usual =
            own_period == period ? std::min(deadline.value_or(period), period) : own_period;
        Json reservation = Json::object({{"period", to_string(own_period)},
                                         {"deadline", to_string(stated_deadline.value_or(usual))},
                                         {"reclaim", reclaims}});
        return runtime ? reservation.set("runtime", to_string(*runtime)) : reservation;
    }

    const Text& text_;
    const ReadOptions& options_;
    Imported imported_;
    TaskRows rows_;
    std::vector<TablePriority> priorities_;
    /// CPUs that are named and not numbered, in the order of their first rows.
    std::map<std::string, std::size_t> named_cpus_;
    bool has_numbered_cpus_ = false;
    bool assumes_policy_ = false;
    bool has_idle_ = false;
    /// 0 if no row names a CPU.
    std::size_t cpus_ = 0;
    std::size_t tasks_ = 0;
};

}  // namespace
}  // namespace cbsim::table

cbsim::Imported cbsim::import_table(const Text& text, const ReadOptions& options) {
    return table::TableReader{text, options}.read();
}
