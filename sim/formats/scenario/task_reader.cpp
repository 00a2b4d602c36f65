#include "cbsim/sim/formats/scenario/task_reader.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/scenario/real_thread.hpp"
#include "cbsim/sim/formats/scenario/workload_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

struct StatedReservation {
    std::optional<Duration> runtime;
    std::optional<Duration> period;
    std::optional<Duration> deadline;
    bool reclaim = false;
    std::optional<Field> adaptive;
};

StatedReservation read_stated(const std::optional<Field>& field) {
    if (!field) {
        return {};
    }
    field->allow_keys(words("runtime", "period", "deadline", "reclaim", "adaptive"));
    auto adaptive = field->find("adaptive");
    if (adaptive && adaptive->is(JsonNode::Type::Boolean) && !adaptive->boolean()) {
        adaptive.reset();
    }
    return {if_given(field->find("runtime"), &Field::positive_duration),
            if_given(field->find("period"), &Field::positive_duration),
            if_given(field->find("deadline"), &Field::positive_duration),
            if_given(field->find("reclaim"), &Field::boolean).value_or(false), adaptive};
}

std::optional<Duration> default_period(const Workload& workload) {
    const auto gap = release_gap(workload);
    if (!gap) {
        return shortest_deadline(workload);
    }
    return gap->shortest > 0_ns ? std::optional{gap->shortest} : std::nullopt;
}

/// The reservation's P and D, as far as they are stated or follow from the workload.
void fill_in_timing(StatedReservation& reservation, const Workload& workload) {
    const bool period_stated = reservation.period.has_value();
    if (!period_stated) {
        reservation.period = default_period(workload);
    }
    if (!reservation.deadline && reservation.period) {
        const bool follows_job = !period_stated && !reservation.runtime;
        reservation.deadline =
            std::min(*reservation.period,
                     follows_job ? shortest_deadline(workload).value_or(kLongestDuration)
                                 : kLongestDuration);
    }
}

Reservation make_adaptive(const StatedReservation& stated, const Workload& workload) {
    const Field& field = *stated.adaptive;
    const Duration limit = *stated.deadline;
    Adaptation adaptation{
        std::min({std::max(limit / 1000, 2_us), limit, stated.runtime.value_or(limit)}), limit};
    if (!field.is(JsonNode::Type::Boolean)) {
        field.allow_keys(words("min", "max", "window", "margin"));
        adaptation = {
            if_given(field.find("min"), &Field::positive_duration).value_or(adaptation.min),
            if_given(field.find("max"), &Field::positive_duration).value_or(limit),
            if_given(field.find("window"),
                     [](const Field& window) { return window.count(1, kMaxWindow); })
                .value_or(adaptation.window),
            if_given(field.find("margin"), &Field::share).value_or(adaptation.margin)};
    }
    const Duration needed = execution_time(workload).planned /
                            std::max<std::int64_t>(*workload.deadline / *stated.period, 1);
    const Duration runtime =
        stated.runtime.value_or(std::max(adaptation.min, std::min(needed, adaptation.max)));
    if (adaptation.min > runtime || runtime > adaptation.max || adaptation.max > limit ||
        limit > *stated.period) {
        field.fail(
            fmt::format("min {}, runtime {}, max {}, deadline {} and period {} are out of order; "
                        "keep them in that order",
                        to_string(adaptation.min), to_string(runtime), to_string(adaptation.max),
                        to_string(limit), to_string(*stated.period)));
    }
    return {runtime, *stated.period, limit, false, adaptation};
}

Reservation complete(const StatedReservation& stated, const Workload& workload,
                     const Field& place) {
    const auto runtime = stated.runtime ? stated.runtime : execution_time(workload).longest;
    if (!runtime || !stated.period) {
        place.fail(fmt::format(R"(its {}; add "reservation": {{"runtime": ..., "period": ...}})",
                               runtime
                                   ? "releases have no shortest gap to serve as a period"
                                   : "execution time has no upper bound to serve as a runtime"));
    }
    const Reservation reservation{*runtime, *stated.period, *stated.deadline, stated.reclaim};
    // A runtime that follows from the workload may exceed the deadline: that is overload, a result.
    if (reservation.deadline > reservation.period ||
        (stated.runtime && reservation.runtime > reservation.deadline)) {
        place.fail(
            fmt::format("runtime {}, deadline {} and period {} are out of order; keep runtime <= "
                        "deadline <= period",
                        to_string(reservation.runtime), to_string(reservation.deadline),
                        to_string(reservation.period)));
    }
    return reservation;
}

