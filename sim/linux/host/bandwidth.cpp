#include "cbsim/sim/linux/host/bandwidth.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <deque>
#include <thread>

namespace cbsim::real {
namespace {

/// In 2^-20 of a CPU.
using Parts = std::int64_t;
constexpr Parts kWholeCpu = linux_cbs::kBandwidthUnit;

Parts parts_of(Bandwidth bandwidth) { return static_cast<Parts>(bandwidth.scaled(kWholeCpu)); }
Bandwidth share_of(Parts parts) { return {Duration{parts}, Duration{kWholeCpu}}; }
double in_cpus(Parts parts) { return share_of(parts).approximate(); }

/// A field of the root domain's struct dl_bw.
std::optional<Parts> debug_field(const HostCpus& domain, const std::string& field) {
    const std::string text = read_value(scheduler_file("debug")).value_or("");
    const std::size_t section = text.find(fmt::format("dl_rq[{}]:", domain.front()));
    const std::size_t line = text.find(".dl_bw->" + field + ' ', section);
    return line == std::string::npos
               ? std::nullopt
               : std::optional{number_in(text.substr(text.find(':', line) + 1, 32))};
}

// The fair server came with 6.12. Only 7.0 and 7.1 admit sched_ext's server while it is unused.
Parts held_by_servers(const HostCpus& domain) {
    Parts held = 0;
    for (const auto& [server, is_counted] :
         {std::pair{"fair_server", is_kernel_at_least(6, 12)},
          std::pair{"ext_server", is_kernel_at_least(7, 0) &&
                                      (!is_kernel_at_least(7, 2) ||
                                       read_value("/sys/kernel/sched_ext/state") == "enabled")}}) {
        for (const int cpu : is_counted ? domain : HostCpus{}) {
            const std::string folder = scheduler_file(fmt::format("{}/cpu{}/", server, cpu));
            const Duration period{number_in(read_value(folder + "period"))};
            held += parts_of(
                period > 0_ns
                    ? Bandwidth{Duration{number_in(read_value(folder + "runtime"))}, period}
                    : Bandwidth{50_ms, 1_s});
        }
    }
    return held;
}

// Every CPU boots in the root domain that the isolated ones keep. Kernels that miscount their own
// threads leave all of the fair servers' shares there, until the first rebuild.
Parts most_held_by_servers(const HostCpus& domain) {
    const bool keeps_all = rebuild_miscounts_kernel_threads(kernel_version()) &&
                           !common(domain, isolated_cpus()).empty();
    return held_by_servers(keeps_all ? online_cpus() : domain);
}

std::vector<DeadlineThread> threads_with_reservations(const HostCpus& cpus) {
    std::vector<DeadlineThread> threads;
    for (const auto& [tid, process, scheduling] : real_time_threads()) {
        if (scheduling.reservation && process != Tid{getpid()} &&
            !common(allowed_cpus(tid), cpus).empty()) {
            threads.push_back(
                {tid, read_thread_file(tid, "comm"), bandwidth_of(*scheduling.reservation)});
        }
    }
    return threads;
}

bool is_of_schedutil(const DeadlineThread& thread) { return is_schedutil_thread(thread.name); }

// Each of schedutil's threads has a nominal 1 ms in 10 ms. Admission ignores that, until a rebuild
// on an older kernel counts it (dl_add_task_root_domain).
Parts held_by_schedutil(const HostCpus& domain) {
    Parts held = 0;
    if (rebuild_miscounts_kernel_threads(kernel_version())) {
        for (const DeadlineThread& thread : threads_with_reservations(domain)) {
            held += is_of_schedutil(thread) ? parts_of(thread.bandwidth) : 0;
        }
    }
    return held;
}

Bandwidth share_of_each(const HostCpus& domain, Parts parts) {
    return share_of(parts / static_cast<Parts>(domain.size()));
}

Parts held_by_threads(const HostCpus& domain) {
    Parts held = 0;
    for (const DeadlineThread& thread : deadline_threads(domain)) {
        held += parts_of(thread.bandwidth);
    }
    return held;
}

/// The time to the last zero-lag timer within `horizon`, 0 for none. Empty without root.
std::optional<Duration> time_to_release(Duration horizon = 100_s) {
    const auto list = read_value("/proc/timer_list");
    if (!list || list->empty()) {
        return std::nullopt;
    }
    // Each is followed by "# expires at A-B nsecs [in C to D nsecs]".
    Duration latest;
    for (std::size_t at = 0; (at = list->find("inactive_task_timer", at)) != std::string::npos &&
                             (at = list->find("[in ", at)) != std::string::npos;) {
        const Duration left{number_in(list->substr(at + 4, 32))};
        latest = left <= horizon ? std::max({latest, left, 1_ns}) : latest;
    }
    return latest;
}

bool has_deadline_threads(Tid process) {
    return std::ranges::any_of(threads_in(process), [](Tid thread) {
        const auto scheduling = get_scheduling(thread);
        return scheduling && scheduling->reservation;
    });
}

/// Its share rounds to 0.
const Scheduling kNoShare{.reservation = Reservation{linux_cbs::kResolution, 2_s, 2_s}};

/// Without CONFIG_SCHED_DEBUG, older kernels do not say.
bool is_out_of_budget(Tid thread) {
    const std::string budget = find_value(read_thread_file(thread, "sched"), "dl.runtime");
    return !budget.empty() && number_in(budget) <= 0;
}

/// A thread that sleeps, so that it can be given reservations without using them.
class Holder {
public:
    Holder() {
        started_.wait_while(0);
        sleep_for(1_ms);
    }
    Holder(const Holder&) = delete;
    Holder& operator=(const Holder&) = delete;
    ~Holder() {
        leave_deadline(tid_);
        dismissed_.set(1);
    }

