#include "cbsim/sim/linux/host/layout.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <span>

namespace cbsim::real {
namespace {

using Kind = Change::Kind;

constexpr std::string_view kPartitionFile = "/cpuset.cpus.partition";

HostCpus last_cpus(const HostCpus& all, std::size_t wanted) {
    if (wanted > all.size()) {
        throw Refusal{
            fmt::format("the scenario has {}, and only CPUs {} can be used here; lower --cpus, or "
                        "use --backend vm",
                        counted(wanted, "CPU"), to_string(all))};
    }
    return {all.end() - static_cast<std::ptrdiff_t>(wanted), all.end()};
}

Layout plan_global(Setup& setup) {
    const HostCpus here = own_root_domain();
    const bool has_deadline_tasks = std::ranges::any_of(setup.tasks, [](const PlacedTask& task) {
        return task.scheduling.reservation.has_value();
    });
    Layout layout{.cpus =
                      last_cpus(has_deadline_tasks ? here : allowed_cpus(), setup.platform.cpus)};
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

/// Empty if the process is there already. 0 is this one.
std::optional<Reversible> moving_to_root(const CpusetMount& mount, Tid process) {
    const std::string id = std::to_string(process == Tid{} ? getpid() : static_cast<int>(process));
    const std::string groups = read_value("/proc/" + id + "/cgroup").value_or("");
    const std::size_t unified = groups.find("0::");
    const std::string own =
        unified == std::string::npos
            ? "/"
            : groups.substr(unified + 3, groups.find('\n', unified) - unified - 3);
    if (own == "/" || own.starts_with(fmt::format("/cbsim-{}-", getpid()))) {
        return std::nullopt;
    }
    return Reversible{Change{Kind::Write, mount.path + "/cgroup.procs", id},
                      Change{Kind::Write, mount.path + own + "/cgroup.procs", id},
                      process == Tid{}};
}

class CpusetPlanner {
public:
    CpusetPlanner(Layout& layout, CpusetMount mount, Tid process)
        : layout_{layout}, mount_{std::move(mount)}, process_{process} {}

    void plan(const HostCpus& leftover) {
        if (mount_.version == 1) {
            plan_v1(leftover);
        } else {
            plan_v2(leftover);
        }
    }

private:
    void write(const std::string& path, const std::string& value,
               const std::optional<std::string>& old = {}) {
        layout_.changes.push_back(
            {Change{Kind::Write, path, value},
             old ? std::optional{Change{Kind::Write, path, *old}} : std::nullopt});
    }

    std::string make_cpuset(const HostCpus& cpus) {
        std::string folder = fmt::format("{}/cbsim-{}-{}", mount_.path, getpid(), cpus.front());
        layout_.changes.push_back(
            {Change{Kind::MakeFolder, folder, ""}, Change{Kind::RemoveFolder, folder, ""}});
        return folder;
    }

    // Each exclusive cpuset becomes a root domain once the root stops balancing over all CPUs.
    void plan_v1(const HostCpus& leftover) {
        const auto make = [&](const HostCpus& cpus) {
            const std::string folder = make_cpuset(cpus);
            write(folder + "/cpuset.cpus", to_string(cpus));
            write(folder + "/cpuset.mems", read_value(mount_.path + "/cpuset.mems").value_or("0"));
            write(folder + "/cpuset.cpu_exclusive", "1");
            return folder + "/tasks";
        };
        for (Layout::Domain& domain : layout_.domains) {
            domain.join_file = make(domain.cpus);
        }
        if (!leftover.empty()) {
            make(leftover);
        }
        const std::string balance = mount_.path + "/cpuset.sched_load_balance";
        write(balance, "0", read_value(balance));
    }

    // One process is split by keeping it in the root and making the children threaded. The root
    // must keep a CPU, so if none is left over, the first domain is what the root keeps.
    void plan_v2(const HostCpus& leftover) {
        const std::string control = mount_.path + "/cgroup.subtree_control";
        if (read_value(control).value_or("").find("cpuset") == std::string::npos) {
            write(control, "+cpuset", "-cpuset");
        }
        if (const auto move = moving_to_root(mount_, process_)) {
            layout_.changes.push_back(*move);
        }
        for (Layout::Domain& domain :
             std::span{layout_.domains}.subspan(leftover.empty() ? 1 : 0)) {
            const std::string folder = make_cpuset(domain.cpus);
            write(folder + "/cgroup.type", "threaded");
            write(folder + "/cpuset.cpus", to_string(domain.cpus));
            write(folder + std::string{kPartitionFile}, "root", "member");
            domain.join_file = folder + "/cgroup.threads";
        }
    }

    Layout& layout_;
    CpusetMount mount_;
    Tid process_;
};

// Making and removing root domains corrupts the kernel's count while a thread that has ended still
// holds a share: before the run another program's, and after it one of ours that was killed.
void guard_bandwidth(const Setup& setup, std::vector<Reversible>& changes) {
    const Duration of_others = Platform{}.period_max;
    Duration longest = of_others;
    for (const PlacedTask& task : setup.tasks) {
        const auto& reservation = task.scheduling.reservation;
        longest = std::max(longest, reservation ? longest_hold(*reservation) : 0_ns);
    }
    changes.insert(changes.begin(),
                   {Change{Kind::AwaitRelease, "-", std::to_string(of_others.ns())}, std::nullopt});
    changes.push_back({std::nullopt, Change{Kind::AwaitRelease, std::to_string(getpid()),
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

std::vector<Reversible> joining(const Layout::Domain& domain, Tid thread) {
    const CpusetMount mount = *find_cpusets();
    const std::string id = std::to_string(static_cast<int>(thread));
    const std::string old = mount.version == 1
                                ? read_value("/proc/" + id + "/cpuset").value_or("") + "/tasks"
                                : "/cgroup.threads";
    std::vector<Reversible> steps{
        {Change{Kind::Write, domain.join_file, id}, Change{Kind::Write, mount.path + old, id}}};
    if (const auto move = mount.version == 2 ? moving_to_root(mount, thread) : std::nullopt) {
        steps.insert(steps.begin(), *move);
    }
    return steps;
}

Layout plan_layout(Setup& setup, Tid process) {
    if (setup.platform.mode == Mode::Global) {
        return plan_global(setup);
    }
    HostCpus leftover = online_cpus();
    Layout layout{.cpus = last_cpus(leftover, setup.platform.cpus)};
    leftover.resize(leftover.size() - layout.cpus.size());
    for (const CpuList& ids : setup.domains) {
        Layout::Domain& domain = layout.domains.emplace_back();
        for (const CpuId id : ids) {
            domain.cpus.push_back(layout.cpus[index_of(id)]);
        }
    }
    if (layout.domains.size() > 1 || !leftover.empty()) {
        const auto mount = find_cpusets();
        if (!mount) {
            throw Refusal{
                "root domains are made with cpusets, and no cgroup mount here has that controller; "
                "mount one, or use --backend vm"};
        }
        CpusetPlanner{layout, *mount, process}.plan(leftover);
        guard_bandwidth(setup, layout.changes);
    }
    return layout;
}

void make_root_domains(const Layout& layout, Journal& journal) {
    try {
        for (const Reversible& step : layout.changes) {
            journal.apply(step);
            // The write can succeed and still leave the partition invalid.
            const std::string path = step.change.value_or(Change{}).path;
            if (const auto state = path.ends_with(kPartitionFile) ? read_value(path) : std::nullopt;
                state && state != "root") {
                throw Refusal{path + " reads " + in_quotes(*state)};
            }
        }
        const std::vector<HostCpus> made = root_domains();
        for (const Layout::Domain& domain : layout.domains) {
            if (std::ranges::count(made, domain.cpus) == 0) {
                throw Refusal{"CPUs " + to_string(domain.cpus) +
                              " are still balanced together with others"};
            }
        }
    } catch (const Refusal& refusal) {
        throw Refusal{
            fmt::format("cannot make the root domains: {}. That needs root, outside a container, "
                        "and CPUs that no other cpuset claims and no "
                        "deadline task needs; see `cbsim doctor`, or use --backend vm",
                        refusal.what())};
    }
}

}  // namespace cbsim::real
