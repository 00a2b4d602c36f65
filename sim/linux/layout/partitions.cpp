#include "cbsim/sim/linux/layout/partitions.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

// The rules are those of the kernel's Documentation/admin-guide/cgroup-v2.rst, under "Threads" and
// "Cpuset".
class PartitionPlanner {
public:
    PartitionPlanner(Layout& layout, CpusetMount mount, std::vector<Layout::Domain*> wanted,
                     Tid process)
        : layout_{layout}, mount_{std::move(mount)}, wanted_{std::move(wanted)}, process_{process} {
        for (const Layout::Domain* domain : wanted_) {
            taken_ = united(taken_, domain->cpus);
        }
        for (const HostCpus& domain : root_domains()) {
            pool_ = common(domain, taken_).empty() ? pool_ : united(pool_, domain);
        }
        layout_.cgroup = process == Tid{} ? mount_.path : cgroup_of(mount_, process);
    }

    void plan() {
        if (mount_.version == 1) {
            plan_v1();
        } else {
            plan_v2();
        }
    }

private:
    void write(const std::string& path, const std::string& value,
               const std::optional<std::string>& old = {}) {
        layout_.changes.push_back(
            {Change{Change::Kind::Write, path, value},
             old ? std::optional{Change{Change::Kind::Write, path, *old}} : std::nullopt});
    }

    std::string make_folder(const std::string& name) {
        std::string folder = layout_.cgroup + '/' + name;
        const bool exists = access(folder.c_str(), F_OK) == 0;
        layout_.changes.push_back(
            {exists ? std::nullopt : std::optional{Change{Change::Kind::MakeFolder, folder, ""}},
             Change{Change::Kind::RemoveFolder, folder, ""}});
        return folder;
    }

    std::string make_cpuset(const HostCpus& cpus) {
        return make_folder(own_cpuset_prefix() + std::to_string(cpus.front()));
    }

    /// From the mount down to the process's cgroup.
    [[nodiscard]] std::vector<std::string> lineage() const {
        std::vector<std::string> folders{layout_.cgroup};
        while (folders.front() != mount_.path) {
            folders.insert(folders.begin(), parent_folder(folders.front()));
        }
        return folders;
    }

    [[noreturn]] void refuse(const std::string& why, const std::string& steps) const {
        throw Refusal{fmt::format(
            "CPUs {} cannot be made a partition below the cgroup {}, since {}. {}\nA scenario in "
            "global mode needs no partition, and neither does one whose CPU isolcpus has set "
            "apart.",
            to_string(taken_), printable(layout_.cgroup), why, steps)};
    }

    [[nodiscard]] std::string way_to_root_cgroup() const {
        return fmt::format(
            "move the process to the root cgroup, where its present limits no longer hold:\n  echo "
            "{} > {}/cgroup.procs",
            process_ == Tid{getpid()} ? "$$" : std::to_string(static_cast<int>(process_)),
            shell_word(mount_.path));
    }

    // Each exclusive cpuset becomes a root domain once the root stops balancing over all CPUs.
    void plan_v1() {
        if (layout_.cgroup != mount_.path || !mount_.is_whole) {
            refuse("cgroup v1 makes partitions only from the machine's root cpuset",
                   mount_.is_whole ? "As root, " + way_to_root_cgroup() : "Run this on the host.");
        }
        const auto make = [&](const HostCpus& cpus) {
            const std::string folder = make_cpuset(cpus);
            write(folder + "/cpuset.cpus", to_string(cpus));
            write(folder + "/cpuset.mems", read_value(mount_.path + "/cpuset.mems").value_or("0"));
            write(folder + "/cpuset.cpu_exclusive", "1");
            return folder + "/tasks";
        };
        for (Layout::Domain* domain : wanted_) {
            domain->join_file = make(domain->cpus);
        }
        if (const HostCpus leftover = without(pool_, taken_); !leftover.empty()) {
            make(leftover);
        }
        const std::string balance = mount_.path + "/cpuset.sched_load_balance";
        write(balance, "0", read_value(balance));
    }

    // A process is split among threaded cgroups below its own. Its own must keep a CPU, so if none
    // is left over, that is the first domain.
    void plan_v2() {
        const HostCpus usable = common(pool_, process_ == Tid{} ? pool_ : cpuset_cpus(process_));
        const bool takes_all = without(usable, taken_).empty();
        const bool becomes_partition = takes_all && usable != pool_;
        if (takes_all) {
            wanted_.front()->join_file = layout_.cgroup + "/cgroup.threads";
            wanted_.erase(wanted_.begin());
        }
        std::vector<std::string> above = lineage();
        for (const std::string& folder : above) {
            const std::string control = folder + "/cgroup.subtree_control";
            if ((folder != layout_.cgroup || !wanted_.empty()) &&
                read_value(control).value_or("").find("cpuset") == std::string::npos) {
                write(control, "+cpuset", "-cpuset");
            }
        }
        if (process_ == Tid{}) {
            move_to_root();
        }
        if (becomes_partition) {
            above.pop_back();
            const bool is_remote = hand_down(above, taken_);
            make_partition(layout_.cgroup, taken_, is_remote || !is_confined_by_itself());
        }
        make_children(!becomes_partition && hand_down(above, wanted_cpus()));
    }

