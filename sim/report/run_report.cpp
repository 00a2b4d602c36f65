#include "cbsim/sim/report/run_report.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/observe/cpu_loads.hpp"
#include "cbsim/sim/observe/timeline.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/response_chart.hpp"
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
    return fmt::format("{}: {}, {}", printable(setup.name), describe(setup), length);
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

std::vector<std::string> late_tasks(const Setup& setup, const Summary& summary) {
    std::vector<std::string> late;
    for (const std::size_t task : misses_first(TaskChoice{}.matching(setup), summary.tasks)) {
        if (summary.tasks[task].misses > 0) {
            late.push_back(setup.tasks[task].name);
        }
    }
    return late;
}

std::vector<std::string> run_wordings(const Setup& setup, const Summary& summary) {
    const TaskSummary total = total_of(summary);
    std::string jobs = total.released == 0
                           ? "No job was released"
                           : "No deadline was missed in " + counted(total.released, "job");
    std::string whose;
    if (total.misses > 0) {
        jobs = fmt::format(
            "{} of {} missed {} ({})", total.misses, counted(total.released, "job"),
            total.misses == 1 ? "its deadline" : "their deadlines",
            percent(static_cast<double>(total.misses) / static_cast<double>(total.released)));
        whose = ", in " + short_list(late_tasks(setup, summary));
    }
    std::vector<std::string> mishaps;
    if (summary.deadlock || summary.stall) {
        mishaps.emplace_back(summary.deadlock ? "tasks deadlocked" : "tasks wait for ever");
    }
    if (total.overflows > 0) {
        mishaps.push_back("full queues lost " + counted(total.overflows, "job"));
    }
    if (summary.interrupted) {
        mishaps.emplace_back("the run was interrupted");
    }
    const std::string rest =
        mishaps.empty() ? "" : (total.misses > 0 ? "; " : ", but ") + listed(mishaps);
    return {jobs + whose + rest, jobs + rest};
}

std::string describe_stall(const Deadlock& stall, const Setup& setup) {
    std::vector<std::string> waits;
    for (const auto& [task, resource] : stall.cycle) {
        waits.push_back(fmt::format("{} waits for {}", printable(setup.tasks[index_of(task)].name),
                                    describe(setup.resources[index_of(resource)])));
    }
    return fmt::format(
        "Stalled from {}: {}, and no task is left to end the wait. A signal that is sent before "
        "its wait begins is lost.",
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
            fmt::format("The throttles of {} cost no time: no work had to wait for a new budget.",
                        listed(harmless)));
    }
    if (setup.kernel) {
        notes.emplace_back(
            setup.kernel->has_switches
                ? "A dash marks a figure that a real kernel does not report."
                : "A dash marks a figure that was not measured. With --trace or --gantt, context "
                  "switches are traced too, if tracefs is available.");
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

/// The headline, and the details of any deadlock, stall or lost jobs that it mentions.
Document run_opening(const Plan& plan, const Summary& summary) {
    const Setup& setup = plan.setup;
    const TaskSummary total = total_of(summary);
    Document document =
        headed(run_title(plan, summary), run_wordings(setup, summary), plan.scenario.assumptions,
               total.misses + total.overflows == 0 && !summary.deadlock && !summary.stall);
    if (summary.deadlock) {
        document.blocks.emplace_back(describe(*summary.deadlock, setup));
    }
    if (summary.stall) {
        document.blocks.emplace_back(describe_stall(*summary.stall, setup));
    }
    if (total.overflows > 0) {
        document.blocks.emplace_back(fmt::format(
            "Full queues lost {} of {}.", counted(total.overflows, "job"),
            listed(names_where(setup, summary,
                               [](const TaskSummary& task) { return task.overflows > 0; }))));
    }
    return document;
}

std::string admission_line(const Plan& plan, const Admission& admission, const std::string& aside) {
    return fmt::format("{} on {}{}: {}", admission.refused ? "Not admitted" : "Admitted",
                       domain_name(plan.setup.domains[index_of(admission.domain)]), aside,
                       admission.arithmetic);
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

std::string admission_lines(const Plan& plan) {
    const bool all = plan.admission.size() <= kMostCpuLines;
    const auto fullest = std::ranges::max_element(
        plan.admission, {}, [](const Admission& one) { return one.reserved - one.limit; });
    std::string text;
    for (const Admission& admission : plan.admission) {
        if (all || &admission == &*fullest) {
            text +=
                admission_line(
                    plan, admission,
                    all ? "" : fmt::format(", the fullest of {} domains", plan.admission.size())) +
                '\n';
        }
    }
    return text;
}

std::vector<std::string> refusal_lines(const Plan& plan, std::size_t most) {
    std::vector<std::string> lines;
    std::size_t refused = 0;
    for (const Admission& admission : plan.admission) {
        if (admission.refused && ++refused <= most) {
            lines.push_back(admission_line(plan, admission, ""));
        }
    }
    if (refused > most) {
        lines.push_back("Not admitted on " + counted(refused - most, "more domain") + '.');
    }
    return lines;
}

Document run_document(const Plan& plan, const Summary& summary) {
    const TaskChoice rows{Timeline::kMostTasks};
    constexpr std::size_t kCurves = 12;
    const Setup& setup = plan.setup;
    Document document = run_opening(plan, summary);
    document.blocks.emplace_back(
        task_table(setup, summary, misses_first(rows.worst(setup, summary.tasks), summary.tasks)));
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

Document run_report(const Plan& plan, const Summary& summary, const TaskChoice& choice) {
    const Setup& setup = plan.setup;
    Document document = run_opening(plan, summary);
    std::vector<Document::Block>& blocks = document.blocks;
    blocks.emplace_back(task_table(setup, summary, choice.worst(setup, summary.tasks)));
    if (Table latencies = latency_table(setup, summary, choice); !latencies.rows.empty()) {
        blocks.emplace_back(std::move(latencies));
    }
    if (const auto loads = cpu_loads(summary)) {
        blocks.insert(blocks.end(), {Document::Verbatim{load_lines(setup, *loads)}, ""});
    }
    blocks.emplace_back(admission_lines(plan));
    std::ranges::copy(run_notes(setup, summary, choice), std::back_inserter(blocks));
    return document;
}

}  // namespace cbsim
