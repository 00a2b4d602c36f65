#include "cbsim/sim/report/tune_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/record_report.hpp"
#include "cbsim/sim/report/size_report.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

std::string conditions_of(const Trial& trial) {
    return fmt::format("a trial of {}{}", brief(trial.length),
                       trial.had_load ? " beside busy loops and a fork loop" : "");
}

Table trial_table(const TuneRound& round) {
    Table table{{{"", "task", true},
                 {"", "runtime"},
                 {"", "deadline"},
                 {"", "period"},
                 {"", "CPU"},
                 {"", "catches up"},
                 {"in the trial", "jobs"},
                 {"in the trial", "late"},
                 {"in the trial", "throttled"},
                 {"in the trial", "longest job"},
                 {"in the trial", "slowest"}},
                {}};
    for (const SizedTask& sized : round.study.tasks) {
        const Task& task = round.study.updated.tasks[index_of(sized.task)];
        const Reservation& given = *task.scheduling.reservation;
        const JobCounts& counts = round.trial->counts[index_of(sized.task)];
        table.rows.push_back({task.name, to_string(given.runtime), to_string(given.deadline),
                              to_string(given.period), percent(bandwidth_of(given).approximate()),
                              catch_up_text(sized), std::to_string(counts.jobs),
                              std::to_string(counts.late), std::to_string(counts.throttles),
                              brief(counts.longest_job),
                              brief(counts.worst_latency.value_or(counts.worst_response))});
    }
    return table;
}

Json counts_json(const Task& task, const JobCounts& counts, TrialVerdict verdict) {
    constexpr std::array kVerdicts{"holds", "late", "falls-behind", "too-few-jobs"};
    return Json::object({{"name", task.name},
                         {"runtime_ns", task.scheduling.reservation->runtime},
                         {"deadline_ns", task.scheduling.reservation->deadline},
                         {"period_ns", task.scheduling.reservation->period},
                         {"verdict", kVerdicts.at(index_of(verdict))},
                         {"jobs", counts.jobs},
                         {"late", counts.late},
                         {"throttles", counts.throttles},
                         {"longest_job_ns", counts.longest_job},
                         {"max_response_ns", counts.worst_response},
                         {"max_latency_ns", counts.worst_latency}});
}

Json round_json(const TuneRound& round) {
    Json tasks = Json::array();
    for (std::size_t task = 0; task < round.verdicts.size(); ++task) {
        tasks.push(counts_json(round.study.updated.tasks[task], round.trial->counts[task],
                               round.verdicts[task]));
    }
    return Json::object({{"holds", round.holds()},
                         {"verdict", describe_trial(round)},
                         {"duration_ns", round.trial ? Json{round.trial->length} : Json{}},
                         {"tasks", tasks}});
}

}  // namespace

bool TuneRound::holds() const {
    return trial && !trial->lost_events &&
           std::ranges::count(verdicts, TrialVerdict::Holds) == std::ssize(verdicts);
}

bool TuneRound::is_held_up_by_machine() const {
    constexpr std::uint64_t kJobsPerLateOne = 100;
    for (std::size_t task = 0; task < verdicts.size(); ++task) {
        const JobCounts& counts = trial->counts[task];
        if (verdicts[task] != TrialVerdict::Holds &&
            (verdicts[task] != TrialVerdict::Late || counts.overruns > 0 ||
             counts.late > 1 + counts.jobs / kJobsPerLateOne)) {
            return false;
        }
    }
    return std::ranges::count(verdicts, TrialVerdict::Late) > 0;
}

std::string describe_trial(const TuneRound& round) {
    if (!round.trial) {
        return round.study.is_confirmed ? fmt::format("{} {}", size_verdict(round.study),
                                                      fmt::join(size_notes(round.study), " "))
                                        : size_verdict(round.study);
    }
    std::vector<std::string> faults;
    for (std::size_t task = 0; task < round.verdicts.size(); ++task) {
        const Task& given = round.study.updated.tasks[task];
        const JobCounts& counts = round.trial->counts[task];
        const std::string name = printable(given.name);
        if (round.verdicts[task] == TrialVerdict::Late) {
            faults.push_back(fmt::format(
                "{} was late in {} of {}{}", name, counts.late, counted(counts.jobs, "job"),
                given.workload->is_deadline_assumed ? " (by its assumed deadline)" : ""));
        } else if (round.verdicts[task] == TrialVerdict::FallsBehind) {
            faults.push_back(fmt::format("{} did only {} in {}", name, counted(counts.jobs, "job"),
                                         brief(counts.span)));
        } else if (round.verdicts[task] == TrialVerdict::TooFewJobs) {
            faults.push_back(name + " had too few jobs to judge");
        }
    }
    if (round.trial->lost_events) {
        faults.emplace_back("the tracer lost events, so a late job may have gone unseen");
    }
    return fmt::format("In {}, {}.{}", conditions_of(*round.trial),
                       faults.empty() ? "no job was late" : listed(faults),
                       round.is_held_up_by_machine()
                           ? " No job ran out of budget, so the machine itself may have stalled; "
                             "`cbsim calibrate --load` shows for how long it does."
                           : "");
}

std::string tune_evidence(const TuneRound& last, const std::string& machine) {
    std::vector<std::string> tasks;
    for (std::size_t task = 0; task < last.verdicts.size(); ++task) {
        const JobCounts& counts = last.trial->counts[task];
        tasks.push_back(fmt::format("{} had {}, the longest {} and the slowest {}",
                                    last.study.updated.tasks[task].name,
                                    counted(counts.jobs, "job"), brief(counts.longest_job),
                                    brief(counts.worst_latency.value_or(counts.worst_response))));
    }
    return fmt::format("Written by cbsim tune. {} {} There {}.", machine, describe_trial(last),
                       fmt::join(tasks, "; "));
}

Document tune_document(const RecordedProgram& recorded, const std::vector<TuneRound>& rounds) {
    if (const TuneRound& last = rounds.back(); last.holds()) {
        Document document =
            headed("", size_wordings(last.study), last.study.updated.assumptions, true);
        document.blocks.emplace_back(describe_trial(last));
        document.blocks.emplace_back(trial_table(last));
        add_unreserved(document, recorded);
        std::ranges::copy(size_notes(last.study), std::back_inserter(document.blocks));
        return document;
    }
    Document document = headed("",
                               {"No reservations were found that hold, so nothing was written, and "
                                "the program is as it was"},
                               {}, false);
    document.blocks.emplace_back("");
    for (std::size_t round = 0; round < rounds.size(); ++round) {
        document.blocks.emplace_back(
            fmt::format("Round {}: {}", round + 1, describe_trial(rounds[round])));
    }
    const auto tried = std::ranges::find_if(
        rounds.rbegin(), rounds.rend(), [](const TuneRound& one) { return one.trial.has_value(); });
    document.blocks.push_back(tried != rounds.rend() ? trial_table(*tried) : Document::Block{""});
    add_unreserved(document, recorded);
    document.blocks.emplace_back(
        "To see what was measured, run `cbsim record` on the program. If a deadline or a period is "
        "wrong there, state it with --deadline or --period; --thread picks the threads that "
        "matter.");
    return document;
}

Json tune_json(const RecordedProgram& recorded, const std::vector<TuneRound>& rounds) {
    return Json::object({{"holds", rounds.back().holds()},
                         {"recorded", record_json(recorded)},
                         {"rounds", Json::array_of(rounds, round_json)},
                         {"sized", size_json(rounds.back().study)}});
}

}  // namespace cbsim
