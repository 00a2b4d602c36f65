#include "cbsim/sim/linux/live/recorder.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"

#include <algorithm>

namespace cbsim::real {
namespace {

// Tracing every call would slow a program that makes many, and lengthen the jobs that are measured.
constexpr auto kBlockingCalls =
    words("clock_nanosleep", "nanosleep", "futex", "futex_waitv", "poll", "ppoll", "select",
          "pselect6", "epoll_wait", "epoll_pwait", "epoll_pwait2", "read", "recvfrom", "recvmsg",
          "recvmmsg", "ioctl", "rt_sigtimedwait", "rt_sigsuspend", "mq_timedreceive", "semtimedop",
          "msgrcv", "io_uring_enter");

void trace_tree(LiveTracer& tracer) {
    TraceInstance::try_to_set("options/event-fork", "1");
    for (const char* event : {"sched/sched_switch", "sched/sched_waking", "task/task_newtask"}) {
        tracer.require(event);
    }
    // A kernel without these still shows the rhythm of most threads.
    for (const std::string_view call : kBlockingCalls) {
        tracer.trace("syscalls/sys_enter_" + std::string{call});
    }
}

}  // namespace

// The threads are listed again once the tracer runs, for those that started meanwhile.
Recorder::Recorder(RunningProgram& program, bool use_tracefs) : program_{program} {
    if (use_tracefs) {
        std::vector<Tid> ids{program.first()};
        std::ranges::transform(program.threads(), std::back_inserter(ids), &LiveThread::id);
        tracer_.emplace(ids);
        trace_tree(*tracer_);
    }
    list_threads();
    started_ = read_clock(CLOCK_MONOTONIC);
}

// Events do not show a thread's whole policy, nor the new name of one that sleeps.
void Recorder::list_threads() {
    const Duration now = read_clock(CLOCK_MONOTONIC);
    const bool is_first = next_listing_ == 0_ns;
    std::vector<Tid> unknown;
    for (const LiveThread& thread : program_.threads()) {
        const auto id = static_cast<int>(thread.id);
        if (!finder_.follows(id)) {
            unknown.push_back(thread.id);
        }
        finder_.follow({.id = id,
                        .name = thread.place.name,
                        .process = static_cast<int>(thread.process),
                        .born_at = is_first ? std::nullopt : std::optional{now},
                        .present = get_scheduling(thread.id)});
    }
    if (!tracer_) {
        for (const Tid thread : unknown) {
            polled_.emplace(thread, PolledThread{ThreadProbe{thread}});
        }
    } else if (!unknown.empty()) {
        tracer_->add_threads(unknown);
    }
    next_listing_ = now + (tracer_ ? 1_s : 20_ms);
}

// A burst is what a thread has used between two samples that find it asleep.
void Recorder::poll() {
    for (auto entry = polled_.begin(); entry != polled_.end();) {
        const auto id = static_cast<int>(entry->first);
        auto& [probe, last_asleep] = entry->second;
        const auto now = probe.sample();
        if (!now) {
            finder_.end_life(id, read_clock(CLOCK_MONOTONIC));
        } else if (now->asleep) {
            if (last_asleep && now->cpu_time > last_asleep->cpu_time) {
                finder_.add(id, {last_asleep->at, now->at, now->cpu_time - last_asleep->cpu_time});
            }
            last_asleep = now;
        }
        entry = now ? std::next(entry) : polled_.erase(entry);
    }
}

void Recorder::read_trace() {
    tracer_->read([&](const SchedulerEvent& event) { finder_.add(event); });
}

void Recorder::step() {
    sleep_for(tracer_ ? 50_ms : 150_us);
    if (tracer_) {
        read_trace();
    } else {
        poll();
    }
    if (read_clock(CLOCK_MONOTONIC) >= next_listing_) {
        list_threads();
    }
}

Recording Recorder::recording() && {
    const Duration ended = read_clock(CLOCK_MONOTONIC);
    if (tracer_) {
        sleep_for(2_ms);
        read_trace();
    }
    Recording recording = std::move(finder_).recording();
    recording.start = started_;
    recording.end = ended;
    recording.cpus = own_root_domain().size();
    return recording;
}

}  // namespace cbsim::real
