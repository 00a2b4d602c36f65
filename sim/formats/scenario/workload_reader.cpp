#include "cbsim/sim/formats/scenario/workload_reader.hpp"

#include "cbsim/core/model/limits.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

enum class TimerMode : std::uint8_t { Relative, Absolute };
constexpr auto spellings(TimerMode /*tag*/) { return words("relative", "absolute"); }

namespace {

Step read_timer(const Field& field, DistributionReader& distributions, std::vector<Timer>& timers) {
    field.allow_keys(words("period", "mode", "name", "shared"));
    const Timer timer{
        if_given(field.find("name"), &Field::text).value_or(""),
        if_given(field.find("mode"), &Field::choice<TimerMode>) == TimerMode::Absolute,
        if_given(field.find("shared"), &Field::boolean).value_or(false)};
    auto same = std::ranges::find_if(timers, [&](const Timer& other) {
        return other.name == timer.name && other.shared == timer.shared;
    });
    if (same == timers.end()) {
        constexpr std::size_t kMaxTimers = 100;
        if (timers.size() == kMaxTimers) {
            field.fail(fmt::format("is past the limit of {} named timers in one task", kMaxTimers));
        }
        same = timers.insert(same, timer);
    }
    same->absolute = same->absolute || timer.absolute;
    return {StepKind::Timer, distributions.read_positive(field.required("period")),
            static_cast<std::uint32_t>(same - timers.begin())};
}

/// `timers` is null outside a phase.
Step read_step(const Field& field, const StepReaders& readers, std::vector<Timer>* timers) {
    field.allow_keys(kSpellings<StepKind>);
    if (field.node().children.size() != 1) {
        field.fail(R"(give each step exactly one key, as in [{"run": "1ms"}, {"sleep": "2ms"}])");
    }
    const Field value = field.members().front();
    const auto kind = parse_name<StepKind>(value.node().key);
    if (is_interaction(kind)) {
        return readers.resources.read_step(kind, value);
    }
    if (kind >= StepKind::Spin && timers == nullptr) {
        value.fail(
            R"(this kind of step only goes in "phases"; in a job, use "run", "sleep" or "yield")");
    }
    if (kind == StepKind::Timer) {
        return read_timer(value, readers.distributions, *timers);
    }
    if (kind != StepKind::Yield) {
        return {kind, is_work(kind) ? readers.distributions.read_positive(value)
                                    : readers.distributions.read(value)};
    }
    if (!value.boolean()) {
        value.fail("false makes no step; write true, or remove it");
    }
    return {StepKind::Yield, 0_ns};
}

/// Empty if `owner` has neither "exec" nor "body".
Body read_body(const Field& owner, const StepReaders& readers,
               std::vector<Timer>* timers = nullptr) {
    const auto exec = owner.find("exec");
    const auto steps = owner.find("body");
    if (exec && steps) {
        owner.fail(R"(has both "exec" and "body"; keep one)");
    }
    Body body;
    if (exec) {
        body.push_back({StepKind::Run, readers.distributions.read_positive(*exec)});
    }
    if (steps) {
        for (const Field& step : steps->items()) {
            body.push_back(read_step(step, readers, timers));
        }
        readers.resources.check_locking(body, *steps);
        if (timers == nullptr && std::ranges::count(body, StepKind::Run, &Step::kind) == 0) {
            steps->fail(R"(never runs; add a step such as {"run": "1ms"})");
        }
    }
    return body;
}

[[noreturn]] void fail_without_work(const Field& owner) {
    owner.fail(R"(has no work; add "exec" (its CPU time) or "body" (its steps))");
}

void read_jobs(const Field& list, const StepReaders& readers, Workload& workload) {
    for (const Field& field : list.items()) {
        field.allow_keys(words("at", "exec", "body", "deadline"));
        const Field at = field.required("at");
        ListedJob job{at.duration(), if_given(field.find("deadline"), &Field::positive_duration),
                      read_body(field, readers)};
        if (job.body.empty() && workload.body.empty()) {
            fail_without_work(field);
        }
        if (!workload.jobs.empty() && job.at < workload.jobs.back().at) {
            at.fail(fmt::format("{} is before the previous job's {}; list jobs in order of release",
                                to_string(job.at), to_string(workload.jobs.back().at)));
        }
        workload.jobs.push_back(std::move(job));
    }
}

std::optional<std::uint64_t> read_loop(const std::optional<Field>& field,
                                       std::optional<std::uint64_t> usual) {
    if (!field) {
        return usual;
    }
    if (field->is(JsonNode::Type::String) && lower_case(field->text()) != "forever") {
        field->fail_expecting(R"(a count, or "forever")");
    }
    return field->is(JsonNode::Type::String) ? std::nullopt
                                             : std::optional{field->count(1, INT64_MAX)};
}

void read_phases(const Field& list, const StepReaders& readers, Workload& workload) {
    for (const Field& field : list.items()) {
        field.allow_keys(words("loop", "exec", "body", "deadline", "once"));
        Phase phase{read_body(field, readers, &workload.timers), read_loop(field.find("loop"), 1),
                    if_given(field.find("deadline"), &Field::positive_duration),
                    if_given(field.find("once"), &Field::boolean).value_or(false)};
        if (phase.once && !workload.phases.empty() && !workload.phases.back().once) {
            field.required("once").fail("must come before the phases that repeat");
        }
        if (!lets_time_pass(phase)) {
            field.fail(
                "takes no time, so a loop of it would never end; give it a run, a sleep or a "
                "timer");
        }
        if (const auto period = timer_period(phase.body); period &&
                                                          period->longest == period->shortest &&
                                                          !phase.deadline && !workload.deadline) {
            phase.deadline = period->shortest;
        }
        workload.phases.push_back(std::move(phase));
    }
    if (execution_time(workload).planned == 0_ns && !interacts(workload)) {
        list.fail(R"(never runs; add a step such as {"run": "1ms"})");
    }
    if (!lets_time_pass(workload)) {
        list.fail("take no time, so a loop of them would never end; add a run, a sleep or a wait");
    }
}

void check_chained(const Field& task, const Workload& workload) {
    for (const char* key : {"period", "jobs", "phases", "loop", "offset", "jitter"}) {
        if (const auto given = task.find(key)) {
            given->fail(R"(does not go with "after", which releases the jobs; keep one)");
        }
    }
    if (workload.body.empty()) {
        fail_without_work(task);
    }
}

}  // namespace

