#include "cbsim/sim/linux/layout/layout.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/layout/partitions.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

HostCpus last_cpus(const HostCpus& all, std::size_t wanted, Tid process) {
    if (wanted <= all.size()) {
        return {all.end() - static_cast<std::ptrdiff_t>(wanted), all.end()};
    }
    const bool is_confined = all == cpuset_cpus(process) && all != online_cpus();
    throw Refusal{
        fmt::format("the scenario has {}, and only CPUs {} can be used here{}; lower --cpus, or "
                    "use --backend vm",
                    counted(wanted, "CPU"), to_string(all),
                    is_confined ? ", as the process's cpuset has no others" : "")};
}

bool has_reservation(const PlacedTask& task) { return task.scheduling.reservation.has_value(); }

Layout plan_global(Setup& setup, Tid process) {
    const bool has_deadline_tasks = std::ranges::any_of(setup.tasks, has_reservation);
    const HostCpus here = has_deadline_tasks ? common(root_domain_of(process), cpuset_cpus(process))
                                             : allowed_cpus(process);
    Layout layout{.cpus = last_cpus(here, setup.platform.cpus, process)};
    if (has_deadline_tasks && here.size() > setup.platform.cpus) {
        layout.warnings.push_back(
            fmt::format("the run uses all {0} CPUs of this root domain, not {1}: only a cpuset can "
                        "confine deadline tasks, "
                        "and --mode clustered --set cluster_size={1} makes one",
                        here.size(), setup.platform.cpus));
        layout.cpus = here;
        setup.platform.cpus = here.size();
        setup.domains = domains_of(setup.platform);
    }
    layout.domains = {{layout.cpus, ""}};
    return layout;
}

// A domain needs no cpuset if it has no task, or is a root domain already. Another cbsim's
// partitions do not count, since they go when it ends. On isolated CPUs, tasks without a
// reservation need only their affinity.
bool needs_cpuset(const Setup& setup, DomainId id, const HostCpus& cpus) {
    bool has_tasks = false;
    bool has_deadline_tasks = false;
    for (const PlacedTask& task : setup.tasks) {
        has_tasks = has_tasks || task.domain == id;
        has_deadline_tasks = has_deadline_tasks || (task.domain == id && has_reservation(task));
    }
    const HostCpus isolated = isolated_cpus();
    if (!has_tasks) {
        return false;
    }
    if (std::ranges::count(root_domains(), cpus) > 0) {
        return has_journal("cpusets");
    }
    if (common(cpus, isolated).empty()) {
        return true;
    }
    if (has_deadline_tasks && admission_limit(isolated).limit) {
        throw Refusal{fmt::format(
            "deadline tasks cannot have CPUs {0} to themselves: isolcpus has put CPUs {1} in one "
            "root domain, which no cpuset can split or join to others, and a deadline thread must "
            "be allowed on its whole root domain. Use --mode clustered --set cluster_size={2} "
            "--cpus {2}, or boot without isolcpus, and cbsim makes the partitions",
            to_string(cpus), to_string(isolated), isolated.size())};
    }
    return false;
}

bool is_in_own_cpuset(const Layout& layout, const std::string& cgroup) {
    return cgroup.starts_with(layout.cgroup + '/' + own_cpuset_prefix());
}

// The write of "root" can succeed and still leave the partition invalid.
std::optional<std::string> fault_of_partition(const Reversible& step) {
    if (!step.change || !step.change->path.ends_with(kPartitionFile)) {
        return std::nullopt;
    }
    const std::string& path = step.change->path;
    const auto state = read_value(path);
    if (state == "root") {
        return std::nullopt;
    }
    return printable(state ? path + " reads \"" + *state + '"'
                           : "the cpuset controller was withdrawn from " + parent_folder(path));
}

// Making and removing root domains corrupts the kernel's count while a thread that has ended still
// holds a share: before the run another program's, and after it one of ours that was killed.
void guard_bandwidth(const Setup& setup, std::vector<Reversible>& changes) {
    const Duration of_others = Platform{}.period_max;
    Duration longest = of_others;
    for (const PlacedTask& task : setup.tasks) {
        const auto& reservation = task.scheduling.reservation;
        longest = std::max(longest, reservation ? longest_hold(*reservation) : 0_ns);
    }
    changes.insert(
        changes.begin(),
        {Change{Change::Kind::AwaitRelease, "-", std::to_string(of_others.ns())}, std::nullopt});
    changes.push_back({std::nullopt, Change{Change::Kind::AwaitRelease, std::to_string(getpid()),
                                            std::to_string(longest.ns())}});
}

}  // namespace

