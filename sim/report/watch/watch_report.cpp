#include "cbsim/sim/report/watch/watch_report.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace cbsim {
namespace {

struct WatchColumn {
    Table::Column column;
    /// In a narrow terminal the columns go in this order, from 1 to kLastToLeave.
    int leaves;
    bool needs_tracing = false;
};

constexpr int kLastToLeave = 9;

const std::array<WatchColumn, 12> kWatchColumns{{{{"", "thread", true}, 0},
                                                 {{"", "id"}, 8},
                                                 {{"", "reservation", true}, 7},
                                                 {{"", "CPUs", true}, 1},
                                                 {{"", "CPU"}, 2},
                                                 {{"", "budget"}, 9},
                                                 {{"", "jobs"}, 3, true},
                                                 {{"", "longest"}, 6, true},
                                                 {{"", "overruns"}, 0},
                                                 {{"", "throttles"}, 5, true},
                                                 {{"", "wake-up"}, 4, true},
                                                 {{"", "late"}, 10, true}}};

std::string reservation_cell(const Scheduling& scheduling) {
    const auto& reservation = scheduling.reservation;
    if (!reservation) {
        return describe(scheduling);
    }
    return fmt::format(
        "{}/{}{}{}", brief(reservation->runtime),
        reservation->deadline < reservation->period ? brief(reservation->deadline) + '/' : "",
        brief(reservation->period), reservation->reclaim ? "+" : "");
}

std::vector<std::string> row_of(const WatchedThread& thread, const WatchReport& report) {
    const WatchState& state = report.state;
    const auto& counts = thread.counts;
    const bool has_jobs = counts && counts->jobs > 0;
    const bool is_reserved = thread.scheduling.policy == Policy::Deadline;
    const auto number = [](bool is_known, std::uint64_t count) {
        return is_known ? std::to_string(count) : "-";
    };
    const auto budget = thread.budget_used();
    return {
        (thread.task ? report.plan->setup.tasks[*thread.task].name : thread.name) +
            (thread.has_ended ? " (ended)" : ""),
        std::to_string(thread.id),
        reservation_cell(thread.scheduling),
        thread.domain < state.domains.size() ? to_string(state.domains[thread.domain].cpus) : "-",
        thread.used ? fmt::format("{:.1f}%", thread.used->approximate() * 100) : "-",
        budget ? fmt::format("{:.0f}%", *budget * 100) : "-",
        number(counts.has_value(), counts ? counts->jobs : 0),
        has_jobs ? (thread.is_longest_unfinished ? ">" : "") + brief(counts->longest_job) : "-",
        (!counts && thread.overruns() > 0 ? ">=" : "") +
            number(is_reserved || thread.overruns() > 0, thread.overruns()),
        number(counts && is_reserved && state.counts_throttles, counts ? counts->throttles : 0),
        has_jobs && counts->worst_wakeup > 0_ns ? brief(counts->worst_wakeup) : "-",
        number(counts && thread.rule.deadline != kLongestDuration, thread.late())};
}

/// Those that overran or were late come first, then tasks, reservations, and the busiest.
std::vector<const WatchedThread*> in_order(const WatchState& state, bool with_ended) {
    std::vector<const WatchedThread*> threads;
    for (const WatchedThread& thread : state.threads) {
        if (with_ended || !thread.has_ended || thread.has_fault()) {
            threads.push_back(&thread);
        }
    }
    std::ranges::stable_sort(threads, {}, [](const WatchedThread* thread) {
        const bool is_active = thread->used && thread->used->approximate() >= 0.0005;
        return std::tuple{!thread->has_fault(), thread->has_ended, thread->task.value_or(SIZE_MAX),
                          thread->scheduling.policy != Policy::Deadline, !is_active};
    });
    return threads;
}

std::string table_within(std::span<const WatchedThread* const> threads, const WatchReport& report,
                         std::size_t width) {
    constexpr std::size_t kNarrowestName = 8;
    constexpr std::size_t kWiderThanAnyTable = 1000;
    Table table;
    std::vector<int> leaves;
    for (const auto& [column, order, needs_tracing] : kWatchColumns) {
        table.columns.push_back(column);
        leaves.push_back(order);
    }
    for (const WatchedThread* thread : threads) {
        table.rows.push_back(row_of(*thread, report));
    }
    const auto drop = [&](int order) {
        if (const auto column = std::ranges::find(leaves, order) - leaves.begin();
            column < std::ssize(leaves)) {
            leaves.erase(leaves.begin() + column);
            table.columns.erase(table.columns.begin() + column);
            std::ranges::for_each(table.rows, [&](auto& row) { row.erase(row.begin() + column); });
        }
    };
    if (report.state.domains.size() < 2) {
        drop(1);
    }
    for (const WatchColumn& column : kWatchColumns) {
        if (column.needs_tracing && report.state.untraced_because) {
            drop(column.leaves);
        }
    }
    std::size_t needed = width < kWiderThanAnyTable ? width_of(table) : 0;
    for (int order = 1; needed > width && order <= kLastToLeave; ++order) {
        drop(order);
        needed = width_of(table);
    }
    if (needed > width) {
        const std::size_t excess = needed - width;
        const std::size_t name = width_of(Table{{table.columns.front()}, table.rows});
        for (std::vector<std::string>& row : table.rows) {
            row.front() = fitted(row.front(), std::max(name, excess + kNarrowestName) - excess);
        }
    }
    return render(table);
}

std::string domain_lines(const WatchState& state) {
    std::string text;
    for (const auto& [cpus, admitted, limit, is_assumed] : state.domains) {
        text += fmt::format("CPU{} {}: {:.3f} CPUs are reserved, {}.\n", cpus.size() > 1 ? "s" : "",
                            to_string(cpus), admitted,
                            limit ? fmt::format("of {:.3f} that the kernel admits{}", *limit,
                                                is_assumed ? " by default" : "")
                                  : "and admission is off");
    }
    return text;
}

std::vector<std::string> notes_of(const WatchReport& report) {
    const WatchState& state = report.state;
    std::vector<std::string> notes;
    notes.reserve(report.findings.size());
    for (const WatchFinding& finding : report.findings) {
        // That would only repeat the thread's row.
        if (finding.kind != WatchFinding::Kind::Overruns || finding.need ||
            !state.untraced_because) {
            notes.push_back(describe(finding, report));
        }
    }
    if (state.untraced_because) {
        notes.push_back("Only samples were taken, as " + *state.untraced_because +
                        ". They miss rare overruns, and show no job's length or lateness, no "
                        "throttles and no wake-up latency.");
    } else if (!state.counts_throttles) {
        notes.emplace_back(
            "This kernel does not trace its deadline timers, so throttles are not counted.");
    }
    if (state.has_lost_events) {
        notes.emplace_back("The tracer lost events, so some jobs were not counted.");
    }
    return notes;
}

}  // namespace

