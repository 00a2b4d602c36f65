#include "cbsim/sim/report/run_report.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/observe/cpu_loads.hpp"
#include "cbsim/sim/observe/timeline.hpp"
#include "cbsim/sim/report/response_chart.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cbsim {
namespace {

constexpr std::size_t kMostCpuLines = 16;

double share_of_run(Duration time, const Summary& summary) {
    return Bandwidth{time, std::max(summary.elapsed, 1_ns)}.approximate();
}

std::vector<std::string> measured_cells(const TaskSummary& task, std::optional<double> reserved,
                                        const Summary& summary) {
    return {std::to_string(task.released),
            std::to_string(task.misses),
            brief(task.throttles),
            brief(figure_of(task.response, &Responses::mean)),
            brief(figure_of(task.response, &Responses::p99)),
            brief(figure_of(task.response, &Responses::max)),
            brief(task.max_tardiness),
            brief(task.preemptions),
            brief(task.migrations),
            reserved ? percent(*reserved) : "-",
            task.cpu_time ? percent(share_of_run(*task.cpu_time, summary)) : "-"};
}

template <class Test>
std::vector<std::string> names_where(const Setup& setup, const Summary& summary, Test test) {
    std::vector<std::string> names;
    for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
        if (test(summary.tasks[task])) {
            names.push_back(printable(setup.tasks[task].name));
        }
    }
    return names;
}

std::string load_lines(const Setup& setup, const std::vector<CpuLoad>& loads) {
    constexpr long kBarWidth = 20;
    constexpr std::size_t kPerLine = 8;
    const std::size_t cpus = loads.size();
    std::vector<std::vector<std::string>> residents(setup.platform.cpus);
    for (const PlacedTask& task :
         setup.domains.size() > 1 ? setup.tasks : std::vector<PlacedTask>{}) {
        residents[index_of(setup.domains[index_of(task.domain)].front())].push_back(
            printable(task.name));
    }
    std::string text;
    for (std::size_t cpu = 0; cpu < cpus; ++cpu) {
        const double load = loads[cpu].share.approximate();
        if (cpus > kMostCpuLines) {
            const std::size_t last = std::min(cpu / kPerLine * kPerLine + kPerLine, cpus) - 1;
            text += cpu % kPerLine == 0
                        ? fmt::format("{:<15}", fmt::format("CPUs {}-{}", cpu, last))
                        : "";
            text += fmt::format("{:>7}{}", percent(load), cpu == last ? "\n" : "");
            continue;
        }
        text += fmt::format("CPU {:<3}", cpu);
        for (long cell = 0; cell < kBarWidth; ++cell) {
            text += cell < std::lround(load * kBarWidth) ? "█" : "·";
        }
        text += fmt::format("{:>7}{}\n", percent(load),
                            residents[cpu].empty() ? "" : "  " + listed(residents[cpu]));
    }
    return text;
}

Document::Block load_block(const std::vector<CpuLoad>& loads) {
    constexpr std::size_t kMostInWords = 4;
    Chart chart{.title = "CPU load",
                .x_label = "CPU",
                .y_label = "% busy",
                .series = {{}},
                .has_bars = true};
    std::vector<std::string> shares;
    for (const CpuLoad& load : loads) {
        shares.push_back(percent(load.share.approximate()));
        chart.series.front().points.push_back(
            {static_cast<double>(index_of(load.cpu)), load.share.approximate() * 100});
    }
    return loads.size() > kMostInWords ? Document::Block{chart}
                                       : fmt::format("CPU load: {}", fmt::join(shares, ", "));
}

std::string run_title(const Plan& plan, const Summary& summary) {
    const Setup& setup = plan.setup;
    const std::string length = summary.interrupted
                                   ? fmt::format("interrupted at {} of {}", brief(summary.elapsed),
                                                 to_string(setup.duration))
                                   : to_string(setup.duration);
    return fmt::format("{}: {}, {}{}", printable(setup.name), describe(setup), length,
                       assuming_clause(plan.scenario));
}

