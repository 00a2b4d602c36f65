#pragma once

#include "cbsim/sim/observe/spans.hpp"
#include "cbsim/sim/report/task_choice.hpp"
#include "cbsim/sim/report/window.hpp"

#include <array>

namespace cbsim {

/// A window of the schedule in terminal characters, a row for each task. It keeps only its cells.
class Gantt final : public SpanTracker {
public:
    /// `width` is the terminal's. `setup` must outlive it.
    Gantt(const Setup& setup, Window window, std::size_t width, TaskChoice choice);

    [[nodiscard]] std::string render(const Summary& summary) const;

private:
    struct Cell {
        TimeByDoing time{};
        CpuId cpu{};
        bool release = false;
        bool miss = false;
    };

    void on_span(const Span& span) override;
    void on_event(const Event& event) override;

    [[nodiscard]] Cell* cell_at(TaskId task, Instant instant);
    [[nodiscard]] bool shows_cpus() const;
    [[nodiscard]] std::string glyph(const Cell& cell) const;
    [[nodiscard]] std::string axis() const;

    const Setup& setup_;
    Window window_;
    std::size_t label_width_ = 1;
    Duration step_;
    std::size_t columns_;
    TaskChoice choice_;
    /// By task; empty for one that is not chosen, or past the most that are kept.
    std::vector<std::vector<Cell>> rows_;
};

}  // namespace cbsim
