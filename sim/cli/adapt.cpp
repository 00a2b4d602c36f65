#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/live/adapter.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

class Adapt final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Keep a running thread's reservation sized to what it uses",
                       "  sudo cbsim adapt --pid 4242 --period 40ms\n"
                       "  sudo cbsim adapt --period 40ms --max 60% -- ./player song.ogg");
        target_.declare(flags);
        flags.option("--period", "TIME", period_, "The time between the thread's jobs (required)");
        flags.in(Section::Tuning)
            .option("--server-period", "TIME", server_period_,
                    "The reservation's period (default: --period)");
        flags.option("--min", "SHARE", min_, "The least bandwidth (default: 1%)");
        flags.option("--max", "SHARE", max_, "The most bandwidth (default: 90%)");
        flags.option("--margin", "SHARE", margin_,
                     "What to add to the longest recent job (default: 25%)");
    }

    Exit run(const Output& output) override {
        if (!period_) {
            throw InputError{"--period is required; `cbsim record` measures it"};
        }
        const Duration job_period =
            located("--period", [&] { return parse_positive_duration(*period_); });
        const Reservation reservation = first_reservation(located("--server-period", [&] {
            return parse_positive_duration(server_period_.value_or(*period_));
        }));
        const auto log = [&](const real::RuntimeChange& change) {
            const std::string refused = change.runtime < change.requested
                                            ? "; the kernel refuses " + brief(change.requested)
                                            : "";
            output.text(fmt::format(
                "{:>9}  job {:>8}  runtime {:>8} ({}){}\n", brief(change.at), brief(change.demand),
                brief(change.runtime),
                percent(Bandwidth{change.runtime, reservation.period}.approximate()), refused));
            if (output.wants_json()) {
                write_file("-", Json::object({{"t_ns", change.at},
                                              {"demand_ns", change.demand},
                                              {"requested_ns", change.requested},
                                              {"runtime_ns", change.runtime}})
                                        .compact() +
                                    '\n');
            }
        };
        const bool ended = real::Adapter{target_.attach_one(), reservation, job_period}.run(
            [&] { return target_.keep_going(); }, log);
        if (real::failed_undos().empty()) {
            output.text(ended ? "The thread has ended.\n"
                              : "Stopped; the thread has its old policy back.\n");
        }
        return Exit::Done;
    }

private:
    [[nodiscard]] Reservation first_reservation(Duration period) const {
        const auto runtime_of = [&](const char* flag, const std::string& share) {
            return std::max(
                Duration{static_cast<std::int64_t>(
                    located(flag, [&] { return parse_share(share); }).scaled(period.ns()))},
                1024_ns);
        };
        Adaptation bounds{runtime_of("--min", min_.value_or("1%")),
                          runtime_of("--max", max_.value_or("90%"))};
        if (margin_) {
            bounds.margin = located("--margin", [&] { return parse_share(*margin_); });
        }
        if (bounds.min > bounds.max) {
            throw InputError{"--min exceeds --max; lower --min or raise --max"};
        }
        return {(bounds.min + bounds.max) / 2, period, period, false, bounds};
    }

    LiveTarget target_;
    std::optional<std::string> period_;
    std::optional<std::string> server_period_;
    std::optional<std::string> min_;
    std::optional<std::string> max_;
    std::optional<std::string> margin_;
};

}  // namespace

std::unique_ptr<Command> make_adapt() { return std::make_unique<Adapt>(); }

}  // namespace cbsim::cli
