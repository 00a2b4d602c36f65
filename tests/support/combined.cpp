#include "support/combined.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/policy_rules.hpp"
#include "cbsim/sim/formats/settings.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <span>
#include <utility>

namespace cbsim::test {
namespace {

constexpr std::size_t kFeatures = index_of(Feature::Chains) + 1;
constexpr std::size_t kLocks = 3;
constexpr int kTopPriority = 5;

const std::vector<Platform>& profiles() {
    static const std::vector<Platform> all = [] {
        const std::filesystem::directory_iterator folder{source_path("configs")};
        std::vector<Platform> found{default_platform(Rules::Linux)};
        for (const std::filesystem::path& path :
             std::set<std::filesystem::path>{begin(folder), end(folder)}) {
            found.push_back(ScenarioFile::parse(
                                R"({"duration": "1s", "tasks": [{"period": "1s", "exec": "1ms"}]})")
                                .resolve(read_profile(path))
                                .platform);
        }
        return found;
    }();
    return all;
}

class ByLaxity final : public PolicyRules {
public:
    Ranking rank(const JobStatus& status) override {
        const Instant zero_laxity = status.job.deadline - status.left;
        return {zero_laxity, (status.used + status.left) / 4 + 1_ns,
                zero_laxity > status.now ? zero_laxity : Instant::never()};
    }
};

Policy custom_policy() {
    static const Policy policy = register_policy<ByLaxity>("by-laxity");
    return policy;
}

Step step_on(StepKind kind, std::size_t resource) {
    return {.kind = kind, .resource = id_at<ResourceId>(resource)};
}

void insert_at(Body& body, std::size_t position, Step step) {
    body.insert(body.begin() + static_cast<std::ptrdiff_t>(position), std::move(step));
}

class Generator {
public:
    Generator(Dice& dice, const Mix& mix) : dice_{dice}, mix_{mix}, features_{mix.always} {
        const auto eighths = dice_.pick<std::size_t>({1, 2, 4, 6});
        for (std::size_t index = 0; index < kFeatures; ++index) {
            if (dice_.below(8) < eighths && !mix.never.contains(id_at<Feature>(index))) {
                features_.insert(id_at<Feature>(index));
            }
        }
        unit_ = dice_.one_in(3) ? std::max(mix.grain / 4, 1_ns) : scaled(1_us);
        has_only_priorities_ = sometimes(Feature::Priorities, has(Feature::Contention) ? 1 : 2);
        lender_ = sometimes(Feature::TextbookPolicies, 2) ? Policy::Edf : Policy::Deadline;
    }

    Scenario draw(std::uint64_t seed) && {
        scenario_ = {.name = "combined", .duration = grains(100, 300), .seed = seed};
        draw_platform();
        draw_resources();
        const auto cpus = static_cast<std::int64_t>(scenario_.platform.cpus);
        const std::int64_t tasks =
            dice_.between(has(Feature::Contention) ? 3 : 1, 3 * mix_.crowd + cpus * 2);
        const std::int64_t usual = dice_.one_in(5) ? 1000 : dice_.between(100, 900);
        std::int64_t left =
            has(Feature::Overload) ? dice_.between(700, 1500) * cpus : usual * (cpus + 1) / 2;
        for (std::int64_t task = 0; task < tasks; ++task) {
            const std::int64_t permille = std::min<std::int64_t>(
                task + 1 == tasks ? left : dice_.between(0, 2 * left / (tasks - task)), 850);
            left = std::max<std::int64_t>(left - permille, 0);
            scenario_.tasks.push_back(!scenario_.tasks.empty() && sometimes(Feature::Copies, 4)
                                          ? scenario_.tasks.back()
                                          : draw_task(permille));
            scenario_.tasks.back().name = "t" + std::to_string(task);
        }
        return std::move(scenario_);
    }

private:
    [[nodiscard]] bool has(Feature feature) const { return features_.contains(feature); }
    bool sometimes(Feature feature, std::size_t one_in) {
        return has(feature) && dice_.one_in(one_in);
    }

