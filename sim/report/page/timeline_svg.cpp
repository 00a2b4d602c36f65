#include "cbsim/sim/report/page/timeline_svg.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/report/page/markup.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <map>
#include <utility>

namespace cbsim {
namespace {

constexpr double kWidth = 900;
constexpr double kLeft = 110;
constexpr double kRight = kWidth - 24;
constexpr double kCpuRow = 18;
constexpr double kTaskRow = 30;
constexpr double kBar = 13;
constexpr double kBudgetRow = 22;
constexpr std::size_t kMostWithBudgets = 12;
constexpr std::size_t kMostCpuRows = 16;
// In pixels between jobs: the least for arrows, and for anything but a shade.
constexpr double kRoomForArrows = 16;
constexpr double kRoomForTicks = 6;
constexpr std::string_view kInk = R"(fill="none" stroke="currentColor")";

class Picture {
public:
    explicit Picture(Window window) : window_{window} {}

    void add_run(const DrawnRun& run, const std::vector<std::size_t>& shown) {
        const Setup& setup = *run.setup;
        svg_.text(8, (bottom_ += 26) - 8, run.label, Svg::Anchor::Start,
                  R"(font-weight="bold" font-size="13")");
        const Excerpt seen = in_window(*run.timeline);
        has_sharing_ |= has_interactions(setup) || !seen.wake_ups.empty();
        has_delays_ |= has_delays(setup.platform);
        note_gaps(*run.timeline);
        rows_.clear();
        std::vector<std::string> names;
        std::ranges::transform(setup.tasks, std::back_inserter(names), &PlacedTask::name);
        names = distinct_labels(names, 15);
        for (const std::size_t task : shown) {
            if (task < setup.tasks.size() && run.timeline->keeps(id_at<TaskId>(task))) {
                rows_[id_at<TaskId>(task)].colour = kPalette[task % kPalette.size()];
            }
        }
        measure_room(seen);
        add_cpu_rows(setup, seen);
        for (const std::size_t task : shown) {
            if (Row* row = row_of(id_at<TaskId>(task))) {
                add_task_row(*row, names[task], setup.tasks[task],
                             shown.size() <= kMostWithBudgets && !setup.kernel);
            }
        }
        svg_.raw(R"svg(<g clip-path="url(#plot)">)svg");
        draw(seen, setup);
        svg_.raw("</g>\n");
    }

    void add_note(const std::string& note) {
        if (!note.empty()) {
            svg_.text(8, bottom_ += 18, note, Svg::Anchor::Start, R"(opacity="0.7")");
        }
    }

    std::string finish() {
        bottom_ += 6;
        const Duration step = round_step((window_.to - window_.from) / 10);
        for (Instant tick{step * ((window_.from.since_start() + step - 1_ns) / step)};
             tick <= window_.to; tick += step) {
            svg_.line(x_of(tick), 22, x_of(tick), bottom_,
                      R"(stroke="currentColor" opacity="0.13")");
            svg_.text(x_of(tick), bottom_ + 14, to_string(tick), Svg::Anchor::Middle);
        }
        add_legend(bottom_ + 42);
        const double height = bottom_ + (has_sharing_ || has_delays_ ? 72 : 52);
        svg_.raw(fmt::format(
            R"svg(<defs><clipPath id="plot"><rect x="{}" width="{}" height="{}"/></clipPath><pattern id="hatch" width="4" height="4" patternUnits="userSpaceOnUse" )svg"
            R"svg(patternTransform="rotate(45)"><rect width="1.3" height="4" fill="#666"/></pattern></defs>)svg",
            kLeft - 5, kRight - kLeft + 10, bottom_));
        return svg_.finish(kWidth, height, "Schedule", true);
    }

private:
    struct Row {
        double base = 0;
        const char* colour = "";
        /// 0 if its budget is not drawn.
        Duration full_budget;
        std::string budget_line;
        Instant last_deadline;
        /// The mean pixels between its releases.
        double room = kWidth;
        /// Where its last miss was drawn.
        double last_miss = -kWidth;
    };

    Row* row_of(TaskId task) {
        const auto found = rows_.find(task);
        return found != rows_.end() ? &found->second : nullptr;
    }

    /// What lies in the window, and what leads into it and out of it.
    [[nodiscard]] Excerpt in_window(const Timeline& timeline) const {
        Excerpt seen;
        const Duration margin = window_.to - window_.from;
        const auto take = [&](const auto& all, auto& kept, auto from, auto to) {
            std::ranges::copy_if(all, std::back_inserter(kept), [&](const auto& item) {
                return std::invoke(from, item) <= window_.to &&
                       std::invoke(to, item) >= window_.from;
            });
        };
        for (const Excerpt& excerpt : timeline.excerpts()) {
            take(excerpt.spans, seen.spans, &Span::from, &Span::to);
            take(excerpt.holds, seen.holds, &Excerpt::Hold::from, &Excerpt::Hold::to);
            take(excerpt.wake_ups, seen.wake_ups, &Excerpt::WakeUp::at, &Excerpt::WakeUp::at);
            take(
                excerpt.marks, seen.marks,
                [](const Excerpt::Mark& mark) { return std::min(mark.at, mark.job.deadline); },
                [](const Excerpt::Mark& mark) {
                    return mark.kind == EventKind::Release && mark.job.deadline != Instant::never()
                               ? mark.job.deadline
                               : mark.at;
                });
            take(
                excerpt.budgets, seen.budgets,
                [&](const Excerpt::Budget& budget) {
                    return budget.at - std::min(margin, budget.at.since_start());
                },
                [&](const Excerpt::Budget& budget) { return budget.at + margin; });
        }
        std::ranges::stable_sort(seen.marks, {}, &Excerpt::Mark::at);
        return seen;
    }

    void note_gaps(const Timeline& timeline) {
        Instant kept_to = window_.from;
        for (const Excerpt& excerpt : timeline.excerpts()) {
            kept_to = excerpt.from <= kept_to ? std::max(kept_to, excerpt.to) : kept_to;
        }
        add_note(
            !timeline.is_whole() && kept_to < window_.to
                ? "Part of this stretch is left out. To draw it in full, give it with --window."
                : "");
    }

    void measure_room(const Excerpt& seen) {
        std::map<TaskId, double> releases;
        for (const Excerpt::Mark& mark : seen.marks) {
            releases[mark.task] += mark.kind == EventKind::Release ? 1 : 0;
        }
        for (auto& [task, row] : rows_) {
            row.room = (kRight - kLeft) / std::max(releases[task], 1.0);
        }
    }

    // Of many CPUs, those that the first tasks ran on.
    void add_cpu_rows(const Setup& setup, const Excerpt& seen) {
        cpu_bases_.clear();
        const bool shows_all =
            setup.platform.cpus <= kMostCpuRows || rows_.size() == setup.tasks.size();
        for (std::size_t cpu = 0; cpu < setup.platform.cpus && shows_all; ++cpu) {
            cpu_bases_[id_at<CpuId>(cpu)];
        }
        for (const Span& span : seen.spans) {
            if (span.state == Doing::Running && rows_.contains(span.task) &&
                cpu_bases_.size() < kMostCpuRows) {
                cpu_bases_[span.cpu];
            }
        }
        for (auto& [cpu, base] : cpu_bases_) {
            add_row(fmt::format("CPU {}", index_of(cpu)), kCpuRow);
            base = bottom_;
        }
        bottom_ += 4;
    }

    void add_task_row(Row& row, const std::string& label, const PlacedTask& task,
                      bool with_budget) {
        add_row(label, kTaskRow);
        row.base = bottom_;
        if (const auto& reservation = task.scheduling.reservation;
            reservation && with_budget && row.room >= kRoomForArrows) {
            row.full_budget =
                reservation->adaptive ? reservation->adaptive->max : reservation->runtime;
            svg_.text(kLeft - 8, (bottom_ += kBudgetRow) - 3, "budget", Svg::Anchor::End,
                      R"(font-size="10" opacity="0.6")");
        }
    }

    void draw(const Excerpt& seen, const Setup& setup) {
        const auto roomy = [&](TaskId task) {
            const Row* row = row_of(task);
            return row != nullptr && row->room >= kRoomForArrows ? row : nullptr;
        };
        std::ranges::for_each(seen.spans, [&](const Span& span) { draw(span); });
        for (const auto& [task, lock, from, to] : seen.holds) {
            if (const Row* row = roomy(task)) {
                draw_hold(x_of(from), x_of(to), row->base, setup.resources[index_of(lock)].name);
            }
        }
        for (const auto& [by, task, at] : seen.wake_ups) {
            if (const Row* waker = row_of(by), *woken = roomy(task);
                waker != nullptr && woken != nullptr) {
                draw_wake_up(x_of(at), waker->base - kBar / 2, woken->base - kBar / 2);
            }
        }
        for (const Excerpt::Budget& budget : seen.budgets) {
            if (Row* row = row_of(budget.task)) {
                draw(budget, *row);
            }
        }
        for (const Excerpt::Mark& mark : seen.marks) {
            if (Row* row = row_of(mark.task)) {
                draw(mark, *row);
            }
        }
        for (const auto& [task, row] : rows_) {
            svg_.path(row.budget_line,
                      fmt::format(R"(fill="none" stroke="{}" stroke-width="1.3")", row.colour));
        }
    }

    [[nodiscard]] double x_of(Instant instant) const {
        return kLeft +
               (kRight - kLeft) *
                   Bandwidth{instant - window_.from, window_.to - window_.from}.approximate();
    }

    void add_row(const std::string& label, double height) {
        bottom_ += height;
        svg_.text(kLeft - 8, bottom_ - 3, label, Svg::Anchor::End);
        svg_.line(kLeft, bottom_, kRight, bottom_, R"(stroke="currentColor" opacity="0.35")");
    }

    void draw_state(Doing state, double x, double width, double base, const char* colour) {
        if (state == Doing::Running || state == Doing::Throttled) {
            svg_.rect(x, base - kBar, width, kBar,
                      state == Doing::Running ? fmt::format(R"(fill="{}")", colour)
                                              : R"svg(fill="url(#hatch)")svg");
        } else if (state == Doing::Waiting) {
            svg_.rect(x, base - 5, width, 5, fmt::format(R"(fill="{}" opacity="0.4")", colour));
        } else if (state == Doing::Interrupted) {
            svg_.rect(x, base - kBar, width, kBar, R"(fill="currentColor")");
        } else if (state == Doing::Waking) {
            svg_.rect(x, base - 2, width, 2, fmt::format(R"(fill="{}")", colour));
        } else if (state == Doing::Blocked) {
            svg_.rect(x, base - 8, width, 7.5, fmt::format(R"(fill="none" stroke="{}")", colour));
        } else {
            svg_.line(x, base - 4, x + width, base - 4,
                      R"(stroke="currentColor" stroke-dasharray="1.5 2.5")");
        }
    }

    void draw(const Span& span) {
        const Row* row = row_of(span.task);
        const double x = x_of(std::max(span.from, window_.from));
        const double width = x_of(std::min(span.to, window_.to)) - x;
        if (row != nullptr && (row->room >= kRoomForTicks || span.state != Doing::Asleep)) {
            draw_state(span.state, x, width, row->base, row->colour);
        }
        if ((span.state == Doing::Running || span.state == Doing::Interrupted) &&
            cpu_bases_.contains(span.cpu)) {
            draw_state(span.state, x, width, cpu_bases_.at(span.cpu),
                       row != nullptr ? row->colour : "#d8d8d8");
        }
    }

    void draw(const Excerpt::Budget& budget, Row& row) {
        if (row.full_budget > 0_ns) {
            const double share = std::clamp(
                Bandwidth{budget.state.budget, row.full_budget}.approximate(), -0.2, 1.2);
            row.budget_line +=
                fmt::format("{}{:.2f} {:.1f}", row.budget_line.empty() ? 'M' : 'L', x_of(budget.at),
                            row.base + kBudgetRow - 2 - share * (kBudgetRow - 8));
            if (std::exchange(row.last_deadline, budget.state.deadline) != budget.state.deadline &&
                budget.state.deadline <= window_.to) {
                draw_server_deadline(x_of(budget.state.deadline), row.base + kBudgetRow);
            }
        }
    }

    void draw_release(double x, double base) {
        svg_.path(fmt::format("M{:.2f} {}v-22m-2.5 5l2.5-5l2.5 5", x, base), kInk);
    }
    void draw_deadline(double x, double base) {
        svg_.path(fmt::format("M{:.2f} {}v22m-2.5-5l2.5 5l2.5-5", x, base - 22), kInk);
    }
    void draw_server_deadline(double x, double base) {
        svg_.path(fmt::format("M{:.2f} {}l-3-6h6z", x, base),
                  R"(fill="#fff" stroke="currentColor")");
    }
    void draw_hold(double from, double to, double base, const std::string& lock) {
        svg_.path(fmt::format("M{:.2f} {}v-3H{:.2f}v3", from, base - kBar - 1, to), kInk);
        if (to - from > 6.0 * static_cast<double>(lock.size())) {
            svg_.text((from + to) / 2, base - kBar - 6, lock, Svg::Anchor::Middle,
                      R"(font-size="9")");
        }
    }

    void draw_wake_up(double x, double from, double to) {
        svg_.path(
            fmt::format("M{0:.2f} {1}Q{2:.2f} {3} {0:.2f} {4}m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0", x,
                        from, x + 9, (from + to) / 2, to),
            fmt::format(R"({} opacity="0.65")", kInk));
    }

    void draw_migration(double x, double base) {
        svg_.path(fmt::format("M{:.2f} {}l3.5 3.5l-3.5 3.5l-3.5-3.5z", x, base - kBar - 7), "");
    }
    void draw_miss(double due, double ended, double base) {
        svg_.path(
            fmt::format("M{:.2f} {}l7 7m-7 0l7-7m-3.5 3.5H{:.2f}", due - 3.5, base - 27, ended),
            fmt::format(R"(fill="none" stroke="{}" stroke-width="2.2")", kMissColour));
    }

    // Marks shrink and then go as they crowd, but for misses, which only thin out.
    void draw(const Excerpt::Mark& mark, Row& row) {
        const bool is_roomy = row.room >= kRoomForArrows;
        if (mark.kind == EventKind::Run) {
            if (is_roomy) {
                draw_migration(x_of(mark.at), row.base);
            }
        } else if (mark.kind != EventKind::Release) {
            const double due = x_of(std::max(mark.job.deadline, window_.from));
            if (is_miss(mark.kind, mark.at, mark.job) &&
                due - row.last_miss >= kRoomForArrows / 2) {
                row.last_miss = due;
                draw_miss(due, x_of(std::min(mark.at, window_.to)), row.base);
            }
        } else if (is_roomy) {
            draw_release(x_of(mark.job.release), row.base);
            if (mark.job.deadline <= window_.to) {
                draw_deadline(x_of(mark.job.deadline), row.base);
            }
        } else if (const double x = x_of(mark.job.release); row.room >= kRoomForTicks) {
            svg_.line(x, row.base - kBar - 2, x, row.base - kBar - 5,
                      R"(stroke="currentColor" opacity="0.5")");
        }
    }

    void add_legend(double base) {
        double x = 8;
        const auto label = [&](std::string_view text, double symbol_width) {
            svg_.text(x + symbol_width + 5, base - 2, text, Svg::Anchor::Start,
                      R"(font-size="11")");
            x += symbol_width + 22 + 5.4 * static_cast<double>(text.size());
        };
        for (const auto& [state, text] : {std::pair{Doing::Running, "running"},
                                          {Doing::Waiting, "waiting"},
                                          {Doing::Throttled, "throttled"},
                                          {Doing::Asleep, "asleep"}}) {
            draw_state(state, x, 20, base, kPalette[0]);
            label(text, 20);
        }
        draw_release(x + 3, base + 3);
        label("release", 6);
        draw_deadline(x + 3, base + 3);
        label("deadline", 6);
        draw_server_deadline(x + 3, base - 2);
        label("scheduling deadline", 6);
        draw_migration(x + 3, base + 10);
        label("migration", 6);
        draw_miss(x + 3, x + 20, base + 17);
        label("miss", 20);
        x = 8;
        base += 20;
        if (has_delays_) {
            draw_state(Doing::Waking, x, 20, base, kPalette[0]);
            label("wake-up latency", 20);
            draw_state(Doing::Interrupted, x, 20, base, kPalette[0]);
            label("interrupted", 20);
        }
        if (has_sharing_) {
            draw_state(Doing::Blocked, x, 20, base, kPalette[0]);
            label("blocked", 20);
            draw_hold(x, x + 20, base + 10, "");
            label("holds a lock", 20);
            draw_wake_up(x + 2, base - 13, base - 1);
            label("wakes that task", 8);
        }
    }

    Window window_;
    Svg svg_;
    double bottom_ = 0;
    std::map<CpuId, double> cpu_bases_;
    bool has_sharing_ = false;
    bool has_delays_ = false;
    std::map<TaskId, Row> rows_;
};

}  // namespace

std::string timeline_svg(const Scene& scene) {
    Picture picture{scene.opening_window()};
    const std::vector<std::size_t> rows = scene.rows(scene.tasks);
    picture.add_note(scene.runs.empty() ? "" : scene.tasks.note(*scene.runs.front().setup));
    for (const DrawnRun& run : scene.runs) {
        if (scene.window && !run.timeline->is_whole()) {
            throw InputError{
                "--svg: the window holds too many events for a picture; narrow it with --window"};
        }
        picture.add_run(run, rows);
    }
    return picture.finish();
}

}  // namespace cbsim
