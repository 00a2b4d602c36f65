#include "cbsim/sim/formats/foreign/rt_app_relay.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace cbsim::rt_app {
namespace {

// rt-app's FORKS_LIMIT.
constexpr std::uint64_t kMostForks = 1024;

using Forks = std::map<std::string, std::uint64_t>;

std::uint64_t capped(std::optional<std::uint64_t> count) {
    return std::min(count.value_or(kMostForks), kMostForks);
}

/// By semaphore: how many threads are forked, if `known` are forked to begin with.
Forks count_forks(std::span<const Thread> threads, Forks known) {
    Forks found;
    for (const Thread& thread : threads) {
        const std::uint64_t rounds =
            (thread.instances + known[fork_of(thread.name)]) * capped(thread.loop);
        for (const Phase& phase : thread.phases) {
            for (const Event& event : phase.events) {
                if (event.forks) {
                    found[event.ref] = capped(found[event.ref] + rounds * capped(phase.loop));
                }
            }
        }
    }
    return found;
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

void add_forked(std::vector<Thread>& threads, const Field& tasks) {
    Forks forks;
    for (Forks more; (more = count_forks(threads, forks)) != forks;) {
        forks = more;
    }
    std::vector<Thread> forked;
    for (const Thread& thread : threads) {
        if (const auto entry = forks.extract(fork_of(thread.name));
            entry && !thread.phases.empty()) {
            Thread& copy = forked.emplace_back(thread);
            copy.name += " (forked)";
            copy.instances = entry.mapped();
            copy.phases
                .insert(copy.phases.begin(),
                        only(StepKind::Wait, entry.key(), thread.phases.front()))
                ->once = true;
        }
    }
    if (!forks.empty()) {
        tasks.fail(
            fmt::format("has a {}, which is not among them", printable(forks.begin()->first)));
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
            place.fail(
                fmt::format("task {} is past the limit of {} instances times ways to be scheduled",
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
