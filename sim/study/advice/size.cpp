#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

namespace cbsim {
namespace {

/// Which periods the tasks that analysis sizes may have. Later ones cost more, and are easier to
/// serve.
enum class Shape : std::uint8_t { Cheapest, Implicit, Finer, Finest };

bool is_sizable(const SizedTask& sized) { return !sized.obstacle; }

analysis::SizingGoal goal_of(const SizeStudy& study, const SizedTask& sized) {
    return {
        sized.target.misses, {}, study.request.resolution, study.updated.platform, sized.overhead};
}

std::vector<Duration> periods_in(Shape shape, const SizeStudy& study, const SizedTask& sized) {
    std::vector<Duration> periods = periods_for(study, sized);
    const Duration deadline =
        *shortest_deadline(*study.updated.tasks[index_of(sized.task)].workload);
    const Duration longest = shape == Shape::Cheapest
                                 ? kLongestDuration
                                 : deadline / std::array{1, 1, 2, 10}[index_of(shape)];
    while (periods.size() > 1 && periods.front() > longest) {
        periods.erase(periods.begin());
    }
    return periods;
}

void give(SizeStudy& study, SizedTask& sized, Reservation reservation) {
    Task& task = study.updated.tasks[index_of(sized.task)];
    reservation.runtime =
        std::min(std::max(reservation.runtime, linux_cbs::kResolution), reservation.deadline);
    reservation.reclaim = task.scheduling.reservation && task.scheduling.reservation->reclaim;
    task.scheduling = {
        .reservation = analysis::without_crumb(reservation, *task.workload, goal_of(study, sized))};
}

/// Returns whether every one has a size.
bool size_each_by_analysis(SizeStudy& study, Shape shape) {
    const SizedTask* last = nullptr;
    bool has_all = true;
    for (SizedTask& sized : study.tasks) {
        if (sized.is_searched || sized.obstacle) {
            continue;
        }
        const auto& workload = study.updated.tasks[index_of(sized.task)].workload;
        const bool is_copy =
            last != nullptr && study.updated.tasks[index_of(last->task)].workload == workload &&
            last->target.misses == sized.target.misses && last->overhead == sized.overhead;
        analysis::SizingGoal goal = goal_of(study, sized);
        goal.periods = periods_in(shape, study, sized);
        sized.sizing = is_copy ? last->sizing : analysis::size_reservation(*workload, goal);
        last = &sized;
        has_all = has_all && sized.sizing.best;
        if (sized.sizing.best) {
            give(study, sized, sized.sizing.best->reservation);
        }
    }
    return has_all;
}

// Each task's overheads depend on the others' periods, so this goes round until they cover
// themselves.
bool size_by_analysis(SizeStudy& study, Shape shape) {
    constexpr int kMostRounds = 6;
    for (SizedTask& sized : study.tasks) {
        sized.overhead = study.updated.platform.switch_cost + study.updated.platform.wakeup_cost;
    }
    if (!size_each_by_analysis(study, shape)) {
        return false;
    }
    for (int round = 0; round < kMostRounds && has_overheads(study.updated.platform); ++round) {
        const auto plan = plan_admitted(study);
        SizeStudy next = study;
        bool rises = false;
        for (const auto found = plan ? analysis::analyze(*plan, {.stochastic = false}).tasks
                                     : std::vector<analysis::TaskResult>{};
             SizedTask & sized : next.tasks) {
            if (plan && !sized.is_searched &&
                found[index_of(sized.task)].overhead > sized.overhead) {
                sized.overhead = *found[index_of(sized.task)].overhead;
                rises = true;
            }
        }
        if (!rises || !size_each_by_analysis(next, shape) || !plan_admitted(next)) {
            break;
        }
        study = std::move(next);
    }
    return true;
}

void add_runtime(SizeStudy& study, SizedTask& sized, Bandwidth share, Duration more) {
    Reservation reservation = *study.updated.tasks[index_of(sized.task)].scheduling.reservation;
    reservation.runtime +=
        Duration{static_cast<std::int64_t>(share.scaled(reservation.runtime.ns()))} + more;
    give(study, sized, reservation);
}

void add_headroom(SizeStudy& study) {
    for (SizedTask& sized : study.tasks) {
        if (!sized.obstacle) {
            const Reservation old =
                *study.updated.tasks[index_of(sized.task)].scheduling.reservation;
            sized.is_clipped = old.runtime.ns() + study.request.headroom.scaled(old.runtime.ns()) >
                               old.deadline.ns();
            add_runtime(study, sized, study.request.headroom, study.request.margin);
        }
    }
}

// Where a target fails, the tasks that fail it, or whose sizes were only searched for, get more.
void confirm_or_grow(SizeStudy& study) {
    for (const std::int64_t parts : {50, 20, 8, 3, 0}) {
        if (!(study.plan = plan_admitted(study))) {
            return;
        }
        const std::vector<std::size_t> failing = confirm(study);
        study.is_confirmed = failing.empty();
        if (study.is_confirmed || parts == 0) {
            return;
        }
        const Scenario before = study.updated;
        const bool search_failed = std::ranges::any_of(
            failing, [&](std::size_t index) { return study.tasks[index].is_searched; });
        for (std::size_t index = 0; index < study.tasks.size(); ++index) {
            SizedTask& sized = study.tasks[index];
            if (!sized.obstacle &&
                (std::ranges::count(failing, index) > 0 || (search_failed && sized.is_searched))) {
                const Duration runtime =
                    study.updated.tasks[index_of(sized.task)].scheduling.reservation->runtime;
                const Duration step = round_step(runtime / 1000);
                add_runtime(study, sized, {},
                            step * ((runtime + runtime / parts) / step + 1) - runtime);
            }
        }
        if (!plan_admitted(study)) {
            study.updated = before;
            study.refusal.clear();
            return;
        }
    }
}

bool is_served(SizeStudy& study) {
    const auto plan = plan_admitted(study);
    return plan && std::ranges::all_of(analysis::analyze(*plan, {.stochastic = false}).domains,
                                       [](const analysis::DomainResult& domain) {
                                           return domain.served == analysis::Answer::Yes;
                                       });
}

/// The first shape that the tests show to be served comes first.
std::vector<SizeStudy> shapes_of(const SizeStudy& start) {
    std::vector<SizeStudy> shapes;
    for (const Shape shape : {Shape::Cheapest, Shape::Implicit, Shape::Finer, Shape::Finest}) {
        SizeStudy study = start;
        const auto is_same = [&](const SizeStudy& other) {
            return std::ranges::equal(other.updated.tasks, study.updated.tasks, {},
                                      &Task::scheduling, &Task::scheduling);
        };
        if ((size_by_analysis(study, shape) || shapes.empty()) &&
            std::ranges::none_of(shapes, is_same)) {
            const bool comes_first = is_served(study);
            shapes.insert(comes_first ? shapes.begin() : shapes.end(), std::move(study));
            if (comes_first) {
                break;
            }
        }
    }
    return shapes;
}

SizeStudy size_on(const Scenario& scenario, const SizeRequest& request) {
    const SizeStudy start{
        .request = request, .tasks = choose_targets(scenario, request), .updated = scenario};
    std::optional<SizeStudy> first;
    for (SizeStudy& study : shapes_of(start)) {
        for (SizedTask& sized : study.tasks) {
            if (!sized.obstacle && !sized.is_searched && !sized.sizing.best) {
                sized.obstacle = SizeObstacle::BeyondWholeCpu;
            }
        }
        if (search_by_simulation(study)) {
            add_headroom(study);
            confirm_or_grow(study);
        } else {
            study.plan = plan_admitted(study);
        }
        study.is_confirmed = study.is_confirmed && std::ranges::any_of(study.tasks, is_sizable);
        if (study.is_confirmed) {
            return study;
        }
        first = first ? first : study;
    }
    return *first;
}

std::vector<SizeRemedy> find_remedies(const Scenario& scenario, const SizeRequest& request) {
    std::vector<SizeRemedy> remedies;
    const auto works = [&](const SizeRemedy& remedy, auto change) {
        Scenario changed = scenario;
        change(changed.platform);
        const bool does = size_on(changed, request).is_confirmed;
        if (does) {
            remedies.push_back(remedy);
        }
        return does;
    };
    const Platform& platform = scenario.platform;
    if (platform.tick > 0_ns) {
        works(remedy::NoTick{}, [](Platform& changed) { changed.tick = 0_ns; });
    }
    if (platform.cpus > 1) {
        const Mode other = platform.mode == Mode::Global ? Mode::Partitioned : Mode::Global;
        works(remedy::OtherMode{other}, [&](Platform& changed) { changed.mode = other; });
    }
    for (const std::size_t cpus : {platform.cpus + 1, platform.cpus * 2 + 1}) {
        if (!platform.clusters.empty() || cpus > kMaxCpus ||
            works(remedy::MoreCpus{cpus}, [&](Platform& changed) { changed.cpus = cpus; })) {
            break;
        }
    }
    return remedies;
}

std::optional<StockRefusal> stock_refusal_of(Scenario scenario) {
    const Platform own = scenario.platform;
    Platform& stock = scenario.platform = default_platform(Rules::Linux);
    stock.admission = AdmissionAction::Reject;
    std::tie(stock.cpus, stock.mode, stock.clusters, stock.cluster_size) =
        std::tie(own.cpus, own.mode, own.clusters, own.cluster_size);
    try {
        const Plan plan = make_plan(std::move(scenario));
        if (const PlacedTask* task = first_with_narrow_mask(plan.setup)) {
            return StockRefusal{StockRefusal::Cause::NarrowMask, describe_narrow_mask(*task)};
        }
        return std::nullopt;
    } catch (const InvalidReservation& refusal) {
        return StockRefusal{StockRefusal::Cause::InvalidReservation, refusal.what()};
    } catch (const Refusal& refusal) {
        return StockRefusal{StockRefusal::Cause::NoBandwidth, refusal.what()};
    }
}

}  // namespace

bool SizeStudy::is_whole() const {
    return is_confirmed && std::ranges::all_of(tasks, is_sizable) &&
           (!kernel_check || kernel_check->agrees);
}

SizeStudy size_tasks(const Scenario& scenario, const SizeRequest& request) {
    analysis::require_analysed_policies(scenario);
    if (const std::vector<SizedTask> tasks = choose_targets(scenario, request);
        std::ranges::none_of(tasks, is_sizable)) {
        throw NothingToSize{"task " + in_quotes(scenario.tasks[index_of(tasks.front().task)].name) +
                                " cannot be sized",
                            *tasks.front().obstacle};
    }
    SizeStudy study = size_on(scenario, request);
    if (!study.is_confirmed) {
        study.remedies = find_remedies(scenario, request);
        return study;
    }
    study.request.progress = nullptr;
    study.stock_refusal = stock_refusal_of(study.updated);
    for (SizedTask& sized :
         std::span{study.tasks}.first(std::min<std::size_t>(study.tasks.size(), 50))) {
        if (!sized.obstacle && !sized.is_searched) {
            sized.sizing.curve =
                analysis::sizing_curve(*scenario.tasks[index_of(sized.task)].workload,
                                       goal_of(study, sized), *sized.sizing.best);
        }
    }
    return study;
}

}  // namespace cbsim
