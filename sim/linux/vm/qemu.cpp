#include "cbsim/sim/linux/vm/qemu.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/linux/vm/guest.hpp"
#include "cbsim/sim/linux/vm/image.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>

namespace cbsim::real {
namespace {

/// Self-tests, keys and BPF's types are half of a boot, and no scheduler reads them.
constexpr std::string_view kQuickBoot =
    "cryptomgr.notests rodata=off no_timer_check initcall_blacklist=bpf_tcp_ca_kfunc_init,"
    "bpf_dummy_struct_ops_init,jent_mod_init,load_system_certificate_list";

}  // namespace

std::vector<std::string> Guest::command() const {
    const std::size_t cpus = scenario_.platform.cpus;
    const std::size_t megabytes = 512 + 16 * cpus + 4 * scenario_.tasks.size();
    std::vector<std::string> words{kQemu,
                                   "-nodefaults",
                                   "-nic",
                                   "none",
                                   "-display",
                                   "none",
                                   "-serial",
                                   "stdio",
                                   "-no-reboot",
                                   "-m",
                                   std::to_string(megabytes),
                                   "-smp",
                                   std::to_string(cpus)};
    // On the instruction clock an instruction is a nanosecond, idle time is skipped, and the CPUs
    // take turns.
    words.insert(words.end(), {in_real_time_ ? "-accel" : "-icount",
                               in_real_time_ ? "tcg,thread=multi" : "shift=0,sleep=off"});
    for (const auto& [port, file] :
         {std::pair{kTracePort, &trace_}, std::pair{kStatusPort, &status_}}) {
        words.insert(words.end(),
                     {"-chardev", fmt::format("file,id=port{},path={}", port, file->path()),
                      "-device", fmt::format("isa-debugcon,iobase={0},chardev=port{0}", port)});
    }
    words.insert(
        words.end(),
        {"-kernel", options_.kernel_image, "-initrd", initramfs_ ? initramfs_->path() : "INITRAMFS",
         "-append",
         fmt::format(
             "console=ttyS0 panic=-1 mitigations=off tsc=reliable {} LD_LIBRARY_PATH=/lib {}={}",
             kQuickBoot, kGuestVariable, options_.wants_switches ? "switches" : "jobs")});
    return words;
}

void Guest::start() {
    qemu_.reset();
    starting_cpus_since_.reset();
    write_initramfs(initramfs_.emplace(), scenario_json(scenario_).compact());
    status_reader_ = Descriptor{open(status_.path().c_str(), O_RDONLY | O_CLOEXEC)};
    qemu_.emplace(command(),
                  Process::Options{.inherited = {initramfs_->descriptor(), trace_.descriptor(),
                                                 status_.descriptor()},
                                   .output = console_.emplace().descriptor()});
    last_heard_ = read_clock(CLOCK_MONOTONIC);
}

bool Guest::poll() {
    if (qemu_) {
        const bool ended = qemu_->status().has_value();
        read_status();
        if (!observed_.empty()) {
            qemu_.reset();
            initramfs_.reset();
        } else if (ended) {
            boot_again_or_fail(console_->content().find("Kernel panic") != std::string::npos
                                   ? "panicked"
                                   : "ended before the run did");
        } else if (has_stalled_in_boot()) {
            in_real_time_ = true;
            start();
        } else if (read_clock(CLOCK_MONOTONIC) - last_heard_ > options_.patience) {
            boot_again_or_fail("hung: it was silent for " + cbsim::to_string(options_.patience) +
                               " and has been ended; if it is only slow, raise --patience");
        }
    }
    return !observed_.empty();
}

// A kernel that waits for its second CPU without a PAUSE never gives that CPU a turn. QEMU's own
// CPU time is the measure, so that a busy host is not taken for that.
bool Guest::has_stalled_in_boot() {
    const auto cpus = static_cast<std::int64_t>(scenario_.platform.cpus);
    const std::string console =
        has_booted_ || in_real_time_ || cpus == 1 ? "" : console_->content();
    if (console.find("smp: Bringing up") == std::string::npos ||
        console.find("smp: Brought up") != std::string::npos) {
        return false;
    }
    starting_cpus_since_ = starting_cpus_since_.value_or(qemu_->cpu_time());
    return qemu_->cpu_time() - *starting_cpus_since_ > 3_s + 500_ms * cpus;
}

void Guest::read_status() {
    status_reader_.read_available(unread_);
    for (std::size_t end = 0; (end = unread_.find('\n')) != std::string::npos;
         unread_.erase(0, end + 1)) {
        const std::string line = unread_.substr(0, end);
        const JsonNode value = parse_json(line.substr(line.find(' ') + 1), "the guest's status");
        last_heard_ = read_clock(CLOCK_MONOTONIC);
        has_booted_ = true;
        if (line.starts_with(kRefused)) {
            throw TasksRefused{"in the guest, " + value.text};
        }
        if (line.starts_with(kDeparture)) {
            departures_.push_back(value.text);
        }
        if (line.starts_with(kFailed)) {
            throw Refusal{"in the guest, " + value.text};
        }
        if (line.starts_with(kProgress)) {
            reached_ = Instant{Duration{std::stoll(value.text)}};
        }
        for (const JsonNode& task : value.children) {
            observed_.push_back({Duration{std::stoll(task.children.at(0).text)},
                                 task.children.at(1).text == "true"});
        }
    }
}

// Under QEMU 7.2 about one boot in a hundred dies in the kernel's own start-up.
void Guest::boot_again_or_fail(const std::string& what) {
    if (has_booted_ || boots_left_-- == 0) {
        fail(what);
    }
    start();
}

void Guest::fail(const std::string& what) const {
    constexpr std::size_t kLinesShown = 12;
    const std::string console = console_->content();
    const std::vector<std::string_view> lines = split(console, "\r\n");
    // A panic's reason comes before its long backtrace.
    const auto panic = std::ranges::find_if(lines, [](std::string_view line) {
        return line.find("Kernel panic") != std::string_view::npos;
    });
    const std::size_t end =
        std::min(static_cast<std::size_t>(panic - lines.begin()) + 1, lines.size());
    std::string message =
        fmt::format("the guest with {} {}", printable(options_.kernel_image), what);
    for (std::size_t line = end - std::min(end, kLinesShown); line < end; ++line) {
        message += "\n  " + printable(lines[line]);
    }
    throw Refusal{message};
}

}  // namespace cbsim::real
