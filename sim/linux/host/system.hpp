#pragma once

// Thin wrappers of what the real backends ask of the kernel.

#include "cbsim/core/model/task.hpp"

#include <sys/types.h>

#include <atomic>
#include <ctime>
#include <string>
#include <vector>

namespace cbsim::real {

/// A thread's id in the kernel; 0 is the caller.
enum class Tid : pid_t {};
Tid own_tid();

/// sched_setattr. Returns 0 or the errno. Children of the thread do not inherit the policy.
int set_scheduling(Tid thread, const Scheduling& scheduling);
/// sched_getattr. Empty if the thread is gone.
std::optional<Scheduling> get_scheduling(Tid thread);

/// The machine's own numbers of some CPUs, in rising order.
using HostCpus = std::vector<int>;
HostCpus united(const HostCpus& some, const HostCpus& others);
HostCpus common(const HostCpus& some, const HostCpus& others);
HostCpus without(const HostCpus& some, const HostCpus& others);
/// The thread's affinity. None if it is gone.
HostCpus allowed_cpus(Tid thread = own_tid());
/// Returns 0 or the errno.
int set_affinity(Tid thread, const HostCpus& cpus);
HostCpus parse_host_cpus(const std::string& list);
std::string to_string(const HostCpus& cpus);

/// Since the clock's own origin.
Duration read_clock(clockid_t clock);
timespec to_timespec(Duration time);
void sleep_for(Duration time);

/// For every busy loop. On QEMU's instruction clock the CPUs take turns, and this ends a turn.
inline void let_other_cpus_run() {
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

/// A value that threads can sleep on, without a lock: a futex.
class Signal {
public:
    static constexpr int kAll = INT32_MAX;

    [[nodiscard]] std::uint32_t value() const { return value_.load(); }
    void set(std::uint32_t value);
    /// Adds one, and wakes this many of the sleepers.
    void advance(int sleepers);
    /// Sleeps while it has `value`, but not past `deadline` on CLOCK_MONOTONIC.
    void wait_while(std::uint32_t value, Duration deadline = kLongestDuration) const;

private:
    std::atomic<std::uint32_t> value_{0};
};

/// A small file of /proc or /sys, trimmed. Empty if it cannot be read.
std::optional<std::string> read_value(const std::string& path);
/// A file of the thread's folder in /proc. Empty if it is gone.
std::string read_thread_file(Tid thread, std::string_view name);
/// None if the process is gone.
std::vector<Tid> threads_in(Tid process);
/// What a thread's file `stat` in /proc says.
struct ThreadStat {
    std::string name;
    /// R while it is runnable, and Z or X once it has ended.
    char state = 'X';
    Tid parent{};
    /// In ticks of /proc since boot. With its id, this tells a thread from every other.
    long long started = 0;
    /// Where it last ran.
    int cpu = 0;

    [[nodiscard]] bool has_ended() const { return state == 'Z' || state == 'X'; }
};
/// Of no text, that of a thread that has ended.
ThreadStat parse_stat(std::string_view text);
/// The rest of the line of `text` that starts with `key`, less any colon.
std::string find_value(const std::string& text, std::string_view key);
/// The number that the text starts with, or 0.
long long number_in(const std::optional<std::string>& text, int base = 10);
/// Returns 0 or the errno.
int write_value(const std::string& path, std::string_view value);
/// The names in a folder, sorted. None if it cannot be read.
std::vector<std::string> list_folder(const std::string& path);
inline std::string parent_folder(const std::string& path) {
    return path.substr(0, path.rfind('/'));
}
/// The path of a program on PATH.
std::optional<std::string> find_program(const std::string& name);

/// "EPERM (Operation not permitted)".
std::string describe_errno(int error);

/// A file descriptor that is closed with its owner.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_{number} {}
    Descriptor(Descriptor&& other) noexcept;
    Descriptor& operator=(Descriptor&& other) noexcept;
    ~Descriptor();

    [[nodiscard]] int get() const { return number_; }
    /// Appends all that can be read without waiting, up to about `most` bytes.
    void read_available(std::string& text, std::size_t most = SIZE_MAX) const;
    /// All of a file of /proc, as it is now.
    [[nodiscard]] std::string read_from_start() const;

private:
    int number_;
};

}  // namespace cbsim::real