bool has_all_deadlines(const Workload& workload) {
    const auto has_own = [](const auto& part) { return part.deadline.has_value(); };
    return workload.deadline || (!workload.period && std::ranges::all_of(workload.jobs, has_own) &&
                                 std::ranges::all_of(workload.phases, has_own));
}

class TaskReader {
public:
    TaskReader(const ResolvedSettings& settings, const StepReaders& readers, Scenario& scenario)
        : settings_{settings}, readers_{readers}, scenario_{scenario} {}

    TaskNames read_all(const Field& list) {
        const std::vector<Field> fields = list.items();
        TaskNames names{fields};
        scenario_.tasks.resize(names.all().size());
        for (const std::size_t entry : names.order()) {
            const auto [first, count] = names.copies_of(entry);
            const Task task = read_task(fields[entry], names.sources_of(entry));
            count_steps(fields[entry], *task.workload, count);
            for (std::size_t copy = first; copy < first + count; ++copy) {
                scenario_.tasks[copy] = task;
                scenario_.tasks[copy].name = names.all()[copy];
                if (task.thread && task.thread->order) {
                    *scenario_.tasks[copy].thread->order += copy - first;
                }
            }
        }
        assign_priorities(scenario_.tasks, settings_.priorities);
        return names;
    }

private:
    Task read_task(const Field& field, const std::vector<TaskId>& sources) {
        Task task;
        Workload workload = read_workload(field, readers_);
        if (!sources.empty()) {
            workload.after = sources;
            workload.period = expected_gap(sources);
        }
        const Policy stated =
            if_given(field.find("policy"), &Field::choice<Policy>).value_or(Policy::Deadline);
        const auto reservation_field = field.find("reservation");
        StatedReservation reservation = read_stated(reservation_field);
        fill_in_timing(reservation, workload);
        // From the policy in the file, so that overriding the policy leaves the jobs as they are.
        const bool has_none = says_no_deadline(field);
        if (!workload.deadline && !has_none) {
            workload.deadline = fixed_period(workload);
        }
        if (!workload.deadline && !has_none && (has_server(stated) || reservation_field)) {
            workload.deadline = reservation.deadline;
        }
        workload.is_deadline_assumed =
            if_given(field.find("deadline_assumed"), &Field::boolean).value_or(false) &&
            workload.deadline;
        if (workload.jitter > 0_ns &&
            workload.jitter >= std::min(release_gap(workload)->shortest,
                                        workload.deadline.value_or(kLongestDuration))) {
            field.required("jitter").fail("must be below both the period and the deadline");
        }

        Scheduling& scheduling = task.scheduling;
        scheduling.policy = is_ordinary(stated) ? stated : settings_.policy.value_or(stated);
        if (has_server(scheduling.policy)) {
            const bool adapts = reservation.adaptive && reservation.period && workload.deadline &&
                                is_hard_cbs(scheduling.policy);
            scheduling.reservation =
                adapts ? make_adaptive(reservation, workload)
                       : complete(reservation, workload, reservation_field.value_or(field));
            scheduling.reservation->reclaim =
                is_hard_cbs(scheduling.policy) && settings_.reclaim.value_or(reservation.reclaim);
        }
        if (is_ordered_by_deadline(scheduling.policy) && !scheduling.reservation &&
            !has_all_deadlines(workload)) {
            field.fail(fmt::format(R"(policy {} needs every job's deadline; add "deadline")",
                                   name_of(scheduling.policy)));
        }
        scheduling.priority = read_priority(field, scheduling.policy);
        task.cpu = if_given(field.find("cpu"), [&](const Field& cpu) { return read_cpu(cpu); });
        if (const auto cpus = field.find("cpus")) {
            task.cpus = read_affinity(*cpus, task.cpu);
        }
        task.thread = if_given(field.find("thread"), read_real_thread);
        if (!settings_.policy) {
            warn_if_unused(reservation_field, has_server(stated), stated);
            // The reader of another format says once what became of its priorities.
            warn_if_unused(field.find("priority"), has_priority(stated) || settings_.is_imported,
                           stated);
            warn_if_unused(reservation.reclaim ? reservation_field->find("reclaim") : std::nullopt,
                           is_hard_cbs(stated) || !has_server(stated), stated);
        }
        task.workload = std::make_shared<const Workload>(std::move(workload));
        return task;
    }

