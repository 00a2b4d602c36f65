#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

namespace cbsim {
namespace {

/// What sizes try for beyond the user's targets.
struct Aims {
    enum class CatchUp : std::uint8_t { BySlack, ByReclaiming, AsItComes };

    CatchUp catch_up = CatchUp::AsItComes;
    bool keeps_cycles = false;
};

bool is_sizable(const SizedTask& sized) { return !sized.obstacle; }

Reservation& reservation_of(SizeStudy& study, const SizedTask& sized) {
    return *study.updated.tasks[index_of(sized.task)].scheduling.reservation;
}

void add_runtime(SizeStudy& study, SizedTask& sized, Bandwidth share, Duration more) {
    Reservation reservation = reservation_of(study, sized);
    reservation.runtime +=
        Duration{static_cast<std::int64_t>(share.scaled(reservation.runtime.ns()))} + more;
    give_reservation(study, sized, reservation);
}

void add_headroom(SizeStudy& study) {
    for (SizedTask& sized : study.tasks) {
        if (!sized.obstacle) {
            const Reservation old = reservation_of(study, sized);
            sized.is_clipped = old.runtime.ns() + study.request.headroom.scaled(old.runtime.ns()) +
                                   study.request.margin.ns() >
                               old.deadline.ns();
            add_runtime(study, sized, study.request.headroom, study.request.margin);
            sized.headroom = reservation_of(study, sized).runtime - old.runtime;
        }
    }
}

void help_to_catch_up(SizeStudy& study, Aims::CatchUp means) {
    for (SizedTask& sized : study.tasks) {
        if (sized.obstacle || means == Aims::CatchUp::AsItComes) {
            continue;
        }
        const Duration before = reservation_of(study, sized).runtime;
        const Duration lack = runtime_to_catch_up(study, sized, *study.catch_up_target()) - before;
        if (lack > 0_ns && means == Aims::CatchUp::BySlack) {
            add_runtime(study, sized, {}, lack);
            sized.slack = reservation_of(study, sized).runtime - before;
        } else if (lack > 0_ns) {
            reservation_of(study, sized).reclaim = true;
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
                const Duration runtime = reservation_of(study, sized).runtime;
                const Duration step = round_step(runtime / 1000);
                add_runtime(study, sized, {},
                            step * ((runtime + runtime / parts) / step + 1) - runtime);
                sized.growth += reservation_of(study, sized).runtime - runtime;
            }
        }
        if (!plan_admitted(study)) {
            study.updated = before;
            study.refusal.clear();
            return;
        }
    }
}

SizeStudy size_for(const Scenario& scenario, const SizeRequest& request, const Aims& aims) {
    const SizeStudy start{.request = request,
                          .tasks = choose_targets(scenario, request, aims.keeps_cycles),
                          .updated = scenario};
    std::optional<SizeStudy> first;
    for (SizeStudy& study : shapes_of(start)) {
        for (SizedTask& sized : study.tasks) {
            if (!sized.obstacle && !sized.is_searched && !sized.sizing.best) {
                sized.obstacle = SizeObstacle::BeyondWholeCpu;
            }
        }
        if (search_by_simulation(study)) {
            add_headroom(study);
            help_to_catch_up(study, aims.catch_up);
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

// Reclaiming counts only where the tests show that it takes nothing from the other tasks, and where
// every task then catches up in time.
bool reclaiming_helps(SizeStudy& study) {
    if (!study.is_confirmed || study.served != analysis::Answer::Yes) {
        return false;
    }
    time_catching_up(study);
    return std::ranges::none_of(
        study.tasks, [&](const SizedTask& sized) { return study.is_slow_to_catch_up(sized); });
}

// Two aims cost bandwidth that the user did not ask for. If the set does not fit, the spare time to
// catch up is given up first, and then the aim that each chain ends within its period.
SizeStudy size_on(const Scenario& scenario, const SizeRequest& request) {
    using CatchUp = Aims::CatchUp;
    const bool has_target =
        SizeStudy{.request = request, .updated = scenario}.catch_up_target().has_value();
    const bool has_cycles =
        std::ranges::any_of(choose_targets(scenario, request, true),
                            [](const SizedTask& sized) { return sized.target.is_latency_assumed; });
    for (bool keeps_cycles = has_cycles;; keeps_cycles = false) {
        const auto size_with = [&](CatchUp means) {
            SizeStudy study = size_for(scenario, request, {means, keeps_cycles});
            study.chains_overlap = has_cycles && !keeps_cycles;
            return study;
        };
        if (has_target) {
            if (SizeStudy study = size_with(CatchUp::BySlack); study.is_confirmed) {
                return study;
            }
        }
        SizeStudy plain = size_with(CatchUp::AsItComes);
        if (plain.is_confirmed && has_target) {
            SizeStudy reclaiming = size_with(CatchUp::ByReclaiming);
            return reclaiming_helps(reclaiming) ? reclaiming : plain;
        }
        if (plain.is_confirmed || !keeps_cycles) {
            return plain;
        }
    }
}

// A remedy must give a size to every task that can have one.
void find_remedies(SizeStudy& study, const Scenario& scenario) {
    std::vector<SizeRemedy>& remedies = study.remedies;
    const auto works = [&](const SizeRemedy& remedy, auto change) {
        Scenario changed = scenario;
        change(changed.platform);
        const SizeStudy tried = size_for(changed, study.request, {});
        const bool does =
            tried.is_confirmed && std::ranges::none_of(tried.tasks, [](const SizedTask& sized) {
                return sized.obstacle == SizeObstacle::BeyondWholeCpu;
            });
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
        if (!platform.clusters.empty() || cpus > kMaxCpus) {
            break;
        }
        study.most_cpus_tried = cpus;
        if (works(remedy::MoreCpus{cpus}, [&](Platform& changed) { changed.cpus = cpus; })) {
            break;
        }
    }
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

std::optional<Duration> SizeStudy::catch_up_target() const {
    const Duration target = request.catch_up.value_or(
        updated.platform.rules == Rules::Linux ? kUsualCatchUp : kLongestDuration);
    return target < kLongestDuration ? std::optional{target} : std::nullopt;
}

bool SizeStudy::is_slow_to_catch_up(const SizedTask& sized) const {
    return catch_up_target() && sized.catch_up > catch_up_target();
}

bool SizeStudy::is_whole() const {
    const auto is_slow = [&](const SizedTask& sized) { return is_slow_to_catch_up(sized); };
    return is_confirmed && std::ranges::all_of(tasks, is_sizable) &&
           (!request.catch_up || std::ranges::none_of(tasks, is_slow)) &&
           (!kernel_check || kernel_check->agrees);
}

SizeStudy size_tasks(const Scenario& scenario, const SizeRequest& request) {
    analysis::require_analysed_policies(scenario);
    if (const std::vector<SizedTask> tasks = choose_targets(scenario, request, false);
        std::ranges::none_of(tasks, is_sizable)) {
        throw NothingToSize{"task " + in_quotes(scenario.tasks[index_of(tasks.front().task)].name) +
                                " cannot be sized",
                            *tasks.front().obstacle};
    }
    SizeStudy study = size_on(scenario, request);
    if (!study.is_confirmed) {
        find_remedies(study, scenario);
        return study;
    }
    study.request.progress = ignore_progress;
    study.stock_refusal = stock_refusal_of(study.updated);
    time_catching_up(study);
    if (scenario.platform.rules == Rules::Linux) {
        request.progress("trying other policies", 0);
        try_present_policies(study, scenario);
        try_fifo(study);
    }
    for (SizedTask& sized :
         std::span{study.tasks}.first(std::min<std::size_t>(study.tasks.size(), 50))) {
        if (request.wants_curves && !sized.obstacle && !sized.is_searched) {
            request.progress("working out the curves", 0);
            sized.sizing.curve =
                analysis::sizing_curve(*scenario.tasks[index_of(sized.task)].workload,
                                       sizing_goal(study, sized), *sized.sizing.best);
        }
    }
    return study;
}

}  // namespace cbsim
