#include "cbsim/sim/linux/live/tree_tracer.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <span>

namespace cbsim::real {
namespace {

// Tracing every call would slow a program that makes many, and lengthen the jobs that are measured.
constexpr auto kBlockingCalls =
    words("clock_nanosleep", "nanosleep", "futex", "futex_waitv", "poll", "ppoll", "select",
          "pselect6", "epoll_wait", "epoll_pwait", "epoll_pwait2", "read", "recvfrom", "recvmsg",
          "recvmmsg", "ioctl", "rt_sigtimedwait", "rt_sigsuspend", "mq_timedreceive", "semtimedop",
          "msgrcv", "io_uring_enter");

}  // namespace

TreeTracer::TreeTracer(const std::vector<Tid>& threads) : instance_{threads} {
    instance_.set("options/event-fork", "1");
    for (const char* event : {"sched/sched_switch", "sched/sched_waking", "task/task_newtask"}) {
        if (!trace(event)) {
            throw Refusal{fmt::format("this kernel's tracefs lacks the event {}", event)};
        }
    }
    // A kernel without these still shows the rhythm of most threads.
    for (const std::string_view call : kBlockingCalls) {
        trace(fmt::format("syscalls/sys_enter_{}", call));
    }
    const RecordQueue empty{read_value(TraceInstance::path() + "/events/header_page").value_or("")};
    for (const int cpu : online_cpus()) {
        cpus_.push_back({cpu,
                         TraceInstance::open_pipe(fmt::format("per_cpu/cpu{}/trace_pipe_raw", cpu)),
                         empty});
    }
}

bool TreeTracer::trace(const std::string& event) {
    const auto format =
        read_value(fmt::format("{}/events/{}/format", TraceInstance::path(), event));
    if (format) {
        decoder_.learn(*format);
    }
    return format && TraceInstance::try_to_set("events/" + event + "/enable", "1");
}

// A CPU may be writing an event while another's pipe is read, so the last moment waits for the next
// call.
void TreeTracer::read_into(BurstFinder& finder) {
    constexpr int kMostPages = 2048;
    const Duration complete_until = read_clock(CLOCK_MONOTONIC) - 1_ms;
    std::vector<Cpu*> active;
    for (Cpu& cpu : cpus_) {
        for (int pages = 0; pages < kMostPages; ++pages) {
            std::string page(cpu.records.page_size(), '\0');
            if (read(cpu.pipe.get(), page.data(), page.size()) <= 0) {
                break;
            }
            cpu.records.add_page(std::move(page));
            let_other_cpus_run();
        }
        if (!cpu.records.is_empty()) {
            active.push_back(&cpu);
        }
    }
    const auto front_time = [](const Cpu* cpu) { return cpu->records.front_time(); };
    for (SchedulerEvent event; !active.empty();) {
        std::iter_swap(std::ranges::min_element(active, {}, front_time), active.end() - 1);
        Cpu& earliest = *active.back();
        if (front_time(&earliest) > complete_until) {
            break;
        }
        Duration until = complete_until;
        for (const Cpu* other : std::span{active}.first(active.size() - 1)) {
            until = std::min(until, front_time(other));
        }
        event.cpu = earliest.number;
        for (RecordQueue& records = earliest.records;
             !records.is_empty() && records.front_time() <= until; records.pop()) {
            if (records.follows_loss()) {
                finder.add({.kind = SchedulerEvent::Kind::Lost, .cpu = event.cpu});
            }
            event.time = records.front_time();
            if (decoder_.decode(records.front(), event)) {
                finder.add(event);
            }
        }
        if (earliest.records.is_empty()) {
            active.pop_back();
        }
    }
}

}  // namespace cbsim::real
