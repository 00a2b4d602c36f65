#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/diff_report.hpp"

namespace cbsim::cli {
namespace {

class Diff final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Show where two traces first differ, and what changed for each task",
                       "  cbsim diff before.jsonl after.jsonl\n"
                       "  cbsim diff before.jsonl after.jsonl --tolerance 50us");
        flags.argument("A", before_, "The earlier trace");
        flags.argument("B", after_, "The later trace");
        flags.option("--tolerance", "TIME", tolerance_,
                     "Let times and budgets differ by this much");
    }

    Exit run(const Output& output) override {
        const Duration tolerance =
            located("--tolerance", [&] { return parse_duration(tolerance_.value_or("0")); });
        std::optional<Progress> progress{"comparing"};
        const TraceChange change =
            diff_traces(before_, after_, tolerance, [&](double done) { progress->update(done); });
        progress.reset();
        output.text(change_report(change, before_, after_));
        output.json(change_json(change));
        return change.events.divergence ? Exit::CheckFailed : Exit::Done;
    }

private:
    std::string before_;
    std::string after_;
    std::optional<std::string> tolerance_;
};

}  // namespace

std::unique_ptr<Command> make_diff() { return std::make_unique<Diff>(); }

}  // namespace cbsim::cli