    /// A real machine's time, at this grain. Only 0 becomes 0.
    [[nodiscard]] Duration scaled(Duration time) const {
        const Duration grain = std::min(mix_.grain, Mix::kRealGrain);
        return (time * grain.ns() + Mix::kRealGrain - 1_ns) / Mix::kRealGrain.ns();
    }
    [[nodiscard]] Duration rounded(Duration time) const {
        return unit_ * std::max<std::int64_t>(time / unit_, 1);
    }
    Duration grains(std::int64_t least, std::int64_t most) {
        return mix_.grain * dice_.between(least, most);
    }
    Distribution up_to(Duration most) {
        const Duration least = dice_.pick({most, most, most / 2, most - scaled(2_us)});
        return least == most || most == 1_ns ? Distribution{most}
                                             : Uniform{std::max(least, 1_ns), most};
    }

    // A profile's allowance stays only sometimes, since it would hide a bound that is too tight.
    void draw_delays(Platform& platform) {
        const auto up_to = [&](Duration least, Duration most) {
            return dice_.one_in(2) ? Distribution{most} : Uniform{least, most};
        };
        platform.allowance = dice_.one_in(8) ? platform.allowance : 0_ns;
        if (has(Feature::WakeUpLatency)) {
            platform.wakeup_latency =
                up_to(0_ns, dice_.one_in(6) ? grains(1, 8) : scaled(1_us * dice_.between(1, 200)));
        }
        for (std::int64_t left = has(Feature::Interrupts) ? dice_.between(1, 3) : 0; left > 0;
             --left) {
            const Duration period = grains(3, 30);
            const auto cpu = id_at<CpuId>(dice_.below(platform.cpus));
            platform.interrupts.push_back(
                {"irq" + std::to_string(left), dice_.one_in(2) ? CpuList{} : CpuList{cpu},
                 up_to(period / 2, period),
                 up_to(1_ns, dice_.one_in(4) ? mix_.grain : scaled(1_us * dice_.between(1, 60)))});
            platform.interrupt_accounting = dice_.one_in(3);
        }
    }

    void draw_platform() {
        Platform& platform = scenario_.platform;
        if (has(Feature::Profiles)) {
            platform = profiles()[dice_.below(profiles().size())];
        }
        for (Duration* time :
             {&platform.tick, &platform.spin_tick, &platform.rt_period, &platform.rr_slice,
              &platform.fair_server_runtime, &platform.fair_server_period, &platform.other_slice,
              &platform.switch_cost, &platform.wakeup_cost, &platform.migration_cost,
              &platform.allowance}) {
            *time = scaled(*time);
        }
        platform.rt_runtime =
            platform.rt_runtime ? std::optional{scaled(*platform.rt_runtime)} : std::nullopt;
        platform.cpus = has(Feature::SeveralCpus)
                            ? static_cast<std::size_t>(dice_.between(2, 4 * mix_.crowd))
                            : 1;
        platform.mode =
            has(Feature::Modes) ? dice_.pick({Mode::Partitioned, Mode::Clustered}) : Mode::Global;
        platform.partition = dice_.pick({Fit::Worst, Fit::First, Fit::Best});
        platform.admission = has(Feature::Overload) ? AdmissionAction::Off : platform.admission;
        platform.dispatch =
            has(Feature::LinuxDispatch) || (has(Feature::Profiles) && !dice_.one_in(4))
                ? Dispatch::Linux
                : Dispatch::Ideal;
        platform.late_jobs = has(Feature::Dropping) ? LateJobs::Drop : LateJobs::Run;
        if (!dice_.one_in(4)) {
            platform.rr_slice = grains(1, 8);
            platform.other_slice = grains(1, 5);
        }
        if (has(Feature::Tick)) {
            platform.tick = grains(0, 5);
            platform.spin_tick = grains(0, 5);
        }
        if (has(Feature::Overheads)) {
            for (Duration* cost :
                 {&platform.switch_cost, &platform.wakeup_cost, &platform.migration_cost}) {
                *cost = dice_.one_in(3) ? 0_ns : scaled(1_us * dice_.between(1, 30));
            }
        }
        draw_delays(platform);
        if (has(Feature::Starvation)) {
            platform.protection = id_at<Protection>(dice_.below(4));
            platform.rt_period = grains(10, 100);
            platform.rt_runtime = platform.rt_period - grains(0, 6);
            platform.fair_server_period = grains(10, 100);
            platform.fair_server_runtime = grains(0, 6);
        }
    }

