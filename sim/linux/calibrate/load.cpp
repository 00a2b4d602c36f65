#include "cbsim/sim/linux/calibrate/load.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <unistd.h>

namespace cbsim::real {
namespace {

std::string standard_program(const std::string& name) {
    std::string path = find_program(name).value_or("/bin/" + name);
    if (access(path.c_str(), X_OK) != 0) {
        throw Refusal{"the fork loop needs the program " + in_quotes(name) + "; put it on PATH"};
    }
    return path;
}

}  // namespace

// `true` goes by its path, or the shell would run its built-in one without a fork.
ForkLoop::ForkLoop()
    : discarded_{open("/dev/null", O_WRONLY | O_CLOEXEC)},
      shell_{{standard_program("sh"), "-c", R"(while :; do "$1"; done)", "sh",
              standard_program("true")},
             {.inherited = {}, .output = discarded_.get()}} {}

void ForkLoop::move_to(int cpu) const { set_affinity(shell_.tid(), {cpu}); }

// After the name in brackets, /proc/PID/stat has utime, stime, cutime and cstime from here on.
Duration ForkLoop::cpu_time() const {
    constexpr std::size_t kFirstTime = 11;
    constexpr std::size_t kTimes = 4;
    const std::string stat = read_thread_file(shell_.tid(), "stat");
    const auto fields = split(std::string_view{stat}.substr(stat.rfind(')') + 1), " ");
    long long ticks = 0;
    for (std::size_t i = kFirstTime; i < std::min(kFirstTime + kTimes, fields.size()); ++i) {
        ticks += number_in(std::string{fields[i]});
    }
    return 1_s / sysconf(_SC_CLK_TCK) * ticks;
}

Load::Load() {
    for (const int cpu : allowed_cpus()) {
        busy_loops_.emplace_back([cpu](const std::stop_token& stop) {
            set_affinity({}, {cpu});
            while (!stop.stop_requested()) {
                // A few hundred instructions between turns, which an emulator makes costly.
                for (int step = 0; step < 100; ++step) {
                    asm volatile("");
                }
                let_other_cpus_run();
            }
        });
    }
}

}  // namespace cbsim::real
