#include "cbsim/core/rules/admission.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

// On Linux, sched_rt_runtime_us = -1 turns admission off.
bool is_tested(const Platform& platform) {
    return platform.admission != AdmissionAction::Off &&
           (platform.rules == Rules::Textbook || platform.rt_runtime);
}

double kernel_share(const Platform& platform) {
    return platform.kernel_bandwidth.approximate() + platform.idle_server_bandwidth.approximate();
}

std::string written_sum(const Setup& setup, const std::vector<TaskId>& members) {
    constexpr std::size_t kMostTerms = 6;
    std::string sum;
    for (std::size_t i = 0; i < std::min(members.size(), kMostTerms); ++i) {
        const Bandwidth load = setup.tasks[index_of(members[i])].load;
        sum += fmt::format("{}{}/{}", i == 0 ? "" : " + ", to_string(load.time()),
                           to_string(load.interval()));
    }
    return members.size() > kMostTerms
               ? fmt::format("{} + {} more", sum, members.size() - kMostTerms)
               : sum;
}

std::string written_limit(const Platform& platform, std::size_t cpus) {
    if (!platform.rt_runtime && kernel_share(platform) <= 0) {
        return counted(cpus, "CPU");
    }
    std::string per_cpu = "1";
    if (platform.rt_runtime) {
        per_cpu =
            fmt::format("{}/{}", to_string(*platform.rt_runtime), to_string(platform.rt_period));
    }
    if (kernel_share(platform) > 0) {
        per_cpu = fmt::format("({} - {:.15g} for the kernel)", per_cpu, kernel_share(platform));
    }

    return fmt::format("{:.6g} = {} x {}", limit_per_cpu(platform) * static_cast<double>(cpus),
                       counted(cpus, "CPU"), per_cpu);
}

Admission admit_domain(const Setup& setup, DomainId domain, const std::vector<TaskId>& members) {
    const Platform& platform = setup.platform;
    const std::size_t cpus = setup.domains[index_of(domain)].size();
    Admission admission{.domain = domain,
                        .limit = limit_per_cpu(platform) * static_cast<double>(cpus)};
    BandwidthPool pool = admission_pool(platform, cpus);
    for (const TaskId task : members) {
        const Bandwidth load = setup.tasks[index_of(task)].load;
        const auto share = admission_share(load, platform.rules);
        if (!admission.refused && !pool.has_room_for(share)) {
            admission.refused = task;
        }
        pool.take(share);
        admission.reserved += load.approximate();
    }
    // A sum that fails by a hair must not read "1 > 1".
    const bool close =
        admission.refused && admission.reserved - admission.limit < 1e-3 * admission.limit;
    admission.arithmetic =
        fmt::format("{} = {:.{}g} {} {}", written_sum(setup, members), admission.reserved,
                    close ? 12 : 4, admission.refused ? ">" : "<=", written_limit(platform, cpus));
    return admission;
}

}  // namespace

BandwidthPool::Share admission_share(Bandwidth bandwidth, Rules rules) {
    // A derived reservation may exceed its period by any factor; no domain is that large.
    bandwidth = std::min(bandwidth, Bandwidth{1_ms, 1_ns});
    if (rules == Rules::Linux) {
        const auto parts = static_cast<std::int64_t>(bandwidth.scaled(linux_cbs::kBandwidthUnit));
        bandwidth = {Duration{parts}, Duration{linux_cbs::kBandwidthUnit}};
    }
    return BandwidthPool::Share{bandwidth};
}

BandwidthPool admission_pool(const Platform& platform, std::size_t cpus) {
    BandwidthPool pool;
    if (is_tested(platform)) {
        pool.give(admission_share(rt_limit(platform), platform.rules), cpus);
        pool.take(admission_share(platform.kernel_bandwidth, platform.rules), cpus);
        pool.take(admission_share(platform.idle_server_bandwidth, platform.rules), cpus);
    } else {
        pool.give(BandwidthPool::Share{Bandwidth::whole_cpu()}, cpus);
    }
    return pool;
}

double limit_per_cpu(const Platform& platform) {
    return is_tested(platform)
               ? std::max(rt_limit(platform).approximate() - kernel_share(platform), 0.0)
               : 1;
}