    // One task may not mix bwi with inherit or ceiling, so a scenario has one of those families.
    void draw_resources() {
        const Protocol usual =
            dice_.pick({Protocol::Inherit, Protocol::Bwi, Protocol::None,
                        has(Feature::Priorities) ? Protocol::Ceiling : Protocol::Inherit});
        const bool mixes = dice_.one_in(3);
        for (std::size_t lock = 0; lock < kLocks && has(Feature::Locks); ++lock) {
            const Protocol other =
                usual == Protocol::Bwi
                    ? Protocol::None
                    : dice_.pick({Protocol::None, Protocol::Inherit, Protocol::Ceiling});
            scenario_.resources.push_back({"lock" + std::to_string(lock), ResourceKind::Lock,
                                           mixes && dice_.one_in(2) ? other : usual});
            Resource& added = scenario_.resources.back();
            added.ceiling =
                added.protocol == Protocol::Ceiling && dice_.one_in(4) ? kTopPriority : 0;
        }
        if (has(Feature::Signals)) {
            for (const ResourceKind kind :
                 {ResourceKind::Semaphore, ResourceKind::Condition, ResourceKind::Barrier}) {
                scenario_.resources.push_back({"signal", kind});
            }
        }
    }

    Policy draw_policy() {
        if (sometimes(Feature::CustomPolicy, 3)) {
            return custom_policy();
        }
        if (sometimes(Feature::Ordinary, 4)) {
            return Policy::Other;
        }
        if ((has_only_priorities_ && !dice_.one_in(10)) || sometimes(Feature::Priorities, 3)) {
            return dice_.one_in(has_only_priorities_ ? 10 : 3) ? Policy::RoundRobin : Policy::Fifo;
        }
        return sometimes(Feature::TextbookPolicies, 2)
                   ? dice_.pick({Policy::Edf, Policy::Edf, Policy::SoftCbs, Policy::Deferrable})
                   : Policy::Deadline;
    }

    Task draw_task(std::int64_t permille) {
        const Duration period = dice_.one_in(4)
                                    ? grains(4, 40)
                                    : mix_.grain * dice_.pick({4, 5, 8, 10, 16, 20, 25, 40});
        const Duration work = rounded(std::max(period * permille / 1000, scaled(10_us)));
        const Policy policy = draw_policy();
        Workload workload{
            .period = period,
            .offset =
                dice_.pick({0_ns, 0_ns, 1_ns, rounded(dice_.between(0_ns, period)), grains(0, 10)}),
            .deadline = sometimes(Feature::Deadlines, 2)
                            ? rounded(dice_.between(work, period * dice_.pick({1, 1, 2})))
                            : period,
            .body = draw_body(policy, period, work)};
        Task task{.scheduling = {.policy = policy}};
        task.scheduling.priority =
            has_priority(policy) ? static_cast<int>(dice_.between(1, kTopPriority)) : 0;
        if (has_server(policy)) {
            task.scheduling.reservation = draw_reservation(policy, workload, period);
        }
        if (has(Feature::Contention)) {
            const Platform& platform = scenario_.platform;
            workload.offset =
                (platform.switch_cost + platform.wakeup_cost + 1_ns) * task.scheduling.priority;
        }
        draw_releases(workload, period);
        task.workload = std::make_shared<Workload>(std::move(workload));
        draw_cpus(task);
        return task;
    }

