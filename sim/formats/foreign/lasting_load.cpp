#include "cbsim/sim/formats/foreign/lasting_load.hpp"

#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/rules/load.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace cbsim {
namespace {

/// What the copies of one task do in a *round*: once through the phases that they keep repeating.
/// Times are in nanoseconds.
struct Rhythm {
    double copies = 1;
    double work = 0;
    /// The most rounds that one copy makes in a nanosecond, as far as is known yet.
    double rate = 0;
    /// The load of its heaviest phase that has a timer.
    double peak = 0;
    /// By resource, how often in a round it waits, wakes one waiter, wakes all, and meets a
    /// barrier.
    std::map<ResourceId, double> waits;
    std::map<ResourceId, double> wakes_one;
    std::map<ResourceId, double> wakes_all;
    std::map<ResourceId, double> meets;
    /// A timer starts its work, directly or through other tasks, or it waits for none.
    bool is_driven = false;
    bool is_held_back = false;
    const Task* task = nullptr;
};

std::map<ResourceId, double>* tally_for(StepKind kind, Rhythm& rhythm) {
    switch (kind) {
    case StepKind::Wait:
    case StepKind::Await:
        return &rhythm.waits;
    case StepKind::Post:
    case StepKind::Signal:
        return &rhythm.wakes_one;
    case StepKind::Broadcast:
        return &rhythm.wakes_all;
    case StepKind::Barrier:
        return &rhythm.meets;
    default:
        return nullptr;
    }
}

/// Adds the passes through a phase, and returns the time that they take with a CPU to themselves.
double add_phase(const Phase& phase, Rhythm& rhythm) {
    const auto passes = static_cast<double>(phase.loop.value_or(1));
    double work = 0;
    double sleep = 0;
    for (const Step& step : phase.body) {
        const double length = real_ns(bounds_of(step.length).planned);
        work += is_work(step.kind) ? length : 0;
        sleep += step.kind == StepKind::Sleep ? length : 0;
        if (auto* tally = tally_for(step.kind, rhythm)) {
            (*tally)[step.resource] += passes;
        }
    }
    const double timers = real_ns(timer_period(phase.body).value_or(Bounds{}).planned);
    rhythm.work += passes * work;
    rhythm.peak = std::max(rhythm.peak, timers > 0 ? work / timers : 0);
    rhythm.is_driven = rhythm.is_driven || timers > 0;
    return passes * std::max(work + sleep, timers);
}

Rhythm rhythm_of(const Task& task, Duration duration) {
    const Workload& workload = *task.workload;
    Rhythm rhythm{.task = &task};
    const auto endless =
        std::ranges::find_if(workload.phases, [](const Phase& phase) { return !phase.loop; });
    const bool stays = endless != workload.phases.end();
    double length = 0;
    for (const Phase& phase : stays ? std::span{endless, 1} : std::span{workload.phases}) {
        length += phase.once ? 0 : add_phase(phase, rhythm);
    }
    if (workload.loop && !stays && !rhythm.is_driven) {
        length = std::max(length, real_ns(duration) / static_cast<double>(*workload.loop));
    }
    rhythm.rate = 1 / std::max(length, 1.0);
    rhythm.is_driven = rhythm.is_driven || rhythm.waits.empty();
    return rhythm;
}

/// How often in a nanosecond a resource lets a task go on.
struct Wakings {
    double of_one = 0;
    double of_all = 0;
    double of_barrier = HUGE_VAL;
    bool are_driven = false;
};

std::vector<Wakings> wakings_by(std::span<const Rhythm> rhythms, std::size_t resources) {
    std::vector<Wakings> all(resources);
    for (const Rhythm& rhythm : rhythms) {
        for (const auto& [tally, sum] : {std::pair{&rhythm.wakes_one, &Wakings::of_one},
                                         {&rhythm.wakes_all, &Wakings::of_all}}) {
            for (const auto& [resource, times] : *tally) {
                all[index_of(resource)].*sum += rhythm.copies * rhythm.rate * times;
                all[index_of(resource)].are_driven |= rhythm.is_driven;
            }
        }
        for (const auto& [barrier, times] : rhythm.meets) {
            double& slowest = all[index_of(barrier)].of_barrier;
            slowest = std::min(slowest, rhythm.rate * times);
        }
    }
    return all;
}

/// Returns whether that changed anything.
bool slow_to_wakers(Rhythm& rhythm, std::span<const Wakings> wakings) {
    const std::pair before{rhythm.rate, rhythm.is_driven};
    for (const auto& [resource, times] : rhythm.waits) {
        const Wakings& given = wakings[index_of(resource)];
        rhythm.rate = std::min(rhythm.rate, (given.of_one / rhythm.copies + given.of_all) / times);
        rhythm.is_driven = rhythm.is_driven || given.are_driven;
    }
    for (const auto& [barrier, times] : rhythm.meets) {
        rhythm.rate = std::min(rhythm.rate, wakings[index_of(barrier)].of_barrier / times);
    }
    rhythm.is_held_back = rhythm.is_held_back || rhythm.rate < before.first;
    return std::pair{rhythm.rate, rhythm.is_driven} != before;
}

}  // namespace

double lasting_load(const Scenario& scenario, double one_cpu) {
    std::vector<Rhythm> rhythms;
    for (const Task& task : scenario.tasks) {
        if (!rhythms.empty() && rhythms.back().task->workload == task.workload) {
            ++rhythms.back().copies;
        } else {
            rhythms.push_back(rhythm_of(task, scenario.duration));
        }
    }
    // Each pass carries a rate one task further along a chain.
    constexpr int kLongestChain = 100;
    bool has_changed = true;
    for (int pass = 0; pass < kLongestChain && has_changed; ++pass) {
        const std::vector<Wakings> wakings = wakings_by(rhythms, scenario.resources.size());
        has_changed = false;
        for (Rhythm& rhythm : rhythms) {
            has_changed = slow_to_wakers(rhythm, wakings) || has_changed;
        }
    }
    double driven = 0;
    double in_turns = 0;
    for (const Rhythm& rhythm : rhythms) {
        const Task& task = *rhythm.task;
        const double most = std::min(load_of(task, kLongestDuration).approximate(), 1.0);
        if (task.scheduling.reservation || task.workload->phases.empty()) {
            driven += rhythm.copies * most;
        } else {
            const double load =
                std::max(rhythm.work * rhythm.rate, rhythm.is_held_back ? 0 : rhythm.peak);
            (rhythm.is_driven ? driven : in_turns) += rhythm.copies * std::min(load, most);
        }
    }
    return driven + std::min(in_turns, one_cpu);
}

}  // namespace cbsim
