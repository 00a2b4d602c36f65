#include "cbsim/sim/linux/live/live_tracer.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <span>

namespace cbsim::real {

LiveTracer::LiveTracer(const std::vector<Tid>& threads) : instance_{threads} {
    const RecordQueue empty{read_value(TraceInstance::path() + "/events/header_page").value_or("")};
    for (const int cpu : online_cpus()) {
        cpus_.push_back({cpu,
                         TraceInstance::open_pipe(fmt::format("per_cpu/cpu{}/trace_pipe_raw", cpu)),
                         empty});
    }
}

bool LiveTracer::trace(const std::string& event, const std::string& filter) {
    const std::string folder = "events/" + event;
    const auto format = read_value(fmt::format("{}/{}/format", TraceInstance::path(), folder));
    if (!format || !(filter.empty() || TraceInstance::try_to_set(folder + "/filter", filter))) {
        return false;
    }
    decoder_.learn(*format);
    return TraceInstance::try_to_set(folder + "/enable", "1");
}

void LiveTracer::require(const std::string& event, const std::string& filter) {
    if (!trace(event, filter)) {
        throw Refusal{"this kernel's tracefs lacks the event " + event};
    }
}

// A CPU may be writing an event while another's pipe is read, so the last moment waits for the next
// call.
Duration LiveTracer::read(const std::function<void(SchedulerEvent&)>& take) {
    constexpr int kMostPages = 2048;
    const Duration complete_until = read_clock(CLOCK_MONOTONIC) - 1_ms;
    std::vector<Cpu*> active;
    for (Cpu& cpu : cpus_) {
        for (int pages = 0; pages < kMostPages; ++pages) {
            std::string page(cpu.records.page_size(), '\0');
            if (::read(cpu.pipe.get(), page.data(), page.size()) <= 0) {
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
            event.time = records.front_time();
            if (records.follows_loss()) {
                event.kind = SchedulerEvent::Kind::Lost;
                take(event);
            }
            if (decoder_.decode(records.front(), event)) {
                take(event);
            }
        }
        if (earliest.records.is_empty()) {
            active.pop_back();
        }
    }
    return complete_until;
}

}  // namespace cbsim::real
