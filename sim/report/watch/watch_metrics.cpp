#include "cbsim/sim/report/watch/watch_metrics.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

#include <array>
#include <functional>

namespace cbsim {
namespace {

constexpr std::array kFindingNames{"missing", "other_settings", "other_cpus", "outgrown",
                                   "overruns"};

std::optional<std::string> task_name(const WatchReport& report, std::optional<std::size_t> task) {
    return task ? std::optional{report.plan->setup.tasks[*task].name} : std::nullopt;
}

/// What is known of a thread. The rest is null in JSON, and absent from the metrics.
struct ThreadFigures {
    std::optional<Duration> runtime;
    std::optional<Duration> deadline;
    std::optional<Duration> period;
    std::optional<double> cpu_used;
    std::optional<double> budget_used;
    std::optional<std::uint64_t> jobs;
    std::optional<Duration> longest_job;
    std::optional<std::uint64_t> overruns;
    std::optional<std::uint64_t> throttles;
    std::optional<Duration> worst_wakeup;
    std::optional<std::uint64_t> late;
};

ThreadFigures figures_of(const WatchedThread& thread, const WatchState& state) {
    ThreadFigures figures;
    if (const auto& reservation = thread.scheduling.reservation) {
        figures = {reservation->runtime, reservation->deadline, reservation->period};
    }
    if (thread.scheduling.policy == Policy::Deadline || thread.overruns() > 0) {
        figures.overruns = thread.overruns();
    }
    figures.cpu_used = thread.used ? std::optional{thread.used->approximate()} : std::nullopt;
    figures.budget_used = thread.budget_used();
    if (const auto& counts = thread.counts) {
        figures.jobs = counts->jobs;
        figures.throttles = figures.overruns && state.counts_throttles
                                ? std::optional{counts->throttles}
                                : std::nullopt;
        figures.late =
            thread.rule.deadline != kLongestDuration ? std::optional{counts->late} : std::nullopt;
        if (counts->jobs > 0) {
            figures.longest_job = counts->longest_job;
            figures.worst_wakeup = counts->worst_wakeup;
        }
    }
    return figures;
}

Json thread_json(const WatchedThread& thread, const WatchReport& report) {
    const ThreadFigures figures = figures_of(thread, report.state);
    const Scheduling& scheduling = thread.scheduling;
    return Json::object(
        {{"id", thread.id},
         {"process", thread.process},
         {"name", thread.name},
         {"task", task_name(report, thread.task)},
         {"ended", thread.has_ended},
         {"policy", name_of(scheduling.policy)},
         {"priority", has_priority(scheduling.policy) ? Json{scheduling.priority} : Json{}},
         {"runtime_ns", figures.runtime},
         {"deadline_ns", figures.deadline},
         {"period_ns", figures.period},
         {"reclaim", scheduling.reservation && scheduling.reservation->reclaim},
         {"domain", thread.domain},
         {"cpu_used", figures.cpu_used},
         {"budget_used", figures.budget_used},
         {"jobs", figures.jobs},
         {"longest_job_ns", figures.longest_job},
         {"overruns", figures.overruns},
         {"throttles", figures.throttles},
         {"worst_wakeup_ns", figures.worst_wakeup},
         {"late", figures.late}});
}

std::string label(std::string_view key, std::string_view text) {
    std::string quoted;
    for (const char letter : printable(text)) {
        quoted += letter == '"' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
    }
    return fmt::format("{}=\"{}\"", key, quoted);
}

/// The samples of one metric must stand together, below its HELP and TYPE.
class MetricsText {
public:
    void add(std::string_view name, std::string_view help, const std::string& labels,
             std::optional<double> value) {
        if (!value) {
            return;
        }
        std::string& text = families_[name];
        if (text.empty()) {
            text = fmt::format("# HELP cbsim_{0} {1}\n# TYPE cbsim_{0} {2}\n", name, help,
                               name.ends_with("_total") ? "counter" : "gauge");
        }
        text +=
            fmt::format("cbsim_{}{} {}\n", name, labels.empty() ? "" : '{' + labels + '}', *value);
    }

