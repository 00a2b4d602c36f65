#include "cbsim/sim/report/terminal/gantt.hpp"

#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

constexpr std::string_view kCpuDigits = "0123456789abcdefghijklmnopqrstuvwxyz";
constexpr std::size_t kColumnsPerLabel = 10;

}  // namespace

Gantt::Gantt(const Setup& setup, Window window, std::size_t width, TaskChoice choice)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      window_{window},
      choice_{std::move(choice)},
      rows_(setup.tasks.size()) {
    constexpr std::size_t kWidestLabel = 16;
    constexpr std::size_t kMostKept = 2048;
    std::vector<std::size_t> kept = choice_.matching(setup);
    kept.resize(std::min(kept.size(), std::max(choice_.most, kMostKept)));
    for (const std::size_t task : kept) {
        label_width_ =
            std::max(label_width_, display_width(fitted(setup.tasks[task].name, kWidestLabel)));
    }
    const auto room =
        static_cast<std::int64_t>(std::max<std::size_t>(width, 40) - label_width_ - 3);
    const Duration length = window.to - window.from;
    step_ = round_step((length - 1_ns) / room + 1_ns);
    columns_ = static_cast<std::size_t>((length - 1_ns) / step_ + 1);
    // One more, for a miss at the window's very end.
    for (const std::size_t task : kept) {
        rows_[task].resize(columns_ + 1);
    }
}

Gantt::Cell* Gantt::cell_at(TaskId task, Instant instant) {
    const bool inside =
        !rows_[index_of(task)].empty() && instant >= window_.from && instant <= window_.to;
    return inside
               ? &rows_[index_of(task)][static_cast<std::size_t>((instant - window_.from) / step_)]
               : nullptr;
}

void Gantt::on_span(const Span& span) {
    const Instant end = std::min(span.to, window_.to);
    for (Instant from = std::max(span.from, window_.from);
         from < end && !rows_[index_of(span.task)].empty();) {
        const Instant to = std::min(from - (from - window_.from) % step_ + step_, end);
        Cell& cell = *cell_at(span.task, from);
        cell.time[index_of(span.state)] += to - from;
        cell.cpu = span.state == Doing::Running ? span.cpu : cell.cpu;
        from = to;
    }
}

void Gantt::on_event(const Event& event) {
    if (Cell* cell = event.kind == EventKind::Release && event.at < window_.to
                         ? cell_at(event.task, event.at)
                         : nullptr) {
        cell->release = true;
    }
    if (Cell* cell = ends_job(event.kind) && is_miss(event)
                         ? cell_at(event.task, event.job->deadline)
                         : nullptr) {
        cell->miss = true;
    }
}

bool Gantt::shows_cpus() const {
    return setup_.platform.cpus > 1 && setup_.platform.cpus <= kCpuDigits.size();
}

// A run shows however short it is, or a light task would seem never to run.
std::string Gantt::glyph(const Cell& cell) const {
    if (const Duration ran = cell.time[index_of(Doing::Running)]; ran > 0_ns) {
        if (shows_cpus()) {
            return std::string{kCpuDigits.substr(index_of(cell.cpu), 1)};
        }
        return ran * 2 > step_ ? "█" : "▌";
    }
    constexpr std::array kGlyphs{" ", "~", "·", "░", "", "×", "_", "#"};
    return kGlyphs[static_cast<std::size_t>(std::ranges::max_element(cell.time) -
                                            cell.time.begin())];
}

std::string Gantt::axis() const {
    std::string labels;
    std::string ruler;
    for (std::size_t column = 0; column < columns_; ++column) {
        const bool marked = column % kColumnsPerLabel == 0;
        ruler += marked ? "┬" : "─";
        if (marked && (labels.size() < column || column == 0)) {
            labels.resize(column, ' ');
            labels += to_string(window_.from + step_ * static_cast<std::int64_t>(column));
        }
    }
    return fmt::format("{0:{1}}{2}\n{0:{1}}{3}\n", "", label_width_ + 2, labels, ruler);
}

std::string Gantt::render(const Summary& summary) const {
    std::string text = axis();
    std::size_t not_kept = 0;
    for (const std::size_t task : choice_.worst(setup_, summary.tasks)) {
        if (rows_[task].empty()) {
            ++not_kept;
            continue;
        }
        std::string states = padded(setup_.tasks[task].name, label_width_) + "  ";
        std::string marks(label_width_ + 2, ' ');
        for (const Cell& cell : rows_[task]) {
            states += glyph(cell);
            marks += cell.miss ? '!' : " ^"[cell.release ? 1 : 0];
        }
        for (const std::string& line : {states, marks}) {
            text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
        }
    }
    text += fmt::format(
        "{}  · waiting  ░ throttled  ~ asleep{}{}  ^ release  ! missed deadline  (a column is "
        "{})\n",
        shows_cpus() ? "0 running on that CPU" : "█ running",
        setup_.resources.empty() ? "" : "  × blocked",
        has_delays(setup_.platform) ? "  _ waking  # interrupted" : "", to_string(step_));
    if (not_kept > 0) {
        text += fmt::format("{} of the table's tasks are not drawn; name them with --tasks.\n",
                            not_kept);
    }
    return text;
}

}  // namespace cbsim