bool says_no_deadline(const Field& task) {
    const auto deadline = task.find("deadline");
    return deadline && lower_case(deadline->node().text) == "none";
}

Workload read_workload(const Field& task, const StepReaders& readers) {
    Workload workload{.offset = if_given(task.find("offset"), &Field::duration).value_or(0_ns),
                      .deadline = says_no_deadline(task)
                                      ? std::nullopt
                                      : if_given(task.find("deadline"), &Field::positive_duration),
                      .body = read_body(task, readers)};
    const auto period = task.find("period");
    const auto jobs = task.find("jobs");
    const auto queue = task.find("queue");
    if (says_no_deadline(task) && task.find("phases")) {
        task.required("deadline")
            .fail(R"(cannot be "none" with "phases", whose timers give deadlines)");
    }
    if (task.find("after")) {
        check_chained(task, workload);
        workload.queue = queue ? queue->count(1, kMaxQueue) : workload.queue;
        return workload;
    }
    if (queue) {
        queue->fail(R"(only goes with "after")");
    }
    if (const auto jitter = task.find("jitter")) {
        workload.jitter = jitter->duration();
        if (!period) {
            jitter->fail(R"(only goes with "period")");
        }
    }
    if (const auto phases = task.find("phases")) {
        if (period || jobs || !workload.body.empty()) {
            task.fail(R"("phases" go without "period", "jobs", "exec" and "body"; keep one kind)");
        }
        workload.loop = read_loop(task.find("loop"), std::nullopt);
        read_phases(*phases, readers, workload);
        return workload;
    }
    if (const auto loop = task.find("loop")) {
        loop->fail(R"(only goes with "phases"; use "duration" to end a periodic task)");
    }
    if (period && jobs) {
        task.fail(R"(has both "period" and "jobs"; keep one)");
    }
    if (jobs) {
        read_jobs(*jobs, readers, workload);
    } else if (!period) {
        task.fail(R"(releases no jobs; add "period" (the time between them) or "jobs" (a list))");
    } else if (workload.body.empty()) {
        fail_without_work(task);
    } else {
        workload.period = readers.distributions.read_positive(*period);
    }
    return workload;
}

}  // namespace cbsim
