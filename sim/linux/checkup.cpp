#include "cbsim/sim/linux/checkup.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"
#include "cbsim/sim/linux/host/trace_instance.hpp"
#include "cbsim/sim/linux/vm/image.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

Finding examine_admission(const Probe& probe, const HostCpus& domain) {
    const AdmissionLimit limit = admission_limit(domain);
    if (!limit.limit) {
        return {"admission", "off (kernel.sched_rt_runtime_us is -1)", ""};
    }
    const std::vector<DeadlineThread> threads = deadline_threads(domain);
    double held = 0;
    for (const DeadlineThread& thread : threads) {
        held += thread.bandwidth.approximate();
    }
    const double total = limit.per_cpu() * static_cast<double>(domain.size());
    const double left = probe.error == 0 ? probe.free : total - held;
    const std::string state =
        fmt::format("up to {:.4g}% of each CPU{}; {:.3f} CPUs are left ({}); {} hold {:.3f}",
                    limit.per_cpu() * 100, limit.was_read ? "" : " by default", left,
                    probe.error == 0 ? "probed" : "estimated",
                    counted(threads.size(), "deadline thread"), held);
    std::string remedy;
    if (left < 0.01) {
        remedy = total - held < 0.01
                     ? "end some deadline threads"
                     : "wait for the threads that have just ended; if it lasts, the kernel's count "
                       "is corrupt: " +
                           recount_advice();
    }
    return {"admission", state, remedy};
}

Finding examine_bandwidth(const Probe& probe, const HostCpus& own_domain) {
    for (const HostCpus& domain : root_domains()) {
        if (const auto fault = find_miscount(domain, domain == own_domain ? probe : Probe{})) {
            return {"admission",
                    fmt::format("the kernel's count of bandwidth on CPUs {} is corrupt: {}",
                                to_string(domain), *fault),
                    recount_advice()};
        }
    }
    return examine_admission(probe, own_domain);
}

Finding examine_cpusets() {
    const auto mount = find_cpusets();
    if (!mount) {
        return {"cpusets", "no cgroup mount has the controller",
                "mount cgroup2, or run partitioned scenarios with --backend vm"};
    }
    const bool writable = access(mount->path.c_str(), W_OK) == 0 && access("/run", W_OK) == 0;
    return {"cpusets", fmt::format("cgroup v{} at {}", mount->version, mount->path),
            writable ? "" : "partitioned and clustered runs need root, or --backend vm"};
}

Finding examine_image() {
    auto image = find_kernel_image();
    if (!image) {
        return {"guest kernel", "none found",
                "pass --kernel IMAGE, or let `./dev kernel` download Debian's"};
    }
    try {
        image = locate_kernel(*image);
        return {"guest kernel", fmt::format("Linux {} in {}", release_of_image(*image), *image),
                ""};
    } catch (const Error& error) {
        return {"guest kernel", error.what(), "pass --kernel IMAGE"};
    }
}

}  // namespace

std::vector<Finding> examine_machine() {
    const HostCpus own_domain = own_root_domain();
    const Probe probe = probe_free_bandwidth();
    std::vector<std::string> domains;
    for (const HostCpus& domain : root_domains()) {
        domains.push_back(to_string(domain));
    }
    const auto rt_group = empty_rt_group();
    const auto no_tracing = TraceInstance::obstacle();
    const auto qemu = find_program(kQemu);
    const std::size_t leftovers = abandoned_journals();
    std::vector<int> kept;
    for (const Tid process : kept_processes()) {
        kept.push_back(static_cast<int>(process));
    }
    const Request smallest{{.reservation = Reservation{}}, own_domain, {}};
    return {
        {"kernel",
         "Linux " + kernel_release() +
             (is_kernel_at_least(6, 12) ? ", with the fair server" : ", with RT throttling"),
         ""},
        {"tick",
         fmt::format("{} ({} Hz), {} HRTICK_DL{}", cbsim::to_string(kernel_tick()),
                     (1_s + kernel_tick() / 2) / kernel_tick(),
                     has_hrtick_dl() ? "with" : "without",
                     read_value(scheduler_file("features")) ? "" : " by default"),
         ""},
        {"privileges", probe.error == 0 ? "SCHED_DEADLINE is allowed" : "SCHED_DEADLINE is refused",
         probe.error == 0 ? "" : explain_refusal(probe.error, smallest)},
        {"RT group", rt_group ? *rt_group + " is 0" : "does not forbid fifo and rr",
         rt_group ? "give the group some runtime, or move to the root group" : ""},
        examine_bandwidth(probe, own_domain),
        {"root domains", fmt::format("CPUs {}", fmt::join(domains, " | ")), ""},
        examine_cpusets(),
        {"tracefs", no_tracing ? "not available, so traces have job events only" : *find_tracefs(),
         no_tracing.value_or("")},
        {"QEMU", qemu.value_or("not found"),
         qemu ? "" : "install qemu-system-x86 for --backend vm"},
        examine_image(),
        {"apply --once",
         kept.empty() ? "nothing is set"
                      : fmt::format("has set process {}; `cbsim apply --undo` puts that back",
                                    fmt::join(kept, ", ")),
         ""},
        {"leftovers",
         leftovers == 0 ? "none"
                        : "from " + counted(leftovers, "killed run") + " or failed rollback",
         leftovers == 0 ? "" : "run `cbsim doctor --cleanup` as root"},
    };
}

}  // namespace cbsim::real