    /// Returns 0 or the errno.
    [[nodiscard]] int take(Parts parts) const {
        constexpr Duration kPeriod{kWholeCpu};
        return set_scheduling(tid_,
                              {.reservation = Reservation{Duration{parts}, kPeriod, kPeriod}});
    }

private:
    Signal started_;
    Signal dismissed_;
    Tid tid_{};
    std::jthread thread_{[this] {
        tid_ = own_tid();
        started_.set(1);
        dismissed_.wait_while(0);
    }};
};

std::optional<std::string> miscount_in_debugfs(const HostCpus& domain) {
    const auto total = debug_field(domain, "total_bw");
    const Parts threads = held_by_threads(domain);
    const Parts expected = threads + held_by_servers(domain);
    // What a rebuild makes of the kernel's own threads is no corruption: another does the same.
    const bool is_low =
        total && *total < (rebuild_miscounts_kernel_threads(kernel_version()) ? threads : expected);
    const bool is_high =
        total && *total > threads + most_held_by_servers(domain) + held_by_schedutil(domain) &&
        !is_in_pid_namespace() && time_to_release() == 0_ns;
    if (!is_low && !is_high) {
        return std::nullopt;
    }
    return fmt::format("total_bw is {} ({:.3f} CPUs), and threads and servers hold {} ({:.3f})",
                       *total, in_cpus(*total), expected, in_cpus(expected));
}

}  // namespace

std::vector<DeadlineThread> deadline_threads(const HostCpus& cpus) {
    std::vector<DeadlineThread> threads = threads_with_reservations(cpus);
    std::erase_if(threads, is_of_schedutil);
    return threads;
}

std::optional<AdmissionLimit> limit_in_debugfs(const HostCpus& domain) {
    const auto limit = debug_field(domain, "bw");
    const auto total = debug_field(domain, "total_bw");
    if (!limit || !total) {
        return std::nullopt;
    }
    const Parts schedutil = held_by_schedutil(domain);
    const Parts kernel = std::clamp<Parts>(*total - held_by_threads(domain), 0,
                                           most_held_by_servers(domain) + schedutil);
    return AdmissionLimit{*limit < 0 ? std::nullopt : std::optional{share_of(*limit)},
                          share_of_each(domain, kernel), true, share_of_each(domain, schedutil),
                          kernel > held_by_servers(domain) + schedutil};
}

AdmissionLimit admission_limit(const HostCpus& domain, MayDisturb may_disturb) {
    if (const auto shown =
            may_disturb == MayDisturb::Yes ? limit_in_debugfs(domain) : std::nullopt) {
        return *shown;
    }
    const Parts schedutil = held_by_schedutil(domain);
    AdmissionLimit found{.limit = Bandwidth{is_kernel_at_least(7, 2) ? 1_s : 950_ms, 1_s},
                         .kernel_share = share_of_each(domain, held_by_servers(domain) + schedutil),
                         .schedutil_share = share_of_each(domain, schedutil)};
    // Where GRUB counts the fair server twice, every rebuild lowers its spare bandwidth further.
    if (!rt_sysctl_may_rebuild_domains(kernel_version()) ||
        (may_disturb == MayDisturb::Yes && !counts_fair_server_twice(kernel_version()) &&
         time_to_release() == 0_ns)) {
        const long long runtime = number_in(read_value("/proc/sys/kernel/sched_rt_runtime_us"));
        const long long period = number_in(read_value("/proc/sys/kernel/sched_rt_period_us"));
        found.was_read = period > 0;
        if (found.was_read) {
            found.limit = runtime < 0 ? std::nullopt
                                      : std::optional{Bandwidth{1_us * runtime, 1_us * period}};
        }
    }
    return found;
}

Probe probe_free_bandwidth() {
    constexpr Parts kLeast = linux_cbs::kResolution.ns();
    Probe probe;
    std::deque<Holder> holders;
    for (Parts taken = kWholeCpu; taken == kWholeCpu && holders.size() < online_cpus().size();) {
        const Holder& holder = holders.emplace_back();
        const int least = holder.take(kLeast);
        taken = 0;
        for (Parts step = kWholeCpu; step > 0 && taken < kWholeCpu; step /= 2) {
            taken += taken + step >= kLeast && holder.take(taken + step) == 0 ? step : 0;
        }
        probe.free += in_cpus(taken);
        probe.refused_less = probe.refused_less || (least == EBUSY && taken > 0);
        probe.error = least == EBUSY ? 0 : least;
    }
    return probe;
}

// A count below zero wraps round, so only a request that lifts it above zero passes.
std::optional<std::string> find_miscount(const HostCpus& domain, const Probe& probe) {
    if (debug_field(domain, "total_bw")) {
        // A thread may come or go between two readings, so it must show twice.
        const auto first = miscount_in_debugfs(domain);
        sleep_for(first ? 20_ms : 0_ns);
        return first && first == miscount_in_debugfs(domain) ? first : std::nullopt;
    }
    return probe.refused_less ? std::optional<std::string>{"it is below zero, since a small "
                                                           "reservation is refused and a large "
                                                           "one admitted"}
                              : std::nullopt;
}

// Taking a CPU offline would do it too, but panics 6.1 and 6.12 if a zero-lag timer is pending.
std::string recount_advice() {
    return std::string{
               "once no deadline thread has ended for a few periods, make the kernel count "
               "again: "} +
           (rt_sysctl_rebuilds_domains(kernel_version())
                ? "`cat /proc/sys/kernel/sched_rt_runtime_us` does it"
                : "any partitioned run as root does it, such as `cbsim generate --tasks 1 "
                  "--utilization 0.1 --cpus 2 --mode partitioned --duration 10ms | cbsim run - "
                  "--backend linux`");
}

// A change of parameters is accounted at once, so the thread first gets a share that rounds to 0.
// Without that, one that is asleep would leak its share until the next rebuild.
int leave_deadline(Tid thread, const Scheduling& next) {
    const auto now = get_scheduling(thread);
    int error = now && now->reservation && !next.reservation ? set_scheduling(thread, kNoShare) : 0;
    // Its partition has gone, so its CPUs are no longer a whole root domain.
    if (const HostCpus cpus = error == EPERM ? allowed_cpus(thread) : HostCpus{}; !cpus.empty()) {
        set_affinity(thread, online_cpus());
        set_scheduling(thread, kNoShare);
        error = set_scheduling(thread, next);
        set_affinity(thread, cpus);
        return error;
    }
    return error != 0 ? error : set_scheduling(thread, next);
}

// A thread that leaves while throttled stays marked so until its zero-lag timer fires, and if it
// comes back before, it never runs (dl_task_timer). kNoShare cancels that timer, or puts it off for
// hours. So a runnable one leaves as it is, and a sleeping one once it has been replenished.
int leave_deadline_cleanly(Tid thread, const Scheduling& next) {
    const auto held = get_scheduling(thread);
    // One that has ended keeps its policy, with a runtime of 0.
    const bool leaves =
        held && held->reservation && held->reservation->runtime > 0_ns && !next.reservation;
    const Duration longest = leaves ? longest_hold(*held->reservation) : 0_ns;
    for (Duration waited; waited < longest; waited += 1_ms) {
        if (!is_out_of_budget(thread)) {
            // The change charges a running thread, which may empty its budget.
            if (set_scheduling(thread, kNoShare) != 0 || !is_out_of_budget(thread)) {
                break;
            }
            set_scheduling(thread, *held);
        }
        if (find_value(read_thread_file(thread, "status"), "State").starts_with('R')) {
            const int error = set_scheduling(thread, next);
            await_release(std::nullopt, longest);
            return error;
        }
        sleep_for(1_ms);
    }
    return leave_deadline(thread, next);
}

void await_release(std::optional<Tid> process, Duration longest) {
    const auto sleep_until = [](Duration time) {
        for (Duration left; (left = time - read_clock(CLOCK_MONOTONIC)) > 0_ns;) {
            sleep_for(left);
        }
    };
    // A killed thread that is throttled ends only in its next period, and starts its timer last.
    const Duration give_up_at = read_clock(CLOCK_MONOTONIC) + longest;
    while (process && has_deadline_threads(*process) && read_clock(CLOCK_MONOTONIC) < give_up_at) {
        sleep_for(10_ms);
    }
    sleep_until(read_clock(CLOCK_MONOTONIC) + 10_ms);
    if (const Duration left = time_to_release(longest).value_or(longest); left > 0_ns) {
        sleep_until(read_clock(CLOCK_MONOTONIC) + left + 10_ms);
    }
}

// z = d - qP/Q. An overrun of one tick moves d on by tick * P/Q, and the next one z as far again.
Duration longest_hold(const Reservation& reservation) {
    return reservation.period * (2 + 2 * (kernel_tick() / reservation.runtime + 1));
}

}  // namespace cbsim::real
