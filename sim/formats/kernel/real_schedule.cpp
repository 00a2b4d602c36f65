#include "cbsim/sim/formats/kernel/real_schedule.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/kernel/kernel_trace.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

using Traced = SchedulerEvent::Kind;

/// Keeps the events consistent, whatever the trace has lost.
class Translator {
public:
    Translator(const Setup& setup, const std::function<void(const Event&)>& take)
        : setup_{setup},
          take_{take},
          threads_(setup.tasks.size()),
          occupants_(setup.platform.cpus) {}

    void advance(Instant now) {
        while (!throttled_.empty() && throttled_.begin()->first <= now) {
            const auto ended = throttled_.extract(throttled_.begin());
            now_ = std::max(now_, ended.key());
            take_({.at = now_, .kind = EventKind::Replenish, .task = ended.mapped()});
        }
        now_ = std::max(now_, now);
    }

    void throttle(CpuId cpu, Instant until) {
        if (const auto id = occupants_[index_of(cpu)]; id && until > now_) {
            throttled_.emplace(until, *id);
            take_({.at = now_, .kind = EventKind::Throttle, .task = *id, .until = until});
        }
    }

    /// `by` is empty for an interrupt, and for a thread that is not among the tasks.
    void wake(TaskId id, std::optional<TaskId> by = {}) {
        if (Thread& thread = threads_[index_of(id)]; !thread.job) {
            if (by && by != id) {
                take_({.at = now_, .kind = EventKind::Rouse, .task = *by, .other = id});
            }
            const auto deadline = setup_.tasks[index_of(id)].deadline;
            thread.job = Job{thread.jobs++, now_, deadline ? now_ + *deadline : Instant::never()};
            take_({.at = now_, .kind = EventKind::Release, .task = id, .job = thread.job});
            take_({.at = now_, .kind = EventKind::Wake, .task = id});
        }
    }

    void enter(TaskId id, CpuId cpu) {
        wake(id);
        if (const auto elsewhere = threads_[index_of(id)].cpu) {
            vacate(*elsewhere, Detail::Preempted);
        }
        threads_[index_of(id)].cpu = cpu;
        occupants_[index_of(cpu)] = id;
        take_({.at = now_, .kind = EventKind::Run, .task = id, .cpu = cpu});
    }

    void vacate(CpuId cpu, Detail why) {
        const auto id = std::exchange(occupants_[index_of(cpu)], std::nullopt);
        if (!id) {
            return;
        }
        Thread& thread = threads_[index_of(*id)];
        if (why == Detail::Blocked) {
            take_({.at = now_,
                   .kind = EventKind::Finish,
                   .task = *id,
                   .cpu = cpu,
                   .job = std::exchange(thread.job, std::nullopt)});
            take_({.at = now_, .kind = EventKind::Block, .detail = Detail::Idle, .task = *id});
        }
        take_({.at = now_,
               .kind = EventKind::Stop,
               .detail = why,
               .task = *id,
               .cpu = std::exchange(thread.cpu, std::nullopt)});
    }

    void end() {
        for (std::size_t index = 0; index < threads_.size(); ++index) {
            if (const auto cpu = threads_[index].cpu) {
                vacate(*cpu, Detail::Ended);
            }
            if (threads_[index].job) {
                take_({.at = now_,
                       .kind = EventKind::Unfinished,
                       .task = id_at<TaskId>(index),
                       .job = threads_[index].job});
            }
        }
        take_({.at = now_, .kind = EventKind::End, .detail = Detail::Ended});
    }

private:
    struct Thread {
        std::optional<Job> job;
        std::uint64_t jobs = 0;
        std::optional<CpuId> cpu;
    };

    const Setup& setup_;
    const std::function<void(const Event&)>& take_;
    std::vector<Thread> threads_;
    std::vector<std::optional<TaskId>> occupants_;
    std::multimap<Instant, TaskId> throttled_;
    Instant now_;
};

}  // namespace

