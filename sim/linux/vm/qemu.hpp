#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/host/process.hpp"

namespace cbsim::real {

struct GuestOptions {
    std::string kernel_image;
    bool wants_switches = false;
    /// How long it may be silent.
    Duration patience;
};

/// One QEMU that runs one scenario. It runs on the instruction clock, or in real time
/// if the kernel cannot start several CPUs on that.
class Guest {
public:
    Guest(Scenario scenario, GuestOptions options)
        : scenario_{std::move(scenario)}, options_{std::move(options)} {}

    [[nodiscard]] std::vector<std::string> command() const;

    void start();
    /// Returns whether it is done. Throws a Refusal if it has failed, panicked or hung.
    bool poll();

    [[nodiscard]] Instant reached() const { return reached_; }
    [[nodiscard]] bool is_in_real_time() const { return in_real_time_; }
    [[nodiscard]] std::size_t host_cpus() const {
        return in_real_time_ ? scenario_.platform.cpus : 1;
    }
    // Once it is done.
    [[nodiscard]] std::string trace_path() const { return trace_.path(); }
    [[nodiscard]] const std::vector<Observed>& observed() const { return observed_; }
    [[nodiscard]] const std::vector<std::string>& departures() const { return departures_; }

private:
    void read_status();
    bool has_stalled_in_boot();
    void boot_again_or_fail(const std::string& what);
    [[noreturn]] void fail(const std::string& what) const;

    Scenario scenario_;
    GuestOptions options_;
    std::optional<ScratchFile> initramfs_;
    std::optional<ScratchFile> console_;
    ScratchFile trace_;
    ScratchFile status_;
    Descriptor status_reader_;
    std::string unread_;
    std::optional<Process> qemu_;
    Duration last_heard_;
    Instant reached_;
    bool in_real_time_ = false;
    bool has_booted_ = false;
    int boots_left_ = 2;
    /// QEMU's CPU time when the kernel began to start its other CPUs.
    std::optional<Duration> starting_cpus_since_;
    std::vector<Observed> observed_;
    std::vector<std::string> departures_;
};

}  // namespace cbsim::real
