#include "cbsim/sim/formats/kernel/bursts.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

std::size_t BurstFinder::Stretch::size() const {
    std::size_t count = 0;
    for (const auto& [id, thread] : threads) {
        count += thread.bursts.size() + (turns.contains(id) ? turns.at(id).size() : 0);
    }
    return count;
}

void BurstFinder::add(const SchedulerEvent& event) {
    using Kind = SchedulerEvent::Kind;
    if (event.kind == Kind::Lost || event.kind == Kind::BufferStart) {
        start_anew(event);
        return;
    }
    last_seen_[event.cpu] = event.time;
    if (event.kind == Kind::Switch) {
        leave(event);
        enter(event);
    } else if (Progress& woken = progress_[event.next.pid];
               event.kind == Kind::WakeUp && !woken.burst && !woken.running_since) {
        woken.burst = {event.time, 0_ns, event.previous.pid};
    }
}

void BurstFinder::leave(const SchedulerEvent& event) {
    const int id = event.previous.pid;
    if (id == 0) {
        return;
    }
    Progress& leaving = progress_[id];
    RecordedThread& thread = current_.threads[id];
    // A thread takes its name as it starts, or at an exec; what it did until then was no job.
    if (const std::string old = std::exchange(thread.name, event.previous.name);
        !old.empty() && old != thread.name) {
        thread.bursts.clear();
        leaving = {};
    }
    const auto since = std::exchange(leaving.running_since, std::nullopt);
    for (std::optional<Burst>* open : {&leaving.burst, &leaving.turn}) {
        if (*open && since) {
            (*open)->cpu_time +=
                std::clamp(event.time - *since, 0_ns, kLongestDuration - (*open)->cpu_time);
        }
    }
    if (!event.was_runnable) {
        if (leaving.burst && since) {
            thread.bursts.push_back(*leaving.burst);
        }
        if (leaving.has_yielded && leaving.turn) {
            current_.turns[id].push_back(*leaving.turn);
        }
        leaving = {.blocked = true};
    } else if (event.previous.priority < 0) {
        set_aside_[event.cpu].insert(id);
    }
}

// A runnable deadline thread whose CPU goes to anything less has given up its period. Without
// wake-up events, a burst starts when a blocked thread gets a CPU.
void BurstFinder::enter(const SchedulerEvent& event) {
    for (auto& [cpu, threads] : set_aside_) {
        threads.erase(event.next.pid);
    }
    for (const int id :
         event.next.priority < 0 ? std::set<int>{} : std::exchange(set_aside_[event.cpu], {})) {
        if (const auto turn = std::exchange(progress_[id].turn, std::nullopt)) {
            current_.turns[id].push_back(*turn);
            progress_[id].has_yielded = true;
        }
    }
    if (std::string& name = current_.threads[event.next.pid].name; name.empty()) {
        name = event.next.name;
    }
    Progress& entering = progress_[event.next.pid];
    const Burst fresh{event.time, 0_ns};
    entering.burst = entering.blocked ? entering.burst.value_or(fresh) : entering.burst;
    entering.turn = entering.turn.value_or(fresh);
    entering.running_since = event.time;
}

// What a CPU has lost came after its last event, so the other CPUs' bursts since then go too.
void BurstFinder::start_anew(const SchedulerEvent& event) {
    const bool is_loss = event.kind == SchedulerEvent::Kind::Lost && last_seen_.contains(event.cpu);
    (event.kind == SchedulerEvent::Kind::Lost ? has_lost_ : was_overwritten_) = true;
    const auto is_doubtful = [&](const Burst& burst) {
        return !is_loss || burst.woke_at + burst.cpu_time > last_seen_[event.cpu];
    };
    for (auto& [id, thread] : current_.threads) {
        std::erase_if(thread.bursts, is_doubtful);
        std::erase_if(current_.turns[id], is_doubtful);
    }
    if (!is_loss || current_.size() > longest_.size()) {
        longest_ = std::move(current_);
    }
    current_ = {};
    progress_.clear();
    set_aside_.clear();
}

Recording BurstFinder::recording() const {
    const Stretch& stretch = current_.size() >= longest_.size() ? current_ : longest_;
    Recording found{stretch.threads, std::max<std::size_t>(last_seen_.size(), 1)};
    for (const auto& [id, turns] : stretch.turns) {
        if (RecordedThread& thread = found.threads[id];
            thread.bursts.size() < kFewestJobs && turns.size() >= kFewestJobs) {
            thread = {thread.name, turns, true};
        }
    }
    std::erase_if(found.threads, [](const auto& entry) { return entry.second.bursts.empty(); });
    if (was_overwritten_) {
        found.warnings.emplace_back(
            R"(the trace's buffers were overwritten, so only what follows the last "buffer started" counts; a larger buffer_size_kb keeps more)");
    }
    if (has_lost_) {
        found.warnings.emplace_back(
            "the tracer lost events, so only the longest stretch without a loss counts; trace with "
            "a larger buffer, or fewer events");
    }
    return found;
}

}  // namespace cbsim