    /// The slowest source's. A source with a single job has none, and 0 says so.
    [[nodiscard]] Distribution expected_gap(const std::vector<TaskId>& sources) const {
        Bounds slowest;
        for (const TaskId source : sources) {
            const Bounds gap = release_gap(*scenario_.tasks[index_of(source)].workload)
                                   .value_or(Bounds{0_ns, {}, kLongestDuration});
            slowest = gap.planned > slowest.planned ? gap : slowest;
        }
        if (slowest.longest == slowest.shortest && slowest.shortest > 0_ns) {
            return slowest.shortest;
        }
        return Uniform{std::min(slowest.shortest, slowest.planned),
                       std::max(slowest.planned, 1_ns)};
    }

    [[nodiscard]] int read_priority(const Field& task, Policy policy) const {
        const auto priority = if_given(task.find("priority"), [&](const Field& field) {
            return field.count(1, settings_.is_imported ? kMaxTasks : kTopPriority);
        });
        if (has_priority(policy) && !priority && settings_.priorities == PriorityOrder::Given) {
            task.fail(fmt::format(
                R"(policy {} needs a priority; add "priority" (1 to 99), or set priorities to rate-monotonic)",
                name_of(policy)));
        }
        return has_priority(policy) ? static_cast<int>(priority.value_or(1)) : 0;
    }

    [[nodiscard]] CpuList read_affinity(const Field& field, std::optional<CpuId> pin) const {
        CpuList cpus = read_cpu_list(field);
        cpus.erase(std::unique(cpus.begin(), cpus.end()), cpus.end());
        if (cpus.empty() || (pin && !std::ranges::binary_search(cpus, *pin))) {
            field.fail(cpus.empty() ? "names no CPU; leave it out to allow them all"
                                    : R"(lacks the CPU that "cpu" pins the task to)");
        }
        while (settings_.is_imported && cpus.size() > 1 &&
               index_of(cpus.back()) >= settings_.platform.cpus) {
            cpus.pop_back();
        }
        static_cast<void>(existing_cpu(field, index_of(cpus.back())));
        return cpus;
    }

    [[nodiscard]] CpuId read_cpu(const Field& field) const {
        return existing_cpu(field, field.count(0, kMaxCpus - 1));
    }

    [[nodiscard]] CpuId existing_cpu(const Field& field, std::size_t cpu) const {
        if (cpu >= settings_.platform.cpus) {
            field.fail(fmt::format(
                "there is no CPU {} among {}, counted from 0; raise cpus or pin the task elsewhere",
                cpu, counted(settings_.platform.cpus, "CPU")));
        }
        return id_at<CpuId>(cpu);
    }

    void warn_if_unused(const std::optional<Field>& field, bool used, Policy policy) {
        constexpr std::size_t kMostWarnings = 10;
        if (field && !used && scenario_.warnings.size() < kMostWarnings) {
            scenario_.warnings.push_back(
                fmt::format("{}: has no effect under policy {}", field->place(), name_of(policy)));
        }
    }

    void count_steps(const Field& field, const Workload& workload, std::size_t copies) {
        steps_ += copies * (workload.body.size() + workload.jobs.size() +
                            workload.after.size() * workload.queue);
        for (const Phase& phase : workload.phases) {
            steps_ += copies * phase.body.size();
        }
        if (steps_ > kMaxSteps) {
            field.fail(
                fmt::format("the scenario grows too large here; the limit is {} steps, listed jobs "
                            "and places in queues",
                            kMaxSteps));
        }
    }

    const ResolvedSettings& settings_;
    const StepReaders& readers_;
    Scenario& scenario_;
    std::size_t steps_ = 0;
};

}  // namespace

TaskNames read_tasks(const Field& list, const ResolvedSettings& settings,
                     const StepReaders& readers, Scenario& scenario) {
    return TaskReader{settings, readers, scenario}.read_all(list);
}

}  // namespace cbsim