    [[nodiscard]] HostCpus wanted_cpus() const {
        HostCpus cpus;
        for (const Layout::Domain* domain : wanted_) {
            cpus = united(cpus, domain->cpus);
        }
        return cpus;
    }

    [[nodiscard]] bool is_confined_by_itself() const {
        return parse_host_cpus(read_value(layout_.cgroup + "/cpuset.cpus").value_or("")) == taken_;
    }

    void move_to_root() {
        if (const std::string own = cgroup_of(mount_, own_tid()); own != mount_.path) {
            const std::string id = std::to_string(getpid());
            layout_.changes.push_back(
                {Change{Change::Kind::Write, mount_.path + "/cgroup.procs", id},
                 Change{Change::Kind::Write, own + "/cgroup.procs", id}, true});
        }
    }

    void make_children(bool are_remote) {
        for (Layout::Domain* domain : wanted_) {
            const std::string folder = make_cpuset(domain->cpus);
            write(folder + "/cgroup.type", "threaded");
            write(folder + "/cpuset.cpus", to_string(domain->cpus));
            make_partition(folder, domain->cpus, are_remote);
            domain->join_file = folder + "/cgroup.threads";
        }
        // systemd runs a delegated service's other commands, such as ExecReload, in this cgroup.
        // Beside threaded ones it can hold a process only if it is threaded too.
        if (!wanted_.empty() && layout_.cgroup.ends_with(".service")) {
            write(make_folder(".control") + "/cgroup.type", "threaded");
        }
    }

    void add_exclusive_cpus(const std::string& folder, const HostCpus& cpus) {
        const std::string file = folder + "/cpuset.cpus.exclusive";
        const std::string old = read_value(file).value_or("");
        if (const HostCpus had = parse_host_cpus(old); !without(cpus, had).empty()) {
            write(file, to_string(united(had, cpus)), old);
        }
    }

    void make_partition(const std::string& folder, const HostCpus& cpus, bool is_remote) {
        if (is_remote) {
            add_exclusive_cpus(folder, cpus);
        }
        write(folder + std::string{kPartitionFile}, "root", "member");
    }

    /// Lets a child of the last of `above` be a partition of these CPUs. Returns whether that is a
    /// remote partition: one whose parent is none, and whose CPUs each cgroup above it hands down.
    bool hand_down(const std::vector<std::string>& above, const HostCpus& cpus) {
        if (cpus.empty() || (!above.empty() && is_partition(mount_, above.back()))) {
            return false;
        }
        const HostCpus granted = parse_host_cpus(
            read_value(mount_.path + "/cpuset.cpus.exclusive.effective").value_or(""));
        if (!mount_.is_whole && (above.empty() || !without(cpus, granted).empty())) {
            refuse("this container's cgroup is no partition, and was given no CPUs of its own",
                   "On the host, run `cbsim apply` with --pid and the process's id there.");
        }
        const auto inner = std::find_if(above.begin() + 1, above.end(), [&](const auto& folder) {
            return is_partition(mount_, folder);
        });
        if (inner != above.end() || !is_kernel_at_least(6, 7)) {
            refuse(inner != above.end()
                       ? "below the partition " + printable(*inner) + " each level must be one too"
                       : "before Linux 6.7 each cgroup above a partition must be one too",
                   steps_to_partition());
        }
        std::for_each(above.begin() + 1, above.end(),
                      [&](const std::string& folder) { add_exclusive_cpus(folder, cpus); });
        return true;
    }

    [[nodiscard]] std::string steps_to_partition() const {
        if (without(pool_, layout_.cpus).empty() && is_partition(mount_, mount_.path) &&
            pool_ == without(online_cpus(), isolated_cpus())) {
            return "The scenario takes every CPU, and the root cgroup must keep one. So as root, " +
                   way_to_root_cgroup();
        }
        std::string steps;
        for (const std::string& folder : lineage()) {
            if (!is_partition(mount_, folder)) {
                for (const Change& change :
                     {Change{Change::Kind::Write, parent_folder(folder) + "/cgroup.subtree_control",
                             "+cpuset"},
                      Change{Change::Kind::Write, folder + "/cpuset.cpus", to_string(layout_.cpus)},
                      Change{Change::Kind::Write, folder + std::string{kPartitionFile}, "root"}}) {
                    steps += "\n  " + to_string(change);
                }
            }
        }
        return "These steps, as root, make them so. They confine all that is in those cgroups, so "
               "first give a service a slice of its own, with Slice= and Delegate=cpuset:" +
               steps + "\nOr " + way_to_root_cgroup();
    }

    Layout& layout_;
    CpusetMount mount_;
    std::vector<Layout::Domain*> wanted_;
    Tid process_;
    HostCpus taken_;
    /// The root domains that `taken_` comes out of.
    HostCpus pool_;
};

}  // namespace

void plan_partitions(Layout& layout, std::vector<Layout::Domain*> wanted, Tid process) {
    const auto mount = find_cpusets();
    if (!mount) {
        throw Refusal{
            "root domains are made with cpusets, and no cgroup mount here has that controller; "
            "mount one, or use --backend vm"};
    }
    PartitionPlanner{layout, *mount, std::move(wanted), process}.plan();
}

}  // namespace cbsim::real