    [[nodiscard]] std::string text() const {
        std::string all;
        for (const auto& [name, text] : families_) {
            all += text;
        }
        return all;
    }

private:
    std::map<std::string_view, std::string> families_;
};

std::optional<double> in_seconds(std::optional<Duration> time) {
    return time ? std::optional{Bandwidth{*time, 1_s}.approximate()} : std::nullopt;
}

std::optional<double> as_value(std::optional<std::uint64_t> count) {
    return count ? std::optional{static_cast<double>(*count)} : std::nullopt;
}

void add_thread(MetricsText& metrics, const WatchedThread& thread, const WatchReport& report) {
    const ThreadFigures figures = figures_of(thread, report.state);
    const std::string labels = fmt::format(
        R"(id="{}",process="{}",{},{})", thread.id, thread.process, label("name", thread.name),
        label("task", task_name(report, thread.task).value_or("")));
    const auto add = [&](std::string_view name, std::string_view help,
                         std::optional<double> value) { metrics.add(name, help, labels, value); };
    add("thread_runtime_seconds", "The runtime of the thread's reservation.",
        in_seconds(figures.runtime));
    add("thread_deadline_seconds", "The deadline of the thread's reservation.",
        in_seconds(figures.deadline));
    add("thread_period_seconds", "The period of the thread's reservation.",
        in_seconds(figures.period));
    add("thread_cpu_used_ratio", "The share of a CPU that it uses.", figures.cpu_used);
    add("thread_budget_used_ratio", "The share of its reservation that it uses.",
        figures.budget_used);
    add("thread_jobs_total", "Its jobs.", as_value(figures.jobs));
    add("thread_longest_job_seconds", "The CPU time of its longest job.",
        in_seconds(figures.longest_job));
    add("thread_overruns_total", "Its jobs that ran out of budget.", as_value(figures.overruns));
    add("thread_throttles_total", "How often the kernel throttled it.",
        as_value(figures.throttles));
    add("thread_worst_wakeup_seconds", "Its longest time from a wake-up until it ran.",
        in_seconds(figures.worst_wakeup));
    add("thread_late_jobs_total", "Its jobs that missed their deadline.", as_value(figures.late));
}

}  // namespace

Json watch_json(const WatchReport& report, bool is_final) {
    const WatchState& state = report.state;
    return Json::object(
        {{"final", is_final},
         {"elapsed_ns", state.elapsed},
         {"ok", is_healthy(state, report.findings)},
         {"verdict", watch_verdict(report)},
         {"traced", !state.untraced_because},
         {"untraced_because", state.untraced_because},
         {"lost_events", state.has_lost_events},
         {"unlisted_threads", state.forgotten_threads},
         {"threads",
          Json::array_of(state.threads,
                         [&](const WatchedThread& thread) { return thread_json(thread, report); })},
         {"domains", Json::array_of(state.domains,
                                    [](const WatchedDomain& domain) {
                                        return Json::object(
                                            {{"cpus", to_string(domain.cpus)},
                                             {"admitted", domain.admitted},
                                             {"limit", domain.limit},
                                             {"limit_assumed", domain.is_limit_assumed}});
                                    })},
         {"findings", Json::array_of(report.findings, [&](const WatchFinding& finding) {
              return Json::object(
                  {{"kind", kFindingNames.at(index_of(finding.kind))},
                   {"task", task_name(report, finding.task)},
                   {"id", finding.thread ? Json{state.threads[*finding.thread].id} : Json{}},
                   {"need_ns", finding.need},
                   {"proposed_runtime_ns", finding.runtime},
                   {"text", describe(finding, report)}});
          })}});
}

std::string watch_metrics(const WatchReport& report) {
    const WatchState& state = report.state;
    MetricsText metrics;
    metrics.add("watch_ok", "1 until a thread overruns or is late, and while all are as designed.",
                "", is_healthy(state, report.findings) ? 1 : 0);
    metrics.add("watch_traced", "1 if the threads are traced, and 0 if they are only sampled.", "",
                state.untraced_because ? 0 : 1);
    // An id may be given out again, and a series must not come twice, so the latest life has it.
    std::map<int, const WatchedThread*> latest;
    for (const WatchedThread& thread : state.threads) {
        latest[thread.id] = &thread;
    }
    for (const auto& [id, thread] : latest) {
        add_thread(metrics, *thread, report);
    }
    for (const auto& [cpus, admitted, limit, is_assumed] : state.domains) {
        const std::string labels = label("cpus", to_string(cpus));
        metrics.add("domain_admitted_cpus", "The sum of the reservations in a root domain.", labels,
                    admitted);
        metrics.add("domain_limit_cpus", "The most that the kernel admits there.", labels, limit);
    }
    for (const WatchFinding& finding : report.findings) {
        if (finding.task) {
            const std::string task = label("task", *task_name(report, finding.task));
            metrics.add("task_finding", "1 for each way in which a task departs from its design.",
                        task + ',' + label("kind", kFindingNames.at(index_of(finding.kind))), 1);
            metrics.add("task_proposed_runtime_seconds", "The runtime that would cover its jobs.",
                        task, in_seconds(finding.runtime));
        }
    }
    return metrics.text();
}

}  // namespace cbsim
