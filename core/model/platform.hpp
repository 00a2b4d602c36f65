#pragma once

#include "cbsim/core/model/bandwidth.hpp"
#include "cbsim/core/model/distribution.hpp"
#include "cbsim/core/model/ids.hpp"

#include <optional>
#include <string>
#include <vector>

namespace cbsim {

enum class Mode : std::uint8_t { Global, Partitioned, Clustered };
enum class Fit : std::uint8_t { Worst, First, Best };
enum class Rules : std::uint8_t { Textbook, Linux };
enum class AdmissionAction : std::uint8_t { Warn, Reject, Off };
enum class LateJobs : std::uint8_t { Run, Drop };
/// What keeps fifo and rr tasks from starving `other` tasks.
enum class Protection : std::uint8_t { None, Throttling, FairServer, Both };

/// Ideal is one queue for a domain. Linux has one for each CPU, and pushes and pulls between them.
enum class Dispatch : std::uint8_t { Ideal, Linux };
/// Whose arithmetic GRUB has under Linux's rules.
enum class Reclaiming : std::uint8_t { Linux618, Linux612, Linux61 };

using CpuList = std::vector<CpuId>;

/// Work that comes on each of its CPUs, and runs above every policy.
struct Interrupt {
    std::string name;
    /// In rising order. Empty for every CPU. A CPU that the platform lacks is ignored.
    CpuList cpus;
    Distribution period;
    Distribution exec;
};

/// The machine and its scheduler. docs/settings.md describes each member.
struct Platform {
    std::size_t cpus = 1;
    Mode mode = Mode::Global;
    Fit partition = Fit::Worst;
    /// The clusters of Mode::Clustered. If empty, each `cluster_size` CPUs in a row form one.
    std::vector<CpuList> clusters;
    std::size_t cluster_size = 2;

    Rules rules = Rules::Textbook;
    AdmissionAction admission = AdmissionAction::Warn;
    /// Empty for no limit.
    std::optional<Duration> rt_runtime;
    Duration rt_period = 1_s;
    Bandwidth kernel_bandwidth;
    Duration period_min = 100_us;
    Duration period_max = 4'194'304_us;
    Duration tick;

    Protection protection = Protection::None;
    Duration fair_server_runtime = 50_ms;
    Duration fair_server_period = 1_s;
    Duration rr_slice = 100_ms;
    Duration other_slice = 3_ms;
    LateJobs late_jobs = LateJobs::Run;

    Duration switch_cost;
    Duration wakeup_cost;
    Duration migration_cost;

    Dispatch dispatch = Dispatch::Ideal;
    Reclaiming reclaiming = Reclaiming::Linux618;
    Bandwidth idle_server_bandwidth{};
    Duration spin_tick{};

    /// What a real machine may charge a job beyond its work. A simulation does not spend it.
    Duration allowance{};
    /// From a release or a wake-up until the task can run.
    Distribution wakeup_latency{};
    std::vector<Interrupt> interrupts{};
    /// Without it, the interrupted task's budget pays for an interrupt.
    bool interrupt_accounting = false;
};

/// A one-CPU platform with every default that goes with `rules`.
Platform default_platform(Rules rules);

/// The share of each CPU that real-time tasks may have.
Bandwidth rt_limit(const Platform& platform);

bool has_overheads(const Platform& platform);
bool has_wakeup_latency(const Platform& platform);
/// Whether some interrupt comes on a CPU that the platform has.
bool has_interrupts(const Platform& platform);
/// Wake-up latency or interrupts.
bool has_delays(const Platform& platform);
/// Whether some delay depends on the seed.
bool has_random_delays(const Platform& platform);
bool comes_on(const Interrupt& interrupt, CpuId cpu);
bool throttles_rt(const Platform& platform);
bool has_fair_server(const Platform& platform);

/// The sets of CPUs that are scheduled together.
std::vector<CpuList> domains_of(const Platform& platform);

/// As the kernel writes it: "0-3,8".
std::string to_string(const CpuList& cpus);

}  // namespace cbsim
