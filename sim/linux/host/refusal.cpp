#include "cbsim/sim/linux/host/refusal.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>

namespace cbsim::real {
namespace {

using Items = std::vector<std::pair<std::string, Bandwidth>>;

Items all_reservations(const Request& request) {
    Items items;
    for (const auto& [name, bandwidth] : request.own) {
        items.emplace_back("task " + in_quotes(name), bandwidth);
    }
    for (const DeadlineThread& thread : deadline_threads(request.domain)) {
        items.emplace_back(fmt::format("thread {} {} of another process",
                                       static_cast<int>(thread.tid), in_quotes(thread.name)),
                           thread.bandwidth);
    }
    return items;
}

double sum_of(const Items& items) {
    double sum = 0;
    for (const auto& item : items) {
        sum += item.second.approximate();
    }
    return sum;
}

std::string explain_busy(const Request& request) {
    constexpr std::size_t kMostItems = 20;
    const AdmissionLimit limit = admission_limit(request.domain);
    const Items items = all_reservations(request);
    const auto cpus = static_cast<double>(request.domain.size());
    std::string text = fmt::format("admission fails on CPUs {}:", to_string(request.domain));
    for (std::size_t i = 0; i < std::min(items.size(), kMostItems); ++i) {
        const auto& [name, share] = items[i];
        text += fmt::format("\n  {:7.4f}  {} ({}/{})", share.approximate(), name,
                            cbsim::to_string(share.time()), cbsim::to_string(share.interval()));
    }
    text += items.size() > kMostItems
                ? fmt::format("\n           and {} more", items.size() - kMostItems)
                : "";
    const double servers = limit.kernel_share.approximate() * cpus;
    text += servers > 0
                ? fmt::format("\n  {:7.4f}  the kernel's own servers{}", servers,
                              limit.schedutil_share > Bandwidth{} ? " and schedutil's threads" : "")
                : "";
    text += fmt::format(
        "\n  {:7.4f}  in all, against a limit of {:.4f}{}; that leaves tasks {:.4g}% of each CPU\n",
        sum_of(items) + servers, limit.per_cpu() * cpus + servers,
        limit.was_read ? "" : " (the default, assumed)", limit.per_cpu() * 100);
    if (limit.counts_other_servers) {
        return text +
               "This kernel counts the fair servers of all CPUs against the isolated ones; " +
               recount_advice() + '.';
    }
    return text + (should_fit(request)
                       ? "That should fit, so bandwidth is still held: by threads that have just "
                         "ended, or that are not visible from here. "
                         "Wait a few periods and run again; `cbsim doctor` shows what is left, and "
                         "whether the kernel's count is corrupt."
                       : "Lower a runtime, end the other deadline threads, or raise "
                         "kernel.sched_rt_runtime_us.");
}

std::optional<std::string> explain_narrow_cpus(Tid thread) {
    const HostCpus domain = root_domain_of(thread);
    const std::string rule =
        "a deadline thread must be allowed on its whole root domain, CPUs " + to_string(domain);
    if (const HostCpus usable = cpuset_cpus(thread); !without(domain, usable).empty()) {
        return fmt::format(
            "its cpuset has only CPUs {}, and {}. Give the cpuset all of those (no --cpuset-cpus, "
            "no AllowedCPUs=), or make it a partition: outside any container, `--mode clustered "
            "--set cluster_size={}` does that",
            to_string(usable), rule, usable.size());
    }
    if (const HostCpus allowed = allowed_cpus(thread); !without(domain, allowed).empty()) {
        return fmt::format(
            "its affinity is narrowed to CPUs {}, and {}; run without taskset or a container's CPU "
            "list",
            to_string(allowed), rule);
    }
    return std::nullopt;
}

std::string explain_permission(const Request& request) {
    const bool is_deadline = request.scheduling.reservation.has_value();
    if (is_in_user_namespace()) {
        return "this is a user namespace, such as a rootless container, where no capability allows "
               "real-time policies; run on the host, or use --backend vm";
    }
    if (!has_sys_nice()) {
        const bool in_container =
            is_in_pid_namespace() || read_value("/.dockerenv") || read_value("/run/.containerenv");
        return fmt::format(
            "the process lacks CAP_SYS_NICE; {}{}, or use --backend vm",
            in_container ? "start the container with --cap-add SYS_NICE" : "run it with sudo",
            is_deadline ? ""
                        : fmt::format(", or raise `ulimit -r` to {}", request.scheduling.priority));
    }
    if (const auto group = empty_rt_group(); group && !is_deadline) {
        return fmt::format(
            "its cpu cgroup allows no real-time work ({} is 0); give the group some, or move to "
            "the root group",
            *group);
    }
    if (const auto cause = is_deadline ? explain_narrow_cpus(request.thread) : std::nullopt) {
        return *cause;
    }
    if (admission_limit(request.domain).limit == Bandwidth{}) {
        return "kernel.sched_rt_runtime_us is 0; raise it";
    }
    return "the process has CAP_SYS_NICE, so a seccomp filter, a security module or an RT group "
           "limit forbids it; see `cbsim doctor`, or use --backend vm";
}

std::string explain_invalid(const Request& request) {
    const auto& reservation = request.scheduling.reservation;
    if (!reservation) {
        return fmt::format(
            "priority {} is not from 1 to 99; use fewer fifo and rr tasks, or give priorities",
            request.scheduling.priority);
    }
    const auto sysctl = [](const std::string& name) {
        return read_value("/proc/sys/kernel/sched_deadline_period_" + name).value_or("?");
    };
    return fmt::format(
        "runtime {}, deadline {} and period {} must be in that order, from 1024ns, with the period "
        "from {}us to {}us "
        "(the sysctls kernel.sched_deadline_period_min_us and _max_us)",
        cbsim::to_string(reservation->runtime), cbsim::to_string(reservation->deadline),
        cbsim::to_string(reservation->period), sysctl("min_us"), sysctl("max_us"));
}

}  // namespace

bool should_fit(const Request& request) {
    return sum_of(all_reservations(request)) <=
           admission_limit(request.domain).per_cpu() * static_cast<double>(request.domain.size()) +
               1e-9;
}

std::string explain_refusal(int error, const Request& request) {
    std::string cause =
        "this kernel, or a seccomp filter, does not offer the policy; use --backend vm";
    if (error == EBUSY) {
        cause = explain_busy(request);
    } else if (error == EPERM) {
        cause = explain_permission(request);
    } else if (error == EINVAL) {
        cause = explain_invalid(request);
    }
    return describe_errno(error) + ": " + cause;
}

}  // namespace cbsim::real
