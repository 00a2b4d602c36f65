#include "cbsim/sim/formats/foreign/rt_app_relay.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace cbsim::rt_app {
namespace {

// rt-app's FORKS_LIMIT.
constexpr std::uint64_t kMostForks = 1024;

using Forks = std::map<std::string, std::uint64_t>;

/// The least time that a pass takes, by its own work and sleeps and by its timers' grids.
std::pair<double, double> least_times(const Phase& phase) {
    double own = 0;
    double timer = 0;
    for (const Event& event : phase.events) {
        const bool is_timer = event.kind == StepKind::Timer;
        own += is_timer ? 0 : real_ns(event.length);
        timer = std::max(timer, is_timer ? real_ns(event.length) : 0);
    }
    return {own, timer};
}

/// By phase: the most passes that a thread can begin, up to the limit on forks.
std::vector<std::uint64_t> most_passes(const Thread& thread, std::optional<Duration> duration) {
    const auto at_most = [&](std::optional<std::uint64_t> count, double each) {
        const double fitting =
            duration && each > 0 ? std::floor(real_ns(*duration) / each) + 1 : kMostForks;
        return std::min(count.value_or(kMostForks),
                        static_cast<std::uint64_t>(std::min<double>(fitting, kMostForks)));
    };
    double own = 0;
    double paced = 0;
    for (const Phase& phase : thread.phases) {
        const auto [work, timer] = least_times(phase);
        own += work * static_cast<double>(phase.loop.value_or(1));
        paced = std::max(paced, timer * static_cast<double>(phase.loop.value_or(1)));
    }
    // A thread never leaves an endless phase, so it has one round, which stops there.
    const bool has_endless_phase =
        std::ranges::any_of(thread.phases, [](const Phase& phase) { return !phase.loop; });
    std::uint64_t rounds = has_endless_phase ? at_most(thread.loop == 0U ? 0 : 1, 0)
                                             : at_most(thread.loop, std::max(own, paced));
    std::vector<std::uint64_t> passes;
    for (const Phase& phase : thread.phases) {
        const auto [work, timer] = least_times(phase);
        passes.push_back(at_most(rounds * at_most(phase.loop, 0), std::max(work, timer)));
        rounds = phase.loop ? rounds : 0;
    }
    return passes;
}

/// By semaphore: how many threads are forked, if `known` are forked to begin with.
Forks count_forks(std::span<const Thread> threads, Forks known, std::optional<Duration> duration) {
    Forks found;
    for (const Thread& thread : threads) {
        const std::uint64_t copies = thread.instances + known[fork_of(thread.name)];
        const std::vector<std::uint64_t> passes = most_passes(thread, duration);
        for (std::size_t phase = 0; phase < passes.size(); ++phase) {
            for (const Event& event : thread.phases[phase].events) {
                if (event.forks) {
                    found[event.ref] =
                        std::min(found[event.ref] + copies * passes[phase], kMostForks);
                }
            }
        }
    }
    return found;
}

/// Forked threads may fork in their turn.
Forks all_forks(std::span<const Thread> threads, std::optional<Duration> duration) {
    Forks forks;
    for (Forks more; (more = count_forks(threads, forks, duration)) != forks;) {
        forks = more;
    }
    return forks;
}

Phase only(StepKind kind, std::string semaphore, const Phase& like) {
    return {.events = {{.kind = kind, .ref = std::move(semaphore)}},
            .line = like.line,
            .manner = like.manner};
}

std::vector<Thread> relay_of(const Thread& thread, const std::string& name,
                             const std::vector<Manner>& manners) {
    std::vector<Thread> parts;
    parts.reserve(manners.size());
    for (const Manner& manner : manners) {
        parts.push_back(
            {.name = parts.empty() ? name : fmt::format("{} ({})", name, parts.size() + 1),
             .line = thread.line,
             .delay = thread.delay,
             .manner = manner,
             .loop = thread.loop});
    }
    Thread* running = &parts.front();
    const auto pass_to = [&](Thread& next, const Phase& phase) {
        if (&next != running) {
            running->phases.push_back(only(StepKind::Post, "turn of " + next.name, phase));
            next.phases.push_back(only(StepKind::Wait, "turn of " + next.name, phase));
            running = &next;
        }
    };
    for (Phase phase : thread.phases) {
        pass_to(parts[static_cast<std::size_t>(std::ranges::find(manners, phase.manner) -
                                               manners.begin())],
                phase);
        for (Event& event : phase.events) {
            if (event.kind == StepKind::Timer && is_private(event.ref)) {
                event.ref = fmt::format("timer of {}: {}", name, event.ref);
            }
        }
        running->phases.push_back(std::move(phase));
    }
    pass_to(parts.front(), thread.phases.back());
    return parts;
}

}  // namespace