Table task_table(const Setup& setup, const Summary& summary,
                 const std::vector<std::size_t>& shown) {
    Table table{{{"", "task", true},
                 {"", "policy", true},
                 {"", "jobs"},
                 {"", "misses"},
                 {"", "throttles"},
                 {"response", "mean"},
                 {"response", "p99"},
                 {"response", "max"},
                 {"max", "tardiness"},
                 {"", "preempt"},
                 {"", "migrate"},
                 {"bandwidth", "reserved"},
                 {"bandwidth", "used"}},
                {}};
    const auto add_row = [&](std::vector<std::string> row, const TaskSummary& task,
                             std::optional<double> reserved) {
        const std::vector<std::string> cells = measured_cells(task, reserved, summary);
        row.insert(row.end(), cells.begin(), cells.end());
        table.rows.push_back(std::move(row));
    };
    const auto reserved_by = [&](std::size_t task) {
        const auto reserved = reserved_bandwidth(setup.tasks[task].scheduling, summary.tasks[task]);
        return reserved ? std::optional{reserved->approximate()} : std::nullopt;
    };
    for (const std::size_t task : shown) {
        add_row({setup.tasks[task].name, describe(setup.tasks[task].scheduling)},
                summary.tasks[task], reserved_by(task));
    }
    if (setup.tasks.size() > 1) {
        std::optional<double> reserved;
        for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
            reserved = reserved_by(task) ? reserved.value_or(0) + *reserved_by(task) : reserved;
        }
        add_row({"(all)", ""}, total_of(summary), reserved);
    }
    if (std::ranges::all_of(setup.tasks, [](const PlacedTask& task) {
            return is_hard_cbs(task.scheduling.policy) && !is_adaptive(task.scheduling) &&
                   !(task.scheduling.reservation && task.scheduling.reservation->reclaim);
        })) {
        table.columns.erase(table.columns.begin() + 1);
        for (std::vector<std::string>& row : table.rows) {
            row.erase(row.begin() + 1);
        }
    }
    return table;
}

/// It has no rows unless some task has `after`.
Table latency_table(const Setup& setup, const Summary& summary, const TaskChoice& choice) {
    Table table{{{"", "task", true},
                 {"", "after", true},
                 {"end-to-end latency", "mean"},
                 {"end-to-end latency", "p99"},
                 {"end-to-end latency", "max"},
                 {"", "overflows"}},
                {}};
    for (const std::size_t task : choice.matching(setup)) {
        const TaskSummary& measured = summary.tasks[task];
        if (is_chained(setup.tasks[task]) && table.rows.size() < choice.most) {
            table.rows.push_back({setup.tasks[task].name, listed(setup.tasks[task].after),
                                  brief(figure_of(measured.latency, &Responses::mean)),
                                  brief(figure_of(measured.latency, &Responses::p99)),
                                  brief(figure_of(measured.latency, &Responses::max)),
                                  std::to_string(measured.overflows)});
        }
    }
    return table;
}

std::string jobs_verdict(const Setup& setup, const Summary& summary) {
    const TaskSummary total = total_of(summary);
    if (total.misses == 0) {
        return total.released == 0
                   ? "No job was released."
                   : fmt::format("No deadline was missed in {}.", counted(total.released, "job"));
    }
    std::vector<std::string> late;
    for (const std::size_t task : misses_first(TaskChoice{}.matching(setup), summary.tasks)) {
        if (summary.tasks[task].misses > 0) {
            late.push_back(printable(setup.tasks[task].name));
        }
    }
    return fmt::format(
        "{} of {} missed {} ({}), in {}.", total.misses, counted(total.released, "job"),
        total.misses == 1 ? "its deadline" : "their deadlines",
        percent(static_cast<double>(total.misses) / static_cast<double>(total.released)),
        listed(late));
}

std::string describe_stall(const Deadlock& stall, const Setup& setup) {
    std::vector<std::string> waits;
    for (const auto& [task, resource] : stall.cycle) {
        waits.push_back(fmt::format("{} waits for {}", printable(setup.tasks[index_of(task)].name),
                                    describe(setup.resources[index_of(resource)])));
    }
    return fmt::format(
        "Stalled from {}: {}, and no task is left to end that (a signal that comes before its wait "
        "is lost).",
        to_string(stall.at), listed(waits));
}

std::vector<std::string> run_notes(const Setup& setup, const Summary& summary,
                                   const TaskChoice& choice) {
    std::vector<std::string> notes;
    if (std::string note = choice.note(setup); !note.empty()) {
        notes.push_back(std::move(note));
    }
    const auto harmless = names_where(setup, summary, [](const TaskSummary& task) {
        return task.throttles > 0U && task.throttled == 0_ns;
    });
    if (!harmless.empty()) {
        notes.push_back(
            fmt::format("Throttling never held up {}: no work had to wait for a new budget.",
                        listed(harmless)));
    }
    if (setup.kernel) {
        notes.emplace_back(setup.kernel->has_switches
                               ? "A dash is what a kernel does not show."
                               : "A dash is what was not observed; with --trace or --gantt, "
                                 "context switches are, where tracefs is available.");
    }
    const TaskSummary total = total_of(summary);
    if (total.dropped > 0) {
        notes.push_back(fmt::format("Dropped at the deadline, and counted among the misses: {}.",
                                    counted(total.dropped, "job")));
    }
    const auto behind = names_where(setup, summary, [](const TaskSummary& task) {
        return task.released > task.finished + task.dropped + 1;
    });
    if (!behind.empty()) {
        notes.push_back(fmt::format(
            "The run ended with a backlog in {}; response times cover finished jobs only.",
            listed(behind)));
    }
    if (total.overhead > 0_ns) {
        notes.push_back(
            fmt::format("Overheads took {}, {} of the CPU time used.", brief(total.overhead),
                        percent(Bandwidth{*total.overhead, *total.cpu_time}.approximate())));
    }
    return notes;
}

}  // namespace

