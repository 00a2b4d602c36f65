#include "cbsim/sim/linux/vm/guest.hpp"

#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/formats/trace/trace_header.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __x86_64__
#include "cbsim/sim/linux/vm/tuning.hpp"

#include <sys/io.h>
#include <sys/klog.h>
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
    explicit TraceSender(const Setup& setup) : format_{setup} {
        send(kTracePort, header_json(setup).compact());
    }

    void record(const Event& event) override {
        std::string line;
        format_.append(line, event);
        send(kTracePort, line);
    }

private:
    EventFormat format_;
};

void run_scenario() {
    // The boot is loud, so that the host can see it stall. From here on that would cost time.
    constexpr int kSetConsoleLevel = 8;
    constexpr int kErrorsOnly = 4;
    klogctl(kSetConsoleLevel, nullptr, kErrorsOnly);
    send_status(kProgress, Instant{});
    for (const auto& [path, type] : {std::pair{"/proc", "proc"},
                                     {"/sys", "sysfs"},
                                     {"/sys/kernel/tracing", "tracefs"},
                                     {"/sys/kernel/debug", "debugfs"},
                                     {"/sys/fs/cgroup", "cgroup2"},
                                     {"/run", "tmpfs"}}) {
        mkdir(path, 0755);
        mount(type, path, type, 0, nullptr);
    }
    // Each second vmstat_update may take 150us from an `other` task. It reads this when it next
    // runs.
    write_value("/proc/sys/vm/stat_interval", "86400");
    // For its first seconds the kernel is still calibrating its clock, and timers fire late. After
    // five it frees what the boot left (kfree_rcu_monitor), which takes over 100us.
    sleep_for(6_s);
    const Scenario scenario = ScenarioFile::open("/scenario.json").resolve();
    tune_guest(scenario);
    const auto backend =
        make_backend(make_plan(scenario),
                     {.kind = BackendKind::Linux,
                      .wants_switches = std::getenv(kGuestVariable) == std::string_view{"switches"},
                      .poll_interval = 1_s});
    for (const std::string& departure : backend->departures()) {
        send_status(kDeparture, departure);
    }
    TraceSender sender{backend->plan().setup};
    const Summary summary = backend->run({{&sender}, [](Instant now) {
                                              send_status(kProgress, now);
                                              return true;
                                          }});
    send_status(kDone, Json::array_of(summary.tasks, [](const TaskSummary& task) {
                    return Json::array().push(task.cpu_time).push(task.preemptions.has_value());
                }));
}

}  // namespace

bool is_guest() { return getpid() == 1 && std::getenv(kGuestVariable) != nullptr; }

void run_as_guest() {
    try {
        run_scenario();
    } catch (const TasksRefused& refusal) {
        send_status(kRefused, refusal.what());
    } catch (const std::exception& error) {
        send_status(kFailed, error.what());
    }
    reboot(RB_POWER_OFF);
    _exit(1);
}

}  // namespace cbsim::real
