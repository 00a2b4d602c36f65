#include "cbsim/sim/report/page/timeline_svg.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/report/page/markup.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>

#include <algorithm>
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
constexpr std::string_view kInk = R"(fill="none" stroke="currentColor")";

class Picture {
public:
    explicit Picture(Window window) : window_{window} {}

    void add_run(const LabelledTimeline& run) {
        const Setup& setup = *run.setup;
        svg_.text(8, (bottom_ += 26) - 8, run.label, Svg::Anchor::Start,
                  R"(font-weight="bold" font-size="13")");
        cpu_top_ = bottom_;
        for (std::size_t cpu = 0; cpu < setup.platform.cpus; ++cpu) {
            add_row(fmt::format("CPU {}", cpu), kCpuRow);
        }
        bottom_ += 4;
        rows_.clear();
        has_sharing_ |= has_interactions(setup);
        for (std::size_t task = 0; task < run.timeline->tasks(); ++task) {
            add_row(setup.tasks[task].name, kTaskRow);
            Row& row = rows_.emplace_back(
                Row{.base = bottom_, .colour = kPalette[task % kPalette.size()]});
            const auto& reservation = setup.tasks[task].scheduling.reservation;
            if (reservation && setup.tasks.size() <= kMostWithBudgets && !setup.kernel) {
                row.full_budget =
                    reservation->adaptive ? reservation->adaptive->max : reservation->runtime;
                svg_.text(kLeft - 8, (bottom_ += kBudgetRow) - 3, "budget", Svg::Anchor::End,
                          R"(font-size="10" opacity="0.6")");
            }
        }
        svg_.raw(R"svg(<g clip-path="url(#plot)">)svg");
        for (const Excerpt& excerpt : run.timeline->excerpts()) {
            std::ranges::for_each(excerpt.spans, [&](const Span& span) { draw(span); });
            for (const auto& [task, lock, from, to] : excerpt.holds) {
                draw_hold(x_of(from), x_of(to), rows_[index_of(task)].base,
                          setup.resources[index_of(lock)].name);
            }
            for (const auto& [by, task, at] : excerpt.wake_ups) {
                draw_wake_up(x_of(at), rows_[index_of(by)].base - kBar / 2,
                             rows_[index_of(task)].base - kBar / 2);
            }
            std::ranges::for_each(excerpt.budgets,
                                  [&](const Excerpt::Budget& budget) { draw(budget); });
            std::ranges::for_each(excerpt.marks, [&](const Excerpt::Mark& mark) { draw(mark); });
        }
        for (const Row& row : rows_) {
            svg_.path(row.budget_line,
                      fmt::format(R"(fill="none" stroke="{}" stroke-width="1.3")", row.colour));
        }
        svg_.raw("</g>\n");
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
        const double height = bottom_ + (has_sharing_ ? 72 : 52);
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
    };

    [[nodiscard]] double x_of(Instant instant) const {
        return kLeft +
               (kRight - kLeft) *
                   Bandwidth{instant - window_.from, window_.to - window_.from}.approximate();
    }

    void add_row(const std::string& label, double height) {
        bottom_ += height;
        svg_.text(kLeft - 8, bottom_ - 3, fitted(label, 15), Svg::Anchor::End);
        svg_.line(kLeft, bottom_, kRight, bottom_, R"(stroke="currentColor" opacity="0.35")");
    }

    void draw_state(Doing state, double x, double width, double base, const char* colour) {
        if (state == Doing::Running || state == Doing::Throttled) {
            svg_.rect(x, base - kBar, width, kBar,
                      state == Doing::Running ? fmt::format(R"(fill="{}")", colour)
                                              : R"svg(fill="url(#hatch)")svg");
        } else if (state == Doing::Waiting) {
            svg_.rect(x, base - 5, width, 5, fmt::format(R"(fill="{}" opacity="0.4")", colour));
        } else if (state == Doing::Blocked) {
            svg_.rect(x, base - 8, width, 7.5, fmt::format(R"(fill="none" stroke="{}")", colour));
        } else {
            svg_.line(x, base - 4, x + width, base - 4,
                      R"(stroke="currentColor" stroke-dasharray="1.5 2.5")");
        }
    }

    void draw(const Span& span) {
        const Row& row = rows_[index_of(span.task)];
        const double width = x_of(span.to) - x_of(span.from);
        draw_state(span.state, x_of(span.from), width, row.base, row.colour);
        if (span.state == Doing::Running) {
            draw_state(span.state, x_of(span.from), width,
                       cpu_top_ + kCpuRow * static_cast<double>(index_of(span.cpu) + 1),
                       row.colour);
        }
    }

    void draw(const Excerpt::Budget& budget) {
        Row& row = rows_[index_of(budget.task)];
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

    void draw(const Excerpt::Mark& mark) {
        const double base = rows_[index_of(mark.task)].base;
        if (mark.kind == EventKind::Run) {
            draw_migration(x_of(mark.at), base);
        } else if (mark.kind == EventKind::Release) {
            draw_release(x_of(mark.job.release), base);
            if (mark.job.deadline <= window_.to) {
                draw_deadline(x_of(mark.job.deadline), base);
            }
        } else if (is_miss(mark.kind, mark.at, mark.job)) {
            draw_miss(x_of(std::max(mark.job.deadline, window_.from)),
                      x_of(std::min(mark.at, window_.to)), base);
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
        if (has_sharing_) {
            x = 8;
            base += 20;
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
    double cpu_top_ = 0;
    bool has_sharing_ = false;
    std::vector<Row> rows_;
};

}  // namespace

std::string timeline_svg(const std::vector<LabelledTimeline>& runs, Window window) {
    Picture picture{window};
    for (const LabelledTimeline& run : runs) {
        if (!run.timeline->is_whole()) {
            throw InputError{
                "--svg: the window holds too many events for a picture; narrow it with --window"};
        }
        picture.add_run(run);
    }
    return picture.finish();
}

}  // namespace cbsim