std::string describe(const Deadlock& deadlock, const Setup& setup) {
    std::vector<std::string> waits;
    for (std::size_t index = 0; index < deadlock.cycle.size(); ++index) {
        const auto [task, lock] = deadlock.cycle[index];
        const TaskId holder = deadlock.cycle[(index + 1) % deadlock.cycle.size()].task;
        waits.push_back(fmt::format("{} waits for {}, held by {}",
                                    printable(setup.tasks[index_of(task)].name),
                                    describe(setup.resources[index_of(lock)]),
                                    printable(setup.tasks[index_of(holder)].name)));
    }
    return fmt::format("Deadlock at {}: {}.", to_string(deadlock.at), fmt::join(waits, "; "));
}

std::string run_verdict(const Setup& setup, const Summary& summary) {
    const auto lost =
        names_where(setup, summary, [](const TaskSummary& task) { return task.overflows > 0; });
    return (summary.deadlock ? describe(*summary.deadlock, setup) + ' ' : "") +
           (summary.stall ? describe_stall(*summary.stall, setup) + ' ' : "") +
           jobs_verdict(setup, summary) +
           (lost.empty() ? ""
                         : fmt::format(" Full queues lost {} of {}.",
                                       counted(total_of(summary).overflows, "job"), listed(lost)));
}

std::string admission_lines(const Plan& plan) {
    const bool all = plan.admission.size() <= kMostCpuLines;
    const auto fullest = std::ranges::max_element(
        plan.admission, {}, [](const Admission& one) { return one.reserved - one.limit; });
    std::string text;
    for (const Admission& admission : plan.admission) {
        if (all || &admission == &*fullest) {
            text += fmt::format(
                "{} on {}{}: {}\n", admission.refused ? "Not admitted" : "Admitted",
                domain_name(plan.setup.domains[index_of(admission.domain)]),
                all ? "" : fmt::format(", the fullest of {} domains", plan.admission.size()),
                admission.arithmetic);
        }
    }
    return text;
}

Document run_document(const Plan& plan, const Summary& summary) {
    const TaskChoice rows{Timeline::kMostTasks};
    constexpr std::size_t kCurves = 12;
    const Setup& setup = plan.setup;
    Document document{run_title(plan, summary),
                      run_verdict(setup, summary),
                      total_of(summary).misses + total_of(summary).overflows == 0 &&
                          !summary.deadlock && !summary.stall,
                      {task_table(setup, summary,
                                  misses_first(rows.worst(setup, summary.tasks), summary.tasks))}};
    if (Table latencies = latency_table(setup, summary, rows); !latencies.rows.empty()) {
        document.blocks.emplace_back(std::move(latencies));
    }
    document.blocks.emplace_back(admission_lines(plan));
    std::ranges::copy(run_notes(setup, summary, rows), std::back_inserter(document.blocks));
    std::vector<ResponseCurve> curves;
    for (const std::size_t task : TaskChoice{kCurves}.worst(setup, summary.tasks)) {
        curves.push_back(
            {setup.tasks[task].name, summary.tasks[task], setup.tasks[task].deadline, task});
    }
    document.blocks.emplace_back(response_chart(
        setup.tasks.size() > kCurves ? "Response times of the 12 worst tasks" : "Response times",
        curves));
    if (const auto loads = cpu_loads(summary)) {
        document.blocks.emplace_back(load_block(*loads));
    }
    return document;
}

std::string run_report(const Plan& plan, const Summary& summary, const TaskChoice& choice) {
    const auto loads = cpu_loads(summary);
    const Table latencies = latency_table(plan.setup, summary, choice);
    std::string text =
        run_title(plan, summary) + "\n\n" +
        render(task_table(plan.setup, summary, choice.worst(plan.setup, summary.tasks))) + "\n" +
        (latencies.rows.empty() ? "" : render(latencies) + "\n") +
        (loads ? load_lines(plan.setup, *loads) : "") + admission_lines(plan);
    for (const std::string& note : run_notes(plan.setup, summary, choice)) {
        text += note + '\n';
    }
    return text;
}

}  // namespace cbsim
