#include "cbsim/sim/study/recording/bursts.hpp"

#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace cbsim {
namespace {

constexpr std::size_t kMostBursts = 500'000;
constexpr std::size_t kMostLives = 4096;
/// A thread keeps up to three times this many blocks of consecutive bursts.
constexpr std::size_t kBlocksInThird = 8;

// The first third stays whole, for the rhythm. Of the other blocks, the half with the longest
// bursts stays, for the runtime.
void drop_light_blocks(std::vector<Burst>& bursts) {
    const std::size_t length = bursts.size() / (3 * kBlocksInThird);
    const std::size_t head = bursts.size() - 2 * kBlocksInThird * length;
    std::vector<std::pair<Duration, std::size_t>> blocks;
    for (std::size_t first = head; first < bursts.size(); first += length) {
        blocks.emplace_back(
            std::ranges::max(std::span{bursts}.subspan(first, length), {}, &Burst::cpu_time)
                .cpu_time,
            first);
    }
    std::ranges::sort(blocks, std::greater{});
    blocks.resize(kBlocksInThird);
    std::ranges::sort(blocks, {}, [](const auto& block) { return block.second; });
    std::size_t kept = head;
    std::size_t last_end = head;
    for (const auto& [longest, first] : blocks) {
        bursts[first].follows_break |= first != std::exchange(last_end, first + length);
        for (std::size_t index = first; index < last_end; ++index) {
            bursts[kept++] = bursts[index];
        }
    }
    bursts.resize(kept);
}

void add_work(Duration& total, Duration work) {
    total += std::clamp(work, 0_ns, kLongestDuration - total);
}

}  // namespace

// A thread may have another policy for a moment, as it starts or ends, or while it holds a lock.
void BurstFinder::Life::note_priority(int now) {
    constexpr unsigned kSleepsToCount = 3;
    sleeps_at_priority = std::exchange(priority, now) == now ? sleeps_at_priority + 1 : 1;
    if (sleeps_at_priority == kSleepsToCount && now >= 0) {
        thread.present = scheduling_at(now);
    }
}

// A wait in the kernel that cannot be interrupted is for memory or a disk, not for the last call.
void BurstFinder::Progress::block(bool is_uninterruptible) {
    burst.reset();
    turn.reset();
    call = is_uninterruptible ? BlockingCall{} : call;
    is_blocked = true;
    has_yielded = is_starting = false;
}

void BurstFinder::follow(const RecordedThread& thread) {
    follows_chosen_ = true;
    const auto known = living_.find(thread.id);
    RecordedThread& kept =
        (known != living_.end() ? known->second : start_life(thread)).life->thread;
    kept.process = thread.process;
    kept.present = thread.present ? thread.present : kept.present;
    kept.name = kept.bursts.empty() || cpus_.empty() ? thread.name : kept.name;
}

BurstFinder::Progress* BurstFinder::progress_of(const TracedThread& thread) {
    if (thread.pid == latest_id_) {
        return latest_;
    }
    if (thread.pid == 0) {
        return nullptr;
    }
    if (const auto known = living_.find(thread.pid); known != living_.end()) {
        latest_id_ = thread.pid;
        return latest_ = &known->second;
    }
    return follows_chosen_ ? nullptr : &start_life({.id = thread.pid, .name = thread.name});
}

BurstFinder::Progress& BurstFinder::start_life(const RecordedThread& thread) {
    return living_[thread.id] = {.life = lives_.insert(lives_.end(), {thread})};
}

void BurstFinder::end_life(int thread, Duration at) {
    latest_id_ = 0;
    latest_ = nullptr;
    const auto life = living_.extract(thread).mapped().life;
    life->thread.exited_at = at;
    const Duration start = start_.value_or(at);
    const bool was_brief = at - life->thread.born_at.value_or(start) < (at - start) / 4;
    if (was_brief && (lives_.size() > kMostLives || kept_bursts_ > 2 * kMostBursts)) {
        kept_bursts_ -= life->thread.bursts.size() + life->turns.size();
        lives_.erase(life);
        ++forgotten_threads_;
    }
}

