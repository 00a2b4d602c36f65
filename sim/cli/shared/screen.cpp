#include "cbsim/sim/cli/shared/screen.hpp"

#include "cbsim/sim/formats/text/output_file.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>

namespace cbsim::cli {

bool Screen::is_available() {
    const char* kind = std::getenv("TERM");
    return kind != nullptr && std::string_view{kind} != "dumb" &&
           tcgetpgrp(STDOUT_FILENO) == getpgrp();
}

// Keys are read one at a time and not shown. Ctrl-Z and Ctrl-\ are off, since either would leave
// the terminal in this state.
Screen::Screen() {
    write_file("-", "\x1b[?1049h\x1b[?25l");
    if (termios keyboard{}; tcgetattr(STDIN_FILENO, &keyboard) == 0) {
        keyboard_before_ = keyboard;
        keyboard.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
        keyboard.c_cc[VMIN] = 1;
        keyboard.c_cc[VSUSP] = keyboard.c_cc[VQUIT] = _POSIX_VDISABLE;
        tcsetattr(STDIN_FILENO, TCSANOW, &keyboard);
    }
}

Screen::~Screen() {
    if (keyboard_before_) {
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &*keyboard_before_);
    }
    constexpr std::string_view kRestore = "\x1b[?25h\x1b[?1049l";
    [[maybe_unused]] const auto written = write(STDOUT_FILENO, kRestore.data(), kRestore.size());
}

std::pair<std::size_t, std::size_t> Screen::size() {
    winsize size{};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    return {size.ws_col > 0 ? size.ws_col : 80, size.ws_row > 0 ? size.ws_row : 24};
}

// Each line is cleared before it is written, since clearing after a full one would take its last
// letter. A newline after the last would scroll.
void Screen::draw(const std::string& lines) {
    std::string text = "\x1b[H\x1b[K";
    for (const char letter : std::string_view{lines}.substr(0, lines.size() - 1)) {
        text += letter == '\n' ? "\n\x1b[K" : std::string_view{&letter, 1};
    }
    write_file("-", text + "\x1b[J");
}

bool Screen::wait(Duration time) const {
    pollfd keyboard{keyboard_before_ ? STDIN_FILENO : -1, POLLIN, 0};
    char key = 0;
    return poll(&keyboard, 1, static_cast<int>(time / 1_ms)) <= 0 ||
           (read(STDIN_FILENO, &key, 1) == 1 && key != 'q' && key != 'Q');
}

}  // namespace cbsim::cli
