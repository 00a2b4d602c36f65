#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/screen.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/linux/watch/watcher.hpp"
#include "cbsim/sim/report/watch/watch_metrics.hpp"

namespace cbsim::cli {
namespace {

class Watch final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Show the deadline and real-time threads of this machine live, like top",
                       "  sudo cbsim watch\n"
                       "  sudo cbsim watch sized.json --pid 4242 --duration 10s\n"
                       "  sudo cbsim watch --trace miss.jsonl --prometheus cbsim.prom");
        flags.argument("FILE", path_, "A scenario to compare the threads with");
        target_.declare_running(
            flags,
            "Stop after this long with a summary, and exit 1 if a thread overran or was late");
        flags.option("--interval", "TIME", interval_,
                     "How often to show the threads (default: 1s)");
        flags.in(Section::Output);
        flags.option("--trace", "F.jsonl", trace_,
                     "Write the moments around the first miss, for `cbsim export`");
        flags.option("--prometheus", "F.prom", prometheus_,
                     "Keep the figures in a text file for Prometheus");
        scenario_.declare(flags, {.has_duration = false, .is_central = false});
    }

    Exit run(const Output& output) override {
        const Duration interval = located(
            "--interval", [&] { return parse_positive_duration(interval_.value_or("1s")); });
        const auto duration = target_.duration();
        if (path_) {
            print_warnings(plan_.emplace(scenario_.plan_for_program(*path_)).warnings);
        }
        check_files();
        catch_interrupts();
        real::avoid_huge_pages();
        real::Watcher watcher{
            {target_.running_threads(), plan_ ? &*plan_ : nullptr, trace_.has_value()}};
        watch(watcher, output, interval, duration);

        const WatchReport report = report_of(watcher, true);
        write_first_miss(watcher);
        if (output.wants_json()) {
            write_file("-", watch_json(report, true).compact() + '\n');
        } else {
            output.text(watch_summary(report, width_to_fold_at()) + note_on_trace());
        }
        return is_healthy(report.state, report.findings) || !duration ? Exit::Done
                                                                      : Exit::CheckFailed;
    }

private:
    // These files are written much later, so a bad path is reported at the start.
    void check_files() const {
        OutputSet files;
        files.open(trace_);
        files.open(prometheus_);
        if (files.takes_standard_output()) {
            throw InputError{
                "--trace and --prometheus rewrite their files while watching, so they cannot go to "
                "standard output; give a file name"};
        }
    }

    WatchReport report_of(real::Watcher& watcher, bool is_final) const {
        WatchReport report{watcher.state(is_final), plan_ ? &*plan_ : nullptr, path_.value_or("")};
        if (prometheus_) {
            write_file(*prometheus_, watch_metrics(report));
        }
        return report;
    }

    void watch(real::Watcher& watcher, const Output& output, Duration interval,
               std::optional<Duration> duration) {
        const auto now = [] { return real::read_clock(CLOCK_MONOTONIC); };
        std::optional<Screen> screen;
        if (!output.wants_json() && Screen::is_available()) {
            screen.emplace();
        }
        const bool prints_tables = !screen && !duration && !prometheus_;
        const Duration end = now() + duration.value_or(kLongestDuration / 2);
        Duration next_report = now() + (screen ? std::min(interval, 250_ms) : interval);
        std::optional<WatchReport> report;
        std::pair<std::size_t, std::size_t> drawn_size;
        for (bool goes_on = true; goes_on;) {
            const Duration pause = std::clamp(end - now(), 1_ms, watcher.pause());
            screen ? void(goes_on = screen->wait(pause)) : real::sleep_for(pause);
            goes_on = goes_on && !is_interrupted() && now() < end && watcher.has_subject();
            watcher.step();
            write_first_miss(watcher);
            if (goes_on && now() >= next_report &&
                (screen || prints_tables || output.wants_json() || prometheus_)) {
                next_report = std::max(next_report + interval, now());
                report = report_of(watcher, false);
                drawn_size = {};
                if (output.wants_json()) {
                    write_file("-", watch_json(*report, false).compact() + '\n');
                } else if (prints_tables) {
                    output.text(watch_summary(*report, width_to_fold_at()) + '\n');
                }
            }
            if (screen && report && std::exchange(drawn_size, Screen::size()) != Screen::size()) {
                Screen::draw(watch_screen(*report, drawn_size.first, drawn_size.second));
            }
        }
    }

    void write_first_miss(real::Watcher& watcher) {
        if (const auto schedule = watcher.take_first_miss()) {
            OutputFile file{*trace_};
            TraceWriter writer{schedule->setup(), file};
            schedule->replay([&](const Event& event) { writer.record(event); });
            file.close();
            file.commit();
            has_written_trace_ = true;
        }
    }

    [[nodiscard]] std::string note_on_trace() const {
        if (!trace_) {
            return "";
        }
        const std::string file = printable(shell_word(*trace_));
        return has_written_trace_
                   ? "Next, to see the first miss: cbsim export " + file + " --report miss.html\n"
                   : "There was no miss to keep, so " + file + " was not written.\n";
    }

    std::optional<std::string> path_;
    std::optional<Plan> plan_;
    LiveTarget target_;
    std::optional<std::string> interval_;
    std::optional<std::string> trace_;
    std::optional<std::string> prometheus_;
    ScenarioFlags scenario_;
    bool has_written_trace_ = false;
};

}  // namespace

std::unique_ptr<Command> make_watch() { return std::make_unique<Watch>(); }

}  // namespace cbsim::cli