void add_forked(std::vector<Thread>& threads, const Field& tasks, Reading& reading) {
    Forks forks = all_forks(threads, reading.duration);
    if (forks != all_forks(threads, std::nullopt)) {
        reading.remarks.push_back(
            {tasks.place() +
                 R"(: only the threads that can be forked within the file's "duration" are simulated; for a longer run, raise "duration" in the file instead of using --duration)",
             "", Remark::Weight::Omission, Remark::When::DurationExtended});
    }
    std::vector<Thread> forked;
    for (const Thread& thread : threads) {
        if (const auto entry = forks.extract(fork_of(thread.name));
            entry && entry.mapped() > 0 && !thread.phases.empty()) {
            if (entry.mapped() > 1 && thread.manner.scheduling.reservation) {
                reading.note(tasks, fmt::format("task {} can be forked {} times, and each copy "
                                                "holds its reservation from the start of the run",
                                                in_quotes(thread.name), entry.mapped()));
            }
            Thread& copy = forked.emplace_back(thread);
            copy.name += " (forked)";
            copy.instances = static_cast<std::size_t>(entry.mapped());
            copy.phases
                .insert(copy.phases.begin(),
                        only(StepKind::Wait, entry.key(), thread.phases.front()))
                ->once = true;
        }
    }
    if (!forks.empty()) {
        tasks.fail(fmt::format("has a {}, but no task of that name; check the name",
                               printable(forks.begin()->first)));
    }
    std::ranges::move(forked, std::back_inserter(threads));
}

std::vector<Thread> split_at_changes(const Thread& thread, const Field& place, Reading& reading) {
    constexpr std::size_t kMostParts = 1000;
    std::vector<Manner> manners;
    std::map<std::string, Manner> barriers;
    for (const Phase& phase : thread.phases) {
        if (std::ranges::count(manners, phase.manner) == 0) {
            manners.push_back(phase.manner);
        }
        if (manners.size() > 1 && manners.size() * thread.instances > kMostParts) {
            place.fail(fmt::format(
                "task {} changes its policy, reservation or CPUs, so each of its instances becomes "
                "several tasks, and that passes the limit of {}; use fewer instances",
                in_quotes(thread.name), kMostParts));
        }
        for (const Event& event : phase.events) {
            if (event.kind == StepKind::Barrier &&
                barriers.emplace(event.ref, phase.manner).first->second != phase.manner) {
                place.fail(
                    fmt::format("task {} meets barrier {} under two policies or CPU lists; give "
                                "each phase a barrier of its own",
                                in_quotes(thread.name), in_quotes(event.ref)));
            }
        }
    }
    if (manners.size() <= 1) {
        return {thread};
    }
    reading.note(place,
                 fmt::format("task {} changes its policy, reservation or CPUs, so it becomes {} "
                             "tasks that run in turn; each holds its reservation throughout",
                             in_quotes(thread.name), manners.size()));
    std::vector<Thread> all;
    for (std::size_t copy = 0; copy < thread.instances; ++copy) {
        const std::string name =
            thread.instances > 1 ? fmt::format("{}-{}", thread.name, copy) : thread.name;
        std::ranges::move(relay_of(thread, name, manners), std::back_inserter(all));
    }
    return all;
}

}  // namespace cbsim::rt_app
