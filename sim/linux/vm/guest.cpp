#include "cbsim/sim/linux/vm/guest.hpp"

#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/trace_file.hpp"
#include "cbsim/sim/formats/trace_header.hpp"
#include "cbsim/sim/linux/backend.hpp"
#include "cbsim/sim/linux/system.hpp"

#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __x86_64__
#include <sys/io.h>
#endif

namespace cbsim::real {
namespace {

void send([[maybe_unused]] unsigned short port, [[maybe_unused]] const std::string& line) {
#ifdef __x86_64__
    static const bool may_send = ioperm(kTracePort, 1, 1) == 0 && ioperm(kStatusPort, 1, 1) == 0;
    if (may_send) {
        outsb(port, line.data(), line.size());
        outb('\n', port);
    }
#endif
}

void send_status(std::string_view kind, const Json& value) {
    send(kStatusPort, std::string{kind} + value.compact());
}

class TraceSender final : public EventSink {
public:
    explicit TraceSender(const Setup& setup) : setup_{setup} {
        send(kTracePort, header_json(setup).compact());
    }

    void record(const Event& event) override {
        std::string line;
        append_event(line, event, Json{setup_.tasks[index_of(event.task)].name}.compact());
        send(kTracePort, line);
    }

private:
    const Setup& setup_;
};

// Only what differs from the default: on 6.12, touching the RT sysctls rebuilds the root domains.
void apply_sysctls(const Platform& platform) {
    const Platform stock = default_platform(Rules::Linux);
    const auto set = [](const char* name, std::int64_t value) {
        if (const int error =
                write_value(std::string{"/proc/sys/kernel/sched_"} + name, std::to_string(value));
            error != 0) {
            throw Refusal{std::string{"the guest does not take kernel.sched_"} + name + " = " +
                          std::to_string(value) + ": " + describe_errno(error)};
        }
    };
    if (platform.rt_period != stock.rt_period) {
        set("rt_runtime_us", -1);
        set("rt_period_us", platform.rt_period / 1_us);
    }
    if (platform.rt_period != stock.rt_period || platform.rt_runtime != stock.rt_runtime) {
        set("rt_runtime_us", platform.rt_runtime ? *platform.rt_runtime / 1_us : -1);
    }
    if (platform.rr_slice != stock.rr_slice) {
        set("rr_timeslice_ms", std::max<std::int64_t>(platform.rr_slice / 1_ms, 1));
    }
    if (platform.period_min != stock.period_min || platform.period_max != stock.period_max) {
        set("deadline_period_min_us", 0);
        set("deadline_period_max_us", platform.period_max / 1_us);
        set("deadline_period_min_us", platform.period_min / 1_us);
    }
}

void run_scenario() {
    for (const auto& [path, type] : {std::pair{"/proc", "proc"},
                                     {"/sys", "sysfs"},
                                     {"/sys/kernel/tracing", "tracefs"},
                                     {"/run", "tmpfs"}}) {
        mkdir(path, 0755);
        mount(type, path, type, 0, nullptr);
    }
    // For its first seconds the kernel is still calibrating its clock, and timers fire late.
    sleep_for(3_s);
    const Scenario scenario = ScenarioFile::open("/scenario.json").resolve();
    apply_sysctls(scenario.platform);
    const auto backend = make_backend(
        make_plan(scenario),
        {.kind = BackendKind::Linux,
         .wants_switches = std::getenv(kGuestVariable) == std::string_view{"switches"}});
    TraceSender sender{backend->plan().setup};
    const Summary summary = backend->run({{&sender}, [](Instant now) {
                                              send_status(kProgress, now);
                                              return true;
                                          }});
    send_status(kDone, Json::array_of(summary.tasks,
                                      [](const TaskSummary& task) { return task.cpu_time; }));
}

}  // namespace

bool is_guest() { return getpid() == 1 && std::getenv(kGuestVariable) != nullptr; }

void run_as_guest() {
    try {
        run_scenario();
    } catch (const std::exception& error) {
        send_status(kFailed, error.what());
    }
    reboot(RB_POWER_OFF);
    _exit(1);
}

}  // namespace cbsim::real