std::vector<std::pair<Duration, TracedThread>> RealSchedule::survey() {
    setup_.platform = default_platform(Rules::Linux);
    setup_.kernel = {"linux", "(as traced)", true};
    std::map<int, std::pair<Duration, TracedThread>> seen;
    std::map<int, Duration> last_switches;
    Duration end;
    source_([&](const SchedulerEvent& event) {
        has_gaps_ |= event.kind == Traced::Lost || event.kind == Traced::BufferStart;
        if (event.kind != Traced::Switch && event.kind != Traced::WakeUp) {
            return;
        }
        knows_wakers_ &= !event.hides_interrupts;
        start_ = std::min(start_, event.time);
        end = std::max(end, event.time);
        setup_.platform.cpus =
            std::max(setup_.platform.cpus, static_cast<std::size_t>(event.cpu) + 1);
        if (event.kind == Traced::Switch) {
            const Duration ran =
                event.time -
                std::exchange(last_switches.emplace(event.cpu, event.time).first->second,
                              event.time);
            seen[event.previous.pid] = {
                std::clamp(seen[event.previous.pid].first + ran, 0_ns, kLongestDuration),
                event.previous};
            seen[event.next.pid].second = event.next;
        }
    });
    seen.erase(0);
    setup_.duration = std::max(end - start_, 1_ns);
    std::vector<std::pair<Duration, TracedThread>> busiest;
    busiest.reserve(seen.size());
    for (const auto& [id, one] : seen) {
        busiest.push_back(one);
    }
    std::ranges::stable_sort(busiest, std::greater{}, [](const auto& one) { return one.first; });
    return busiest;
}

void RealSchedule::add_task(int id, const KnownThread& thread, Duration ran) {
    tasks_.emplace(id, id_at<TaskId>(tasks_.size()));
    setup_.tasks.push_back({.name = fmt::format("{}-{}", printable(thread.name), id),
                            .scheduling = thread.scheduling,
                            .load = {ran, setup_.duration},
                            .deadline = thread.deadline,
                            .self_paced = true});
}

RealSchedule::RealSchedule(const std::string& path, const std::vector<std::string>& threads)
    : source_{[path](const auto& take) { read_kernel_trace(path, take); }},
      setup_{.name = stem_of(path)} {
    for (const auto& [ran, thread] : survey()) {
        if (threads.empty() || std::ranges::count(threads, thread.name) > 0 ||
            std::ranges::count(threads, std::to_string(thread.pid)) > 0) {
            add_task(thread.pid, {thread.name, scheduling_at(thread.priority), {}}, ran);
        }
    }
    if (tasks_.empty()) {
        throw InputError{
            printable(path) +
            (threads.empty()
                 ? ": no thread runs in this trace; record it with the event sched_switch"
                 : ": has no thread that --thread names; `cbsim record --from "
                   "TRACE --json` lists the threads that it has")};
    }
    if (tasks_.size() > kMaxTasks) {
        throw InputError{
            fmt::format("{}: has {} threads, and the limit is {}; choose some with --thread",
                        printable(path), tasks_.size(), kMaxTasks)};
    }
    if (setup_.platform.cpus > kMaxCpus) {
        throw InputError{fmt::format(
            "{}: has events on CPU {}, and the limit is {} CPUs; trace lower-numbered CPUs only",
            printable(path), setup_.platform.cpus - 1, kMaxCpus)};
    }
    setup_.domains = domains_of(setup_.platform);
}

RealSchedule::RealSchedule(std::string name, Source source, const std::map<int, KnownThread>& known)
    : source_{std::move(source)}, setup_{.name = std::move(name)} {
    for (const auto& [ran, thread] : survey()) {
        if (const auto found = known.find(thread.pid); found != known.end()) {
            add_task(thread.pid, found->second, ran);
        }
    }
    setup_.domains = domains_of(setup_.platform);
}

std::optional<TaskId> RealSchedule::task_of(int id) const {
    const auto found = tasks_.find(id);
    return found != tasks_.end() ? std::optional{found->second} : std::nullopt;
}

void RealSchedule::replay(const std::function<void(const Event&)>& take) const {
    Translator translator{setup_, take};
    source_([&](const SchedulerEvent& event) {
        const std::optional<TaskId> next = task_of(event.next.pid);
        const auto cpu =
            id_at<CpuId>(std::min(static_cast<std::size_t>(event.cpu), setup_.platform.cpus - 1));
        translator.advance(Instant{std::min(event.time - start_, setup_.duration)});
        if (event.is_throttled) {
            translator.throttle(cpu, Instant{event.expires - start_});
        }
        if (event.kind == Traced::Switch || event.kind == Traced::Lost) {
            translator.vacate(cpu, !event.was_runnable  ? Detail::Blocked
                                   : event.is_throttled ? Detail::Throttled
                                                        : Detail::Preempted);
        }
        if (next && event.kind == Traced::Switch) {
            translator.enter(*next, cpu);
        } else if (next) {
            translator.wake(*next, knows_wakers_ ? task_of(event.previous.pid) : std::nullopt);
        }
    });
    translator.advance(Instant{setup_.duration});
    translator.end();
}

}  // namespace cbsim
