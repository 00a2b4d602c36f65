#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/linux/process.hpp"

namespace cbsim::real {

struct GuestOptions {
    std::string kernel_image;
    bool wants_switches = false;
    /// How long it may be silent.
    Duration patience;
};

/// One QEMU that runs one scenario. With one CPU it runs on the instruction clock.
class Guest {
public:
    Guest(Scenario scenario, GuestOptions options)
        : scenario_{std::move(scenario)}, options_{std::move(options)} {}

    [[nodiscard]] std::vector<std::string> command() const;

    void start();
    /// Returns whether it is done. Throws a Refusal if it has failed, panicked or hung.
    bool poll();

    [[nodiscard]] Instant reached() const { return reached_; }
    // Once it is done.
    [[nodiscard]] std::string trace_path() const { return trace_.path(); }
    [[nodiscard]] const std::vector<Duration>& cpu_times() const { return cpu_times_; }

private:
    void read_status();
    [[noreturn]] void fail(const std::string& what) const;

    Scenario scenario_;
    GuestOptions options_;
    std::optional<ScratchFile> initramfs_;
    ScratchFile console_;
    ScratchFile trace_;
    ScratchFile status_;
    Descriptor status_reader_;
    std::string unread_;
    std::optional<Process> qemu_;
    Duration last_heard_;
    Instant reached_;
    std::vector<Duration> cpu_times_;
};

}  // namespace cbsim::real