    Reservation draw_reservation(Policy policy, const Workload& workload, Duration period) {
        const std::int64_t parts = dice_.one_in(4) ? dice_.between(1, period / mix_.grain / 2) : 1;
        const Duration work = execution_time(workload).planned;
        const Duration enough =
            (work - 1_ns) / parts + 1_ns +
            dice_.pick({0_ns, 0_ns, scaled(500_ns), scaled(1_us), scaled(1500_ns), scaled(40_us),
                        scaled(150_us), work / 10});
        const Duration deadline = std::min(period / parts, *workload.deadline);
        Reservation reservation{
            std::min(sometimes(Feature::Overload, 2) ? enough * 2 / 3 + 1_ns : enough, deadline),
            period / parts, deadline};
        if (policy == Policy::Deadline && has(Feature::Reclaiming)) {
            reservation.reclaim = dice_.one_in(2);
        } else if (policy == Policy::Deadline && sometimes(Feature::Adaptive, 4)) {
            reservation.adaptive = Adaptation{reservation.runtime, deadline, 1 + dice_.below(4)};
        }
        return reservation;
    }

    Body draw_body(Policy policy, Duration period, Duration work) {
        const std::int64_t runs =
            has(Feature::Locks) || has(Feature::Sleeps) ? dice_.between(1, 3) : 1;
        Body body;
        for (std::int64_t run = 0; run < runs; ++run) {
            body.push_back({StepKind::Run, up_to(rounded(work / runs))});
        }
        const auto insert_anywhere = [&](Step step) {
            insert_at(body, dice_.below(body.size() + 1), std::move(step));
        };
        for (int most = 2; most > 0 && sometimes(Feature::Sleeps, 3); --most) {
            insert_anywhere({StepKind::Sleep, up_to(rounded(period / dice_.between(3, 40)))});
        }
        if (sometimes(Feature::Yields, 3)) {
            insert_at(body, dice_.pick({body.size(), dice_.below(body.size())}), {StepKind::Yield});
        }
        if (sometimes(Feature::Signals, 2)) {
            const auto kind = id_at<StepKind>(index_of(StepKind::Post) + dice_.below(6));
            const std::size_t first = has(Feature::Locks) ? kLocks : 0;
            insert_anywhere(step_on(kind, first + index_of(resource_kind_of(kind)) - 1));
        }
        // The analysis bounds a task that sleeps only if it takes no lock.
        const bool sleeps = std::ranges::count(body, StepKind::Sleep, &Step::kind) > 0;
        if (!has(Feature::Locks) || (sleeps && has(Feature::Contention))) {
            return body;
        }
        if (has(Feature::Contention)) {
            add_section(body, policy, 0, dice_.pick({0UL, 0UL, body.size() - 1}));
        }
        for (int most = 3; most > 0 && !dice_.one_in(3); --most) {
            const auto lock = dice_.pick<std::size_t>({0, 0, 0, 1, 1, 2});
            add_section(body, policy, lock, dice_.below(body.size()));
        }
        return body;
    }

    [[nodiscard]] bool may_use(Policy policy, Protocol protocol) const {
        if (protocol == Protocol::Ceiling) {
            return has_priority(policy);
        }
        return protocol != Protocol::Inherit || !is_ordered_by_deadline(policy) ||
               policy == lender_;
    }

    /// Puts some steps from `first` on between a lock and its unlock, unless that would misuse the
    /// lock.
    void add_section(Body& body, Policy policy, std::size_t lock, std::size_t first) {
        const std::size_t last = first + 1 + dice_.below(dice_.pick({1UL, body.size() - first}));
        Body locked = body;
        for (Step& step : std::span{locked}.subspan(first, last - first)) {
            if (step.kind == StepKind::Await && dice_.one_in(2)) {
                step.lock = id_at<ResourceId>(lock);
            }
        }
        insert_at(locked, last, step_on(StepKind::Unlock, lock));
        insert_at(locked, first, step_on(StepKind::Lock, lock));
        int depth = 0;
        const bool nests = std::ranges::any_of(locked, [&](const Step& step) {
            depth +=
                (step.kind == StepKind::Lock ? 1 : 0) - (step.kind == StepKind::Unlock ? 1 : 0);
            return depth > 1;
        });
        if (may_use(policy, scenario_.resources[lock].protocol) && !find_lock_misuse(locked) &&
            (!nests || has(Feature::NestedLocks))) {
            body = std::move(locked);
        }
    }

