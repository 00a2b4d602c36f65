#include "cbsim/sim/study/recording/roster.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace cbsim {
namespace {

using Namesakes = std::vector<const RecordedThread*>;

/// How many of the older threads were alive for most of this one's life.
std::size_t order_among(const Namesakes& older, const RecordedThread& thread,
                        const Recording& recording) {
    const Duration from = thread.born_at.value_or(recording.start);
    const Duration middle = from + (thread.exited_at.value_or(recording.end) - from) / 2;
    return static_cast<std::size_t>(std::ranges::count_if(older, [&](const RecordedThread* other) {
        return other->exited_at.value_or(middle) >= middle;
    }));
}

/// By position in the recording.
std::vector<RealThread> locate_threads(const Recording& recording) {
    std::map<std::string, Namesakes> leaders;
    std::map<int, RealThread> processes;
    std::map<std::pair<int, std::string>, Namesakes> siblings;
    std::vector<RealThread> located;
    for (const RecordedThread& thread : recording.threads) {
        if (thread.id == thread.process) {
            Namesakes& older = leaders[thread.name];
            processes[thread.id] = {.process = thread.name,
                                    .process_order = order_among(older, thread, recording)};
            older.push_back(&thread);
        }
    }
    for (const RecordedThread& thread : recording.threads) {
        Namesakes& older = siblings[{thread.process, thread.name}];
        RealThread& place = located.emplace_back(processes[thread.process]);
        place.name = thread.name;
        place.order = order_among(older, thread, recording);
        older.push_back(&thread);
    }
    return located;
}

// Namesakes are numbered as the copies of a task are. In a trace they have their ids instead.
void name_roles(std::vector<Role>& roles, bool by_position) {
    std::map<std::string, std::size_t> counts;
    for (const Role& role : roles) {
        ++counts[role.thread.name];
    }
    std::map<std::string, std::size_t> positions;
    std::set<std::string> taken;
    for (Role& role : roles) {
        const std::string& name = role.thread.name;
        const std::size_t position = positions[name]++;
        const auto id = static_cast<std::size_t>(role.lives.front()->id);
        role.name = counts[name] == 1 && !name.empty()
                        ? printable(name)
                        : fmt::format("{}-{}", printable(name), by_position ? position : id);
        while (!taken.insert(role.name).second) {
            role.name += fmt::format("-{}", id);
        }
    }
}

}  // namespace

bool Role::is_called(const std::string& word) const {
    return word == name || word == thread.name ||
           std::ranges::any_of(
               lives, [&](const RecordedThread* life) { return word == std::to_string(life->id); });
}

std::vector<Role> roles_in(const Recording& recording) {
    const std::vector<RealThread> located = locate_threads(recording);
    std::vector<Role> roles;
    std::map<std::tuple<std::string, std::size_t, std::string, std::size_t>, std::size_t> latest;
    for (std::size_t index = 0; index < located.size(); ++index) {
        const RecordedThread& thread = recording.threads[index];
        const RealThread& place = located[index];
        const auto [entry, is_new] = latest.try_emplace(
            {place.process, place.process_order, place.name, *place.order}, roles.size());
        if (is_new || !roles[entry->second].lives.back()->exited_at) {
            entry->second = roles.size();
            roles.push_back({.thread = place});
        }
        Role& role = roles[entry->second];
        role.lives.push_back(&thread);
        role.thread.present = thread.present ? thread.present : role.thread.present;
        if (!recording.lists_sleepers) {
            role.thread.order.reset();
            role.thread.process_order = 0;
        }
    }
    name_roles(roles, recording.lists_sleepers);
    return roles;
}

void keep_process_trees(Recording& recording, const std::vector<int>& processes) {
    std::set<int> kept{processes.begin(), processes.end()};
    for (const int process : processes) {
        const auto& threads = recording.threads;
        const auto leader = std::ranges::find(threads, process, &RecordedThread::id);
        if (std::ranges::count(threads, process, &RecordedThread::process) > 0) {
            continue;
        }
        if (leader == threads.end()) {
            throw InputError{fmt::format(
                "--pid: the trace shows no thread of process {}; if it lacks a column of process "
                "ids, choose with --thread, or trace with the option record-tgid",
                process)};
        }
        if (leader->process == 0) {
            recording.warnings.push_back(fmt::format(
                "the trace lacks a column of process ids, so --pid {} takes that thread and those "
                "that it was seen to start; trace with the option record-tgid, or use --thread",
                process));
        }
    }
    for (std::size_t before = 0; before != kept.size();) {
        before = kept.size();
        for (const RecordedThread& thread : recording.threads) {
            if (kept.contains(thread.process) || kept.contains(thread.parent)) {
                kept.insert(thread.id);
            }
        }
    }
    std::erase_if(recording.threads,
                  [&](const RecordedThread& thread) { return !kept.contains(thread.id); });
}

}  // namespace cbsim