std::string watch_summary(const WatchReport& report, std::size_t width) {
    constexpr std::size_t kIndent = 2;
    const WatchState& state = report.state;
    std::string text = watch_verdict(report) + "\n\n";
    if (!state.threads.empty()) {
        text += indented(
                    table_within(in_order(state, true), report, std::max(width, kIndent) - kIndent),
                    kIndent) +
                '\n';
    }
    text += domain_lines(state);
    if (state.forgotten_threads > 0) {
        text += fmt::format("{} more have ended, of which {} overran or were late.\n",
                            counted(state.forgotten_threads, "thread"), state.forgotten_with_fault);
    }
    for (const std::string& note : notes_of(report)) {
        text += note + '\n';
    }
    return text;
}

// The notes may take a third of the screen, and the domains a sixth.
std::string watch_screen(const WatchReport& report, std::size_t width, std::size_t height) {
    const auto first_lines = [&](const std::string& text, std::size_t most) {
        std::vector<std::string> lines = wrapped(text, width);
        lines.resize(std::min(lines.size(), most));
        return lines;
    };
    std::vector<std::string> lines = first_lines(watch_verdict(report), 2);
    std::ranges::move(first_lines(domain_lines(report.state), std::max<std::size_t>(height / 6, 1)),
                      std::back_inserter(lines));
    lines.emplace_back();
    std::string all_notes;
    for (const std::string& note : notes_of(report)) {
        all_notes += note + '\n';
    }
    const std::vector<std::string> notes = first_lines(all_notes, height / 3);

    const std::vector<const WatchedThread*> threads = in_order(report.state, false);
    const std::size_t taken = lines.size() + notes.size() + 3;
    const std::size_t shown = std::min(threads.size(), std::max(height, taken + 1) - taken);
    const std::string table = table_within(std::span{threads}.first(shown), report, width);
    for (std::string_view rest = table; !rest.empty();) {
        lines.emplace_back(take_line(rest));
    }
    lines.push_back(shown < threads.size() ? fmt::format("and {} more", threads.size() - shown)
                                           : "");
    std::ranges::copy(notes, std::back_inserter(lines));
    lines.resize(std::max<std::size_t>(height, 2) - 1);
    lines.emplace_back("q quits");
    std::string screen;
    for (const std::string& line : lines) {
        screen += fitted(line, width) + '\n';
    }
    return screen;
}

}  // namespace cbsim
