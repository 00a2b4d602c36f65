#include "cbsim/sim/linux/calibrate/wakeup_probe.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"

#include <sched.h>

namespace cbsim::real {
namespace {

constexpr Reservation kProbeReservation{1_ms, 10_ms, 10_ms};

}  // namespace

WakeupProbe::WakeupProbe(int cpu, Duration interval)
    : cpu_{cpu}, thread_{[this, interval] { main(interval); }} {
    phase_.wait_while(Starting);
    if (error_ != 0) {
        stop();
        const Bandwidth share{kProbeReservation.runtime, kProbeReservation.period};
        throw Refusal{
            "calibrating needs a SCHED_DEADLINE thread on each CPU, and the kernel refuses one: " +
            explain_refusal(
                error_,
                {{.reservation = kProbeReservation}, own_root_domain(), {{"calibration", share}}})};
    }
}

// This thread frees the bandwidth, since the probe could be throttled halfway through that.
void WakeupProbe::stop() {
    if (thread_.joinable()) {
        phase_.set(Stopping);
        phase_.wait_while(Stopping);
        leave_deadline(tid_);
        phase_.set(Dismissed);
        thread_.join();
    }
}

void WakeupProbe::main(Duration interval) {
    tid_ = own_tid();
    const HostCpus allowed = allowed_cpus();
    set_affinity({}, {cpu_});
    set_affinity({}, allowed);
    error_ = set_scheduling({}, {.reservation = kProbeReservation});
    phase_.set(Measuring);
    if (error_ == 0) {
        measure(interval);
    }
    phase_.wait_while(Measuring);
    phase_.set(Parked);
    phase_.wait_while(Parked);
}

// Each sleep lasts until the probe has used less than its bandwidth. Every job then wakes to a full
// budget, and no throttle is mistaken for latency.
void WakeupProbe::measure(Duration interval) {
    constexpr std::int64_t kSleepPerUse = kProbeReservation.period / kProbeReservation.runtime;
    for (Duration earlier = read_clock(CLOCK_THREAD_CPUTIME_ID);;) {
        const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
        const Duration due =
            read_clock(CLOCK_MONOTONIC) + std::max(interval, (before - earlier) * kSleepPerUse);
        phase_.wait_while(Measuring, due);
        const Duration woke = read_clock(CLOCK_MONOTONIC);
        const Duration after = read_clock(CLOCK_THREAD_CPUTIME_ID);
        if (phase_.value() != Measuring) {
            return;
        }
        latency_.add(std::max(woke - due, 0_ns));
        charge_.add(after - before);
        cpu_ = sched_getcpu();
        earlier = before;
    }
}

}  // namespace cbsim::real