[[gnu::flatten]] void BurstFinder::add(const SchedulerEvent& event) {
    using Kind = SchedulerEvent::Kind;
    if (event.kind == Kind::Lost || event.kind == Kind::BufferStart) {
        note_loss(event);
    } else if (event.kind == Kind::Call) {
        if (Progress* caller = progress_of(event.previous)) {
            caller->call = event.call;
        }
    } else if (event.kind != Kind::DeadlineTimer) {
        if (latest_cpu_ == nullptr || latest_cpu_->first != event.cpu) {
            latest_cpu_ = &*cpus_.try_emplace(event.cpu).first;
        }
        Cpu& cpu = latest_cpu_->second;
        cpu.last_event = end_ = event.time;
        start_ = start_.value_or(event.time);
        if (event.kind == Kind::WakeUp) {
            wake(event);
        } else {
            leave(event, cpu);
            enter(event, cpu);
        }
    }
}

void BurstFinder::add(int thread, const Burst& burst) {
    start_ = std::min(start_.value_or(burst.woke_at), burst.woke_at);
    end_ = std::max(end_, burst.ended_at);
    Progress& progress = living_.at(thread);
    add_work(progress.life->thread.cpu_time, burst.cpu_time);
    keep(progress, progress.life->thread.bursts, burst);
}

void BurstFinder::wake(const SchedulerEvent& event) {
    using Birth = SchedulerEvent::Birth;
    Progress* woken = progress_of(event.next);
    if (event.birth == Birth::None) {
        hides_interrupts_ |= event.hides_interrupts;
        if (woken != nullptr && !woken->burst && !woken->running_since) {
            woken->burst = {event.time, event.time, 0_ns, event.previous.pid, woken->call};
        }
        return;
    }
    const Progress* parent = progress_of(event.previous);
    if (woken == nullptr && parent == nullptr) {
        return;
    }
    woken = woken != nullptr ? woken : &start_life({.id = event.next.pid, .name = event.next.name});
    RecordedThread& thread = woken->life->thread;
    thread.parent = event.previous.pid;
    thread.born_at = event.time;
    woken->is_starting = true;
    if (event.birth == Birth::Process) {
        thread.process = thread.id;
    } else if (event.birth == Birth::Thread && parent != nullptr) {
        thread.process = parent->life->thread.process;
    }
}

void BurstFinder::leave(const SchedulerEvent& event, Cpu& cpu) {
    Progress* const leaving = progress_of(event.previous);
    if (leaving == nullptr) {
        return;
    }
    RecordedThread& thread = leaving->life->thread;
    thread.process = event.previous.process > 0 ? event.previous.process : thread.process;
    if (!event.was_runnable) {
        leaving->life->note_priority(event.previous.priority);
    }
    // A thread takes its name as it starts, or at an exec; what it did until then was no job.
    if (!event.was_runnable && thread.name != event.previous.name) {
        thread.name = event.previous.name;
        thread.born_at = thread.born_at.value_or(event.time);
        kept_bursts_ -= std::exchange(thread.bursts, {}).size();
        leaving->is_starting = true;
    }
    const auto since = std::exchange(leaving->running_since, std::nullopt);
    const Duration work = event.time - since.value_or(event.time);
    add_work(thread.cpu_time, work);
    for (std::optional<Burst>* open : {&leaving->burst, &leaving->turn}) {
        if (*open) {
            add_work((*open)->cpu_time, work);
            (*open)->ended_at = event.time;
        }
    }
    if (event.has_exited) {
        end_life(thread.id, event.time);
    } else if (!event.was_runnable) {
        if (leaving->burst && since && !leaving->is_starting) {
            keep(*leaving, thread.bursts, *leaving->burst);
        }
        if (leaving->has_yielded && leaving->turn) {
            keep(*leaving, leaving->life->turns, *leaving->turn);
        }
        leaving->block(event.is_uninterruptible);
    } else if (event.previous.priority < 0) {
        cpu.set_aside.push_back(thread.id);
    }
}