    void draw_releases(Workload& workload, Duration period) {
        if (!scenario_.tasks.empty() && sometimes(Feature::Chains, 3)) {
            follow_sources(workload);
        } else if (sometimes(Feature::Phases, 4)) {
            pace_itself(workload, period);
        } else if (sometimes(Feature::IrregularReleases, 4)) {
            workload.period =
                Uniform{period, period + dice_.pick({scaled(2_us), period / 4, period})};
        } else if (sometimes(Feature::IrregularReleases, 3)) {
            workload.jitter = std::min(period, *workload.deadline) / dice_.between(2, 20);
        } else if (sometimes(Feature::IrregularReleases, 4)) {
            workload.period.reset();
            const Duration least = has(Feature::Overload) ? 0_ns : period;
            for (Duration at; at < scenario_.duration; at += dice_.between(least, period * 3)) {
                workload.jobs.push_back({.at = at});
            }
        }
    }

    void follow_sources(Workload& workload) {
        const std::set sources{dice_.below(scenario_.tasks.size()),
                               dice_.below(scenario_.tasks.size())};
        const bool joins = dice_.one_in(3);
        for (const std::size_t source : sources) {
            if (const auto& gap = scenario_.tasks[source].workload->period;
                gap && (joins || workload.after.empty())) {
                workload.after.push_back(id_at<TaskId>(source));
                workload.period = gap;
                workload.offset = 0_ns;
                workload.deadline = *workload.deadline * dice_.pick({1, 8});
                workload.queue = dice_.pick({1UL, 2UL, Workload::kUsualQueue});
            }
        }
    }

    void pace_itself(Workload& workload, Duration period) {
        Body body = std::exchange(workload.body, {});
        if (body.front().kind == StepKind::Run && dice_.one_in(4)) {
            body.front().kind = StepKind::Spin;
        }
        if (body.back().kind != StepKind::Yield) {
            body.push_back(
                {dice_.pick({StepKind::Timer, StepKind::Timer, StepKind::Sleep}), period});
        }
        if (body.back().kind == StepKind::Timer) {
            workload.timers = {{"timer", dice_.one_in(2)}};
        }
        workload.period.reset();
        workload.phases = {{std::move(body)}};
    }

    void draw_cpus(Task& task) {
        const Platform& platform = scenario_.platform;
        const auto own = id_at<CpuId>(dice_.below(platform.cpus));
        if (platform.mode != Mode::Global && (has(Feature::Overload) || dice_.one_in(4))) {
            task.cpu = own;
        }
        const bool has_mask = has(Feature::Masks) && !dice_.one_in(3);
        for (std::size_t cpu = 0; has_mask && cpu < platform.cpus; ++cpu) {
            if (id_at<CpuId>(cpu) == own || dice_.one_in(2)) {
                task.cpus.push_back(id_at<CpuId>(cpu));
            }
        }
    }

    Dice& dice_;
    const Mix& mix_;
    Features features_;
    /// Lengths are multiples of it.
    Duration unit_;
    bool has_only_priorities_;
    /// The one policy ordered by deadline that may use a lock with `inherit`.
    Policy lender_;
    Scenario scenario_;
};

Plan plan_without_limits(Scenario scenario) {
    const Rules rules = std::exchange(scenario.platform.rules, Rules::Textbook);
    Plan plan = make_plan(std::move(scenario));
    plan.setup.platform.rules = plan.scenario.platform.rules = rules;
    return plan;
}

}  // namespace

Features all_but(const Features& kept) {
    Features rest;
    for (std::size_t index = 0; index < kFeatures; ++index) {
        if (!kept.contains(id_at<Feature>(index))) {
            rest.insert(id_at<Feature>(index));
        }
    }
    return rest;
}

std::uint64_t soak_cases(std::uint64_t usual) {
    const char* asked = std::getenv("CBSIM_SOAK");
    return asked != nullptr ? std::stoull(asked) : usual;
}

Plan combined_plan(std::uint64_t seed, const Mix& mix) {
    for (Dice dice{seed};;) {
        Scenario scenario = Generator{dice, mix}.draw(seed);
        try {
            return mix.grain < Mix::kRealGrain ? plan_without_limits(std::move(scenario))
                                               : make_plan(std::move(scenario));
        } catch (const Refusal&) {
            continue;
        }
    }
}

}  // namespace cbsim::test