HostCpus host_cpus_of(const Layout& layout, const PlacedTask& task) {
    HostCpus cpus;
    for (const CpuId cpu : task.cpus) {
        cpus.push_back(layout.cpus[index_of(cpu)]);
    }
    return cpus.empty() ? layout.domains[index_of(task.domain)].cpus : cpus;
}

std::string own_cpuset_prefix() { return fmt::format("cbsim-{}-", getpid()); }

void join_domain(const Layout& layout, const Layout::Domain& domain, Tid thread) {
    if (domain.join_file.empty()) {
        leave_domain(layout, thread);
        return;
    }
    const std::string id = std::to_string(static_cast<int>(thread));
    const std::string own = cgroup_of(find_cpusets().value_or(CpusetMount{}), thread);
    if (own != layout.cgroup && !is_in_own_cpuset(layout, own)) {
        throw Refusal{fmt::format(
            "thread {} is in the cgroup {}, and the partitions are below {}. It would lose its "
            "limits there; start all of the program in one cgroup, or use global mode",
            id, printable(own), printable(layout.cgroup))};
    }
    Journal{}.apply({Change{Change::Kind::Write, domain.join_file, id}, std::nullopt});
}

void leave_domain(const Layout& layout, Tid thread) {
    if (const auto mount = layout.cgroup.empty() ? std::nullopt : find_cpusets();
        mount && is_in_own_cpuset(layout, cgroup_of(*mount, thread))) {
        write_value(layout.cgroup + (mount->version == 1 ? "/tasks" : "/cgroup.threads"),
                    std::to_string(static_cast<int>(thread)));
    }
}

Layout plan_layout(Setup& setup, Tid process) {
    const Tid resident = process == Tid{} ? own_tid() : process;
    if (setup.platform.mode == Mode::Global) {
        return plan_global(setup, resident);
    }
    const auto mount = find_cpusets();
    const bool may_move = process == Tid{} && mount && mount->is_whole;
    Layout layout{.cpus = last_cpus(may_move ? online_cpus() : cpuset_cpus(resident),
                                    setup.platform.cpus, resident)};
    layout.domains.resize(setup.domains.size());
    std::vector<Layout::Domain*> wanted;
    for (std::size_t index = 0; index < setup.domains.size(); ++index) {
        Layout::Domain& domain = layout.domains[index];
        for (const CpuId id : setup.domains[index]) {
            domain.cpus.push_back(layout.cpus[index_of(id)]);
        }
        domain.must_be_root_domain = needs_cpuset(setup, id_at<DomainId>(index), domain.cpus);
        if (domain.must_be_root_domain) {
            wanted.push_back(&domain);
        }
    }
    if (!wanted.empty()) {
        plan_partitions(layout, wanted, may_move ? Tid{} : resident);
        guard_bandwidth(setup, layout.changes);
    }
    return layout;
}

std::optional<std::string> find_broken_partition(const Layout& layout) {
    for (const Reversible& step : layout.changes) {
        if (auto fault = fault_of_partition(step)) {
            return fault;
        }
    }
    return std::nullopt;
}

void make_root_domains(const Layout& layout, Journal& journal) {
    try {
        for (const Reversible& step : layout.changes) {
            journal.apply(step);
            if (const auto fault = fault_of_partition(step)) {
                throw Refusal{*fault};
            }
        }
        const std::vector<HostCpus> made = root_domains();
        for (const Layout::Domain& domain : layout.domains) {
            if (domain.must_be_root_domain && std::ranges::count(made, domain.cpus) == 0) {
                throw Refusal{"CPUs " + to_string(domain.cpus) +
                              " are still balanced together with others"};
            }
        }
    } catch (const Refusal& refusal) {
        throw Refusal{fmt::format(
            "cannot make the root domains: {}. That needs root, a cgroup that may be written "
            "to and has no processes in cgroups below it, and CPUs that no other cpuset claims and "
            "no deadline task needs; see `cbsim doctor`, or use --backend vm",
            refusal.what())};
    }
}

}  // namespace cbsim::real
