#include "cbsim/sim/report/size_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/size/size_working.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

constexpr std::size_t kMostSizeRows = 40;

std::string present_text(const SizeStudy& study, std::size_t index) {
    const SizedTask& sized = study.tasks[index];
    const Seen& seen = study.seen_at_present[index];
    if (!sized.present) {
        return "-";
    }
    if (seen.misses > 0) {
        return fmt::format("{}: {} miss", describe(*sized.present), probability(seen.miss_ratio()));
    }
    return describe(*sized.present) +
           (seen.is_within(sized.target) ? ": no miss" : ": chain is late");
}

std::string evidence_text(const SizedTask& sized) {
    if (sized.is_proved) {
        return sized.target.misses > 0
                   ? "proved: at most " + probability(sized.sizing.best->miss_probability) + " miss"
                   : "proved";
    }
    return fmt::format(
        "{} in {} simulated jobs",
        sized.seen.misses == 0 ? "no miss" : counted(sized.seen.misses, "miss", "misses"),
        sized.seen.released);
}

void keep_first_rows(Table& table) {
    if (const std::size_t rows = table.rows.size(); rows > kMostSizeRows) {
        table.rows.resize(kMostSizeRows);
        table.rows.emplace_back(table.columns.size()).front() =
            fmt::format("{} more: --json", rows - kMostSizeRows);
    }
}

Table advice_table(const SizeStudy& study) {
    Table table{{{"", "task", true},
                 {"", "runtime"},
                 {"", "deadline"},
                 {"", "period"},
                 {"", "CPU"},
                 {"", "longest job"},
                 {"", "added"},
                 {"", "catches up"},
                 {"", "evidence", true}},
                {}};
    const bool allows_misses = std::ranges::any_of(
        study.tasks, [](const SizedTask& sized) { return sized.target.misses > 0; });
    if (allows_misses) {
        table.columns.push_back({"", "may miss"});
    }
    if (!study.seen_at_present.empty()) {
        table.columns.push_back({"", "now, beside busy loops", true});
    }
    for (std::size_t index = 0; index < study.tasks.size(); ++index) {
        const SizedTask& sized = study.tasks[index];
        const Task& task = task_of(study, sized);
        if (sized.obstacle) {
            continue;
        }
        const Reservation& given = *task.scheduling.reservation;
        table.rows.push_back({task.name, to_string(given.runtime), to_string(given.deadline),
                              to_string(given.period), percent(share_of(given)),
                              brief(execution_time(*task.workload).longest),
                              brief(sized.overhead + margin_of(study, sized)), catch_up_text(sized),
                              evidence_text(sized)});
        if (allows_misses) {
            table.rows.back().push_back(probability(sized.target.misses));
        }
        if (!study.seen_at_present.empty()) {
            table.rows.back().push_back(present_text(study, index));
        }
    }
    keep_first_rows(table);
    return table;
}

/// The tasks that failed their targets, in simulation or on the kernel. It may have no rows.
Table failure_table(const SizeStudy& study) {
    const auto& check = study.kernel_check;
    Table table{{{"", "task", true},
                 {"last tried", "runtime"},
                 {"last tried", "deadline"},
                 {"last tried", "period"},
                 {"", "jobs"},
                 {"", "missed"},
                 {"", "target", true}},
                {}};
    for (std::size_t index = 0; index < study.tasks.size() && !(check && check->refusal); ++index) {
        const SizedTask& sized = study.tasks[index];
        const Seen& seen = check ? check->seen[index] : sized.seen;
        if (!study.plan || sized.obstacle || seen.released == 0 || seen.is_within(sized.target)) {
            continue;
        }
        const Task& task = task_of(study, sized);
        const Reservation& tried = *task.scheduling.reservation;
        const auto latency = sized.target.latency;
        table.rows.push_back(
            {task.name, to_string(tried.runtime), to_string(tried.deadline),
             to_string(tried.period), std::to_string(seen.released), probability(seen.miss_ratio()),
             latency && seen.latency > *latency
                 ? fmt::format("a latency of {}; it was {}", brief(latency), brief(seen.latency))
                 : describe(Target{sized.target.misses}) +
                       (seen.overflows > 0 ? "; its queue overflowed" : "")});
    }
    keep_first_rows(table);
    return table;
}

// A task with a "thread" has no chrt line, since it is for `cbsim apply`, which finds the thread.
void add_ways_to_apply(Document& document, const SizeStudy& study, bool shows_steps) {
    constexpr std::size_t kMostUnasked = 3;
    std::vector<std::string> lines;
    bool reclaims = false;
    for (const SizedTask& sized : study.tasks) {
        const Task& task = task_of(study, sized);
        if (!sized.obstacle && !task.thread && lines.size() < kMostSizeRows) {
            lines.push_back(fmt::format("{} PROGRAM   # {}\n", chrt_line(task.scheduling),
                                        printable(task.name)));
            reclaims = reclaims || task.scheduling.reservation->reclaim;
        }
    }
    const bool is_held_back = !shows_steps && lines.size() > kMostUnasked;
    if (!shows_steps) {
        document.blocks.emplace_back(
            is_held_back ? "--steps shows how these were chosen, and their chrt commands."
                         : "--steps shows how these were chosen.");
    }
    if (!lines.empty() && !is_held_back) {
        document.blocks.insert(
            document.blocks.end(),
            {"",
             reclaims ? "To start a single-threaded program (chrt cannot turn on reclaiming; "
                        "`cbsim apply` can):"
                      : "To start a single-threaded program with its reservation:",
             Document::Verbatim{fmt::format("{}", fmt::join(lines, ""))}});
    }
}

std::string command_after_advice(const SizeStudy& study, const SizeCall& call) {
    constexpr std::size_t kMostFlags = 3;
    std::vector<std::string> allowances;
    bool is_tight = false;
    for (const SizedTask& sized : study.tasks) {
        const Task& task = task_of(study, sized);
        is_tight = is_tight || (!sized.obstacle && has_no_spare_runtime(task));
        if (sized.obstacle == SizeObstacle::UnboundedTimes) {
            allowances.push_back(task.name + "=1%");
        }
    }
    if (!allowances.empty() && allowances.size() <= kMostFlags) {
        return Invocation{call.sizing}.add_each("--miss", allowances).next("size");
    }
    if (!call.is_written) {
        return call.sizing.with("--out", call.out).next("size");
    }
    // Sizes that a real machine would refuse or overrun are not to be applied.
    const Invocation sized{call.out};
    return is_tight || study.stock_refusal ? sized.command("run")
                                           : "sudo " + sized.command("apply") + " -- PROGRAM";
}

}  // namespace

Document size_document(const SizeStudy& study, const SizeCall& call, bool shows_steps) {
    Document document = headed(title_of(study.updated), size_wordings(study),
                               study.updated.assumptions, study.is_whole());
    std::vector<Document::Block>& blocks = document.blocks;
    if (has_advice(study)) {
        blocks.emplace_back(advice_table(study));
        std::ranges::copy(advice_notes(study), std::back_inserter(blocks));
        add_ways_to_apply(document, study, shows_steps);
        document.next = command_after_advice(study, call);
    } else {
        const Table failures = failure_table(study);
        blocks.push_back(failures.rows.empty() ? Document::Block{""} : failures);
        std::ranges::copy(failure_notes(study), std::back_inserter(blocks));
        document.next = study.remedies.empty()
                            ? call.scenario.next("analyze")
                            : call.sizing.with({setting_of(study.remedies.front())}).next("size");
    }
    if (shows_steps) {
        add_size_working(document, study);
    }
    return document;
}

}  // namespace cbsim