std::vector<Admission> admit(const Setup& setup) {
    std::vector<std::vector<TaskId>> members(setup.domains.size());
    for (std::size_t task = 0; task < setup.tasks.size() && is_tested(setup.platform); ++task) {
        if (setup.tasks[task].scheduling.reservation) {
            members[index_of(setup.tasks[task].domain)].push_back(id_at<TaskId>(task));
        }
    }
    std::vector<Admission> admissions;
    for (std::size_t domain = 0; domain < members.size(); ++domain) {
        if (!members[domain].empty()) {
            admissions.push_back(admit_domain(setup, id_at<DomainId>(domain), members[domain]));
        }
    }
    return admissions;
}

std::string describe_refusal(const Admission& admission, const Setup& setup) {
    return fmt::format(
        "admission fails on {} at task {}{}: {}; {}",
        domain_name(setup.domains[index_of(admission.domain)]),
        in_quotes(setup.tasks[index_of(*admission.refused)].name),
        setup.platform.rules == Rules::Linux ? " (Linux gives EBUSY)" : "", admission.arithmetic,
        setup.tasks[index_of(*admission.refused)].load == Bandwidth::whole_cpu()
            ? R"(it asks for a whole CPU, so give it a period above its runtime (in rt-app, add "dl-runtime" and "dl-period"))"
            : "lower a runtime or add CPUs");
}

// __checkparam_dl: 1024 ns <= Q <= D <= P, and P within the two sysctls.
void check_linux_limits(const Task& task, const Platform& platform) {
    const auto refuse = [&](const std::string& reason) {
        throw InvalidReservation{
            fmt::format("Linux refuses task {} with EINVAL: {}", in_quotes(task.name), reason)};
    };
    if (!is_hard_cbs(task.scheduling.policy)) {
        return;
    }
    const Reservation& asked = *task.scheduling.reservation;
    if (asked.runtime < linux_cbs::kResolution) {
        refuse(fmt::format("its runtime {} is below 1024ns; reserve at least that",
                           to_string(asked.runtime)));
    }
    if (asked.runtime > asked.deadline) {
        refuse(
            fmt::format("its runtime {} exceeds its deadline {}; give it a reservation with "
                        "runtime <= deadline <= period",
                        to_string(asked.runtime), to_string(asked.deadline)));
    }
    if (asked.period < platform.period_min) {
        refuse(
            fmt::format("its period {} is below {}; lengthen it, or lower period_min (the sysctl "
                        "kernel.sched_deadline_period_min_us)",
                        to_string(asked.period), to_string(platform.period_min)));
    }
    if (asked.period > platform.period_max) {
        refuse(
            fmt::format("its period {} is above {}; shorten it, or raise period_max (the sysctl "
                        "kernel.sched_deadline_period_max_us)",
                        to_string(asked.period), to_string(platform.period_max)));
    }
}

const PlacedTask* first_with_narrow_mask(const Setup& setup) {
    const auto task = std::ranges::find_if(setup.tasks, [](const PlacedTask& one) {
        return is_hard_cbs(one.scheduling.policy) && !one.cpus.empty();
    });
    if (task == setup.tasks.end() || setup.platform.rules != Rules::Linux ||
        !setup.platform.rt_runtime) {
        return nullptr;
    }
    return &*task;
}

std::string describe_narrow_mask(const PlacedTask& task) {
    return fmt::format(
        "Linux refuses task {} with EPERM, since a deadline task must be allowed on its whole root "
        "domain; give {} an exclusive cpuset (mode partitioned or clustered), or turn admission "
        "off (rt_runtime = none, which is kernel.sched_rt_runtime_us = -1)",
        in_quotes(task.name), domain_name(task.cpus));
}

bool ignores_pins(const Scenario& scenario) {
    return scenario.platform.cpus > 1 && scenario.platform.mode == Mode::Global &&
           std::ranges::any_of(scenario.tasks,
                               [](const Task& task) { return task.cpu && task.cpus.size() != 1; });
}

bool has_no_margin(const Task& task) {
    return is_hard_cbs(task.scheduling.policy) &&
           task.scheduling.reservation->runtime == execution_time(*task.workload).shortest;
}

std::string domain_name(const CpuList& cpus) {
    return (cpus.size() == 1 ? "CPU " : "CPUs ") + to_string(cpus);
}

}  // namespace cbsim
