#pragma once

#include "cbsim/core/model/time.hpp"

#include <termios.h>

#include <optional>
#include <string>

namespace cbsim::cli {

/// The whole terminal, as `top` takes it. What it showed before comes back when this goes.
class Screen {
public:
    /// Whether standard output is a terminal that can be drawn on, with this process in front.
    static bool is_available();

    Screen();
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;
    ~Screen();

    /// Its columns and lines.
    static std::pair<std::size_t, std::size_t> size();
    /// The lines must fit.
    static void draw(const std::string& lines);
    /// Sleeps for this long, or until a key is pressed. Returns false if that was q.
    [[nodiscard]] bool wait(Duration time) const;

private:
    /// Empty if standard input is no terminal.
    std::optional<termios> keyboard_before_;
};

}  // namespace cbsim::cli
