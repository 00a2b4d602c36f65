#include "cbsim/sim/cli/shared/terminal.hpp"

#include "cbsim/core/model/bandwidth.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

namespace cbsim::cli {
namespace {

using namespace std::chrono_literals;

std::atomic<bool> interrupted{false};

void draw(const std::string& line) {
    static_cast<void>(std::fputs(("\r\x1b[K" + line).c_str(), stderr));
}

std::size_t usable_cpus() {
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0
               ? static_cast<std::size_t>(CPU_COUNT(&cpus))
               : std::max(std::thread::hardware_concurrency(), 1U);
}

}  // namespace

void catch_interrupts() {
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) { interrupted = true; };
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction old {};
        sigaction(signal, nullptr, &old);
        if (signal != SIGHUP || old.sa_handler != SIG_IGN) {  // nohup is honoured
            sigaction(signal, &action, nullptr);
        }
    }
}

bool is_interrupted() { return interrupted; }

std::size_t terminal_width() {
    winsize size{};
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 100;
}

std::size_t thread_count(const std::optional<std::string>& flag) {
    constexpr std::size_t kMaxThreads = 4'096;
    return flag ? located("--threads", [&] { return parse_count(*flag, 1, kMaxThreads); })
                : usable_cpus();
}

Progress::Progress(std::string_view label)
    : label_{fitted(label, 30)},
      on_terminal_{isatty(STDERR_FILENO) != 0},
      next_draw_{started_ + 500ms} {}

Progress::~Progress() {
    if (drawn_) {
        draw("");
    }
}

bool Progress::update(double done) {
    if (on_terminal_ && done > 0 && Clock::now() >= next_draw_) {
        const double left =
            std::chrono::duration<double>{Clock::now() - started_}.count() * (1 - done) / done;
        const std::string time =
            left < 120 ? fmt::format("{:.0f} s", left) : fmt::format("{:.0f} min", left / 60);
        draw(fmt::format("{}: {:.1f}%, about {} left (Ctrl-C stops)", label_, done * 100, time));
        drawn_ = true;
        next_draw_ = Clock::now() + 100ms;
    }
    return !is_interrupted();
}

std::function<bool(Instant)> Progress::of_run(Duration duration) {
    return [this, duration](Instant now) {
        return update(Bandwidth{now.since_start(), duration}.approximate());
    };
}

}  // namespace cbsim::cli
