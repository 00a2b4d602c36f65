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

std::size_t columns_of(int descriptor) {
    winsize size{};
    return ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 100;
}

// A line that wrapped could not be erased.
void draw(const std::string& line) {
    const std::string shown = fitted(line, std::max<std::size_t>(columns_of(STDERR_FILENO), 2) - 1);
    static_cast<void>(std::fputs(("\r\x1b[K" + shown).c_str(), stderr));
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

std::size_t terminal_width() { return columns_of(STDOUT_FILENO); }

std::size_t width_to_fold_at() { return isatty(STDOUT_FILENO) != 0 ? terminal_width() : SIZE_MAX; }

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
    if (on_terminal_ && Clock::now() >= next_draw_) {
        const auto left =
            time_left_.update(std::chrono::duration<double>{Clock::now() - started_}.count(), done);
        std::string line = label_ + (step_.empty() ? "" : ", " + step_);
        line += done > 0 ? fmt::format(": {:.1f}%", done * 100) : "";
        if (left) {
            line += fmt::format(", about {} left {}", rough_time(*left),
                                step_.empty() ? "at this pace" : "in this step");
        }
        draw(line + " (Ctrl-C stops)");
        drawn_ = true;
        next_draw_ = Clock::now() + 100ms;
    }
    return !is_interrupted();
}

StepProgress Progress::of_steps() {
    return [this](std::string_view step, double done) {
        if (step != step_) {
            step_ = step;
            time_left_ = {};
            // A step may not report again until it ends, so its name is shown at once.
            next_draw_ = drawn_ ? Clock::now() : next_draw_;
        }
        update(done);
    };
}

std::function<bool(Instant)> Progress::of_run(Duration duration) {
    return [this, duration](Instant now) {
        return update(Bandwidth{now.since_start(), duration}.approximate());
    };
}

}  // namespace cbsim::cli