// A runnable deadline thread whose CPU goes to anything less has given up its period, or run out of
// budget. Without wake-up events, a burst starts when a blocked thread gets a CPU.
void BurstFinder::enter(const SchedulerEvent& event, Cpu& cpu) {
    if (event.next.priority < 0) {
        for (auto& [number, any] : cpus_) {
            std::erase(any.set_aside, event.next.pid);
        }
    }
    for (; event.next.priority >= 0 && !cpu.set_aside.empty(); cpu.set_aside.pop_back()) {
        const auto found = living_.find(cpu.set_aside.back());
        if (found == living_.end() || !found->second.turn) {
            continue;
        }
        Progress& held = found->second;
        keep(held, held.life->turns, *std::exchange(held.turn, std::nullopt));
        held.has_yielded = true;
    }
    if (Progress* const entering = progress_of(event.next)) {
        const auto fresh = [&] { return Burst{event.time, event.time, 0_ns, 0, entering->call}; };
        if (std::exchange(entering->is_blocked, false)) {
            if (!entering->burst) {
                entering->burst = fresh();
            }
            entering->call = {};
        }
        if (event.next.priority < 0 && !entering->turn) {
            entering->turn = fresh();
        }
        entering->running_since = event.time;
    }
}

void BurstFinder::keep(Progress& progress, std::vector<Burst>& bursts, const Burst& burst) {
    bursts.emplace_back(burst).follows_break = std::exchange(progress.follows_break, false);
    const std::size_t block = ++kept_bursts_ > kMostBursts ? 32 : 512;
    if (bursts.size() >= 3 * kBlocksInThird * block) {
        kept_bursts_ -= bursts.size();
        drop_light_blocks(bursts);
        kept_bursts_ += bursts.size();
        progress.follows_break = bursts.back().woke_at != burst.woke_at;
        progress.life->thread.is_thinned = true;
    }
}

// What a CPU has lost came after its last event, so the other CPUs' bursts since then go too.
void BurstFinder::note_loss(const SchedulerEvent& event) {
    const bool is_loss = event.kind == SchedulerEvent::Kind::Lost;
    const auto cpu = cpus_.find(event.cpu);
    const auto trusted_until =
        is_loss && cpu != cpus_.end() ? cpu->second.last_event : std::nullopt;
    losses_ += is_loss ? 1 : 0;
    was_overwritten_ |= !is_loss;
    start_ = trusted_until ? start_ : std::nullopt;
    for (Life& life : lives_) {
        for (std::vector<Burst>* bursts : {&life.thread.bursts, &life.turns}) {
            for (; !bursts->empty() && bursts->back().ended_at > trusted_until; --kept_bursts_) {
                bursts->pop_back();
            }
        }
        life.thread.cpu_time = trusted_until ? life.thread.cpu_time : 0_ns;
    }
    for (auto& [id, progress] : living_) {
        progress.forget_state();
    }
}

Recording BurstFinder::recording() && {
    Recording found{.lists_sleepers = follows_chosen_,
                    .start = start_.value_or(end_),
                    .end = end_,
                    .cpus = std::max<std::size_t>(cpus_.size(), 1),
                    .forgotten_threads = forgotten_threads_,
                    .hides_interrupts = hides_interrupts_};
    for (Life& life : lives_) {
        if (life.thread.bursts.size() < kFewestJobs && life.turns.size() >= kFewestJobs) {
            life.thread.bursts = std::move(life.turns);
            life.thread.yields = true;
        }
        found.threads.push_back(std::move(life.thread));
    }
    if (!follows_chosen_) {
        std::ranges::stable_sort(found.threads, {}, &RecordedThread::id);
    }
    if (was_overwritten_) {
        found.warnings.emplace_back(
            R"(the trace's buffers were overwritten, so only what follows the last "buffer started" counts; a larger buffer_size_kb keeps more)");
    }
    if (losses_ > 0) {
        found.warnings.push_back("the tracer lost events " + counted(losses_, "time") +
                                 ", so the jobs around each loss are missing, and the longest "
                                 "may be among them" +
                                 (follows_chosen_
                                      ? "; record again when the machine is less busy"
                                      : "; trace with a larger buffer, or fewer events"));
    }
    return found;
}

}  // namespace cbsim
