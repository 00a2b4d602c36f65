#include "cbsim/sim/formats/trace/ftrace_writer.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

// Readers split these lines at spaces, "=" and brackets, and skip those that start with "#".
std::string comm_of(const std::string& name) {
    constexpr std::size_t kCommBytes = 15;
    const std::string whole = printable(name);
    std::size_t end = 0;
    while (end < whole.size() && end + utf8_length(whole.substr(end)) <= kCommBytes) {
        end += utf8_length(whole.substr(end));
    }
    std::string comm = whole.substr(0, end);
    std::ranges::replace_if(
        comm,
        [](char letter) {
            return std::string_view{" =[]#"}.find(letter) != std::string_view::npos;
        },
        '_');
    return comm;
}

int kernel_priority(const Scheduling& scheduling) {
    if (is_ordered_by_deadline(scheduling.policy)) {
        return -1;
    }
    return has_priority(scheduling.policy) ? std::max(kTopPriority - scheduling.priority, 0) : 120;
}

}  // namespace

FtraceWriter::FtraceWriter(const Setup& setup, OutputFile& file)
    : file_{file}, occupants_(setup.platform.cpus) {
    for (const PlacedTask& task : setup.tasks) {
        threads_.push_back(
            {comm_of(task.name), 1000 + threads_.size(), kernel_priority(task.scheduling)});
        last_cpus_.push_back(setup.domains[index_of(task.domain)].front());
    }
    file_.write("# tracer: nop\n#\n");
}

void FtraceWriter::record(const Event& event) {
    if (event.at > now_ || event.kind == EventKind::End) {
        write_switches();
        now_ = event.at;
    }
    if (event.kind == EventKind::Wake) {
        const Thread& thread = threads_[index_of(event.task)];
        const CpuId cpu = last_cpus_[index_of(event.task)];
        write(cpu, fmt::format("sched_waking: comm={} pid={} prio={} target_cpu={:03}", thread.name,
                               thread.pid, thread.priority, index_of(cpu)));
    } else if (event.kind == EventKind::Stop) {
        switches_[*event.cpu] = {event.task, event.detail == Detail::Blocked, std::nullopt};
    } else if (event.kind == EventKind::Run) {
        switches_[*event.cpu].entering = event.task;
        last_cpus_[index_of(event.task)] = *event.cpu;
    }
}

FtraceWriter::Thread FtraceWriter::thread_on(CpuId cpu, std::optional<TaskId> task) const {
    return task ? threads_[index_of(*task)] : Thread{fmt::format("swapper/{}", index_of(cpu))};
}

void FtraceWriter::write(CpuId cpu, const std::string& text) {
    const Thread current = thread_on(cpu, occupants_[index_of(cpu)]);
    file_.write(fmt::format("{:>16}-{:<7} [{:03}] d..2 {}.{:06}: {}\n",
                            current.pid == 0 ? "<idle>" : current.name, current.pid, index_of(cpu),
                            now_.since_start() / 1_s, now_.since_start() % 1_s / 1_us, text));
}

// A task that migrates must leave its CPU before it enters the next, so it leaves for idle first.
void FtraceWriter::write_switches() {
    const auto switch_to = [&](CpuId cpu, std::optional<TaskId> entering, bool blocks) {
        const Thread previous = thread_on(cpu, occupants_[index_of(cpu)]);
        const Thread next = thread_on(cpu, entering);
        write(cpu, fmt::format("sched_switch: prev_comm={} prev_pid={} prev_prio={} prev_state={} "
                               "==> next_comm={} next_pid={} next_prio={}",
                               previous.name, previous.pid, previous.priority, blocks ? 'S' : 'R',
                               next.name, next.pid, next.priority));
        occupants_[index_of(cpu)] = entering;
    };
    for (const auto& [cpu, change] : switches_) {
        if (change.leaving && (!change.entering || last_cpus_[index_of(*change.leaving)] != cpu)) {
            switch_to(cpu, std::nullopt, change.blocks);
        }
    }
    for (const auto& [cpu, change] : switches_) {
        if (change.entering) {
            switch_to(cpu, change.entering, change.blocks && occupants_[index_of(cpu)]);
        }
    }
    switches_.clear();
}

}  // namespace cbsim
