#include "cbsim/sim/linux/calibrate/calibrate.hpp"

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/calibrate_report.hpp"

namespace cbsim::cli {
namespace {

class Calibrate final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Measure this machine's latency and overheads, as a profile for --config",
                       "  sudo cbsim calibrate --out board.ini\n"
                       "  sudo cbsim calibrate --load --duration 60s --out board.ini\n"
                       "  cbsim calibrate --from cyclictest.txt --out board.ini");
        flags.option("--out", "F.ini", out_, "Write the profile, for --config");
        flags.option("--duration", "TIME", duration_, "How long to measure (default: 10s)");
        flags.toggle("--load", load_,
                     "Measure beside a busy loop on each CPU and a fork loop (default: as the "
                     "machine is loaded now)");
        flags.in(Section::Tuning)
            .option("--from", "HISTOGRAM", from_,
                    "Measure nothing, and take latency from cyclictest -h or rtla timerlat hist");
        flags.option(
            "--column", "NAME", column_,
            "With --from: one thread's or CPU's column, by title or number (default: all)");
        flags.option("--unit", "UNIT", unit_,
                     "With --from: what cyclictest counted in, us or ns (default: us)");
    }

    Exit run(const Output& output) override {
        if (from_ ? duration_ || load_ : column_ || unit_) {
            throw InputError{
                "--duration and --load are for measuring this machine, and --column and --unit "
                "for --from; give flags of one kind"};
        }
        const auto histogram = from_ ? std::optional{read_text(*from_, {})} : std::nullopt;
        OutputSet files;
        OutputFile* file = files.open(out_);
        const real::MachineProfile profile =
            histogram ? real::calibrate_from(*histogram, layout()) : measure();
        std::ranges::for_each(profile.calibration.warnings, warn);
        if (file != nullptr) {
            file->write(profile.text);
        }
        files.commit();

        const Output report = output.beside_standard_output(files.takes_standard_output());
        report.text(calibration_report(profile.calibration,
                                       files.takes_standard_output() ? std::nullopt : out_));
        report.json(calibration_json(profile.calibration));
        return Exit::Done;
    }

private:
    [[nodiscard]] real::MachineProfile measure() const {
        const Duration duration =
            located("--duration", [&] { return parse_duration(duration_.value_or("10s")); });
        if (duration < real::kShortestCalibration) {
            throw InputError{"--duration: " + to_string(duration) +
                             " would see too few wake-ups; give at least " +
                             to_string(real::kShortestCalibration)};
        }
        Progress progress{"calibrating"};
        return real::calibrate(duration, load_, [&](double done) { return progress.update(done); });
    }

    [[nodiscard]] TimesLayout layout() const {
        TimesLayout layout;
        if (column_ && looks_numeric(*column_)) {
            layout.times = located(
                "--column", [&] { return parse_count(*column_, 1, std::size_t{UINT16_MAX}); });
        } else if (column_) {
            layout.times = *column_;
        }
        if (unit_) {
            layout.unit = located("--unit", [&] { return parse_unit(*unit_); });
        }
        return layout;
    }

    std::optional<std::string> duration_;
    bool load_ = false;
    std::optional<std::string> from_;
    std::optional<std::string> column_;
    std::optional<std::string> unit_;
    std::optional<std::string> out_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate() { return std::make_unique<Calibrate>(); }

}  // namespace cbsim::cli
