#include "cbsim/sim/formats/trace/perfetto.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

namespace cbsim {
namespace {

// Thread ids are unique across processes, and 0 is kept for the idle task.
constexpr std::size_t kCpus = 1;
constexpr std::size_t kTasks = 2;
constexpr std::size_t kFirstCpuTrack = 10;
constexpr std::size_t kFirstTaskTrack = 10'000;

std::string microseconds(Duration time) {
    return fmt::format("{}.{:03}", time / 1_us, (time % 1_us).ns());
}

/// `name` is a JSON string; `more` is further members, each after a comma.
std::string entry(char phase, std::size_t process, std::size_t track, Instant at,
                  std::string_view name, std::string_view more) {
    return fmt::format(
        ",\n"
        R"({{"ph":"{}","pid":{},"tid":{},"ts":{},"name":{}{}}})",
        phase, process, track, microseconds(at.since_start()), name, more);
}

std::string label(std::size_t process, std::size_t track, const char* kind, std::string_view name) {
    return entry('M', process, track, {}, fmt::format("\"{}_name\"", kind),
                 fmt::format(R"(,"args":{{"name":{}}})", name));
}

}  // namespace

PerfettoWriter::PerfettoWriter(const Setup& setup, OutputFile& file)
    : SpanTracker{setup.tasks.size()}, setup_{setup}, file_{file}, budgets_(setup.tasks.size()) {
    file_.write(R"({"displayTimeUnit":"ns","traceEvents":[)" +
                label(kCpus, kCpus, "process", R"("CPUs")").substr(1) +
                label(kTasks, kTasks, "process", R"("Tasks")"));
    for (std::size_t cpu = 0; cpu < setup.platform.cpus; ++cpu) {
        file_.write(label(kCpus, kFirstCpuTrack + cpu, "thread", fmt::format("\"CPU {}\"", cpu)));
    }
    for (const PlacedTask& task : setup.tasks) {
        file_.write(
            label(kTasks, kFirstTaskTrack + names_.size(), "thread", Json{task.name}.compact()));
        names_.push_back(Json{task.name}.compact());
    }
}

void PerfettoWriter::on_span(const Span& span) {
    constexpr std::array kStates{R"("idle")",      R"("asleep")",     R"("waiting")",
                                 R"("throttled")", R"("running")",    R"("blocked")",
                                 R"("waking")",    R"("interrupted")"};
    const std::string length = R"(,"dur":)" + microseconds(span.to - span.from);
    file_.write(entry('X', kTasks, kFirstTaskTrack + index_of(span.task), span.from,
                      kStates[index_of(span.state)], length));
    if (span.state == Doing::Running || span.state == Doing::Interrupted) {
        file_.write(entry(
            'X', kCpus, kFirstCpuTrack + index_of(span.cpu), span.from,
            span.state == Doing::Running ? names_[index_of(span.task)] : R"json("(interrupt)")json",
            length));
    }
}

void PerfettoWriter::write_sharing(const Event& event) {
    const auto write = [&](char phase, const std::string& name, const std::string& more) {
        file_.write(entry(phase, kTasks, kFirstTaskTrack + index_of(event.task), event.at,
                          Json{name}.compact(), more));
    };
    const Resource* resource =
        event.resource ? &setup_.resources[index_of(*event.resource)] : nullptr;
    const bool takes = event.kind == EventKind::Acquire;
    if (event.kind == EventKind::Rouse) {
        write('I', "rouses " + setup_.tasks[index_of(*event.other)].name, R"(,"s":"t")");
    } else if (resource != nullptr && event.kind == EventKind::Await) {
        write('I', "waits for " + describe(*resource), R"(,"s":"t")");
    } else if (resource != nullptr && resource->kind == ResourceKind::Lock &&
               (takes || event.kind == EventKind::Give)) {
        write(takes ? 'b' : 'e', describe(*resource),
              fmt::format(R"(,"cat":"lock","id2":{{"local":"lock.{}"}},"args":{{"holder":{}}})",
                          index_of(*event.resource), names_[index_of(event.task)]));
    }
}

void PerfettoWriter::on_event(const Event& event) {
    if (event.kind == EventKind::End) {
        file_.write("\n]}\n");
        return;
    }
    write_sharing(event);
    const std::size_t task = index_of(event.task);
    const auto write = [&](char phase, Instant at, std::string_view name, const std::string& more) {
        file_.write(entry(phase, kTasks, kFirstTaskTrack + task, at, name, more));
    };
    const auto named = [&](const char* suffix) {
        return names_[task].substr(0, names_[task].size() - 1) + suffix + '"';
    };
    if (const auto& job = event.job) {
        write(event.kind == EventKind::Release ? 'b' : 'e', event.at, named(" jobs"),
              fmt::format(R"(,"cat":"job","id2":{{"local":"{}.{}"}},"args":{{"job":{}}})", task,
                          job->index, job->index));
        if (ends_job(event.kind) && is_miss(event)) {
            write('I', job->deadline, R"("missed deadline")",
                  fmt::format(R"(,"s":"t","args":{{"job":{}}})", job->index));
        }
    }
    if (event.server &&
        std::exchange(budgets_[task], event.server->budget) != event.server->budget) {
        write('C', event.at, named(" budget"),
              fmt::format(R"(,"args":{{"ms":{}}})",
                          static_cast<double>(event.server->budget.ns()) / 1e6));
    }
}

}  // namespace cbsim
