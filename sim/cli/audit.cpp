#include "cbsim/sim/observe/audit/audit.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

class AuditCommand final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Check that a simulated trace keeps to the scheduling rules",
                       "  cbsim audit workloads/dhall.trace.jsonl\n"
                       "  cbsim run my-scenario.json --trace - | cbsim audit -");
        flags.argument("TRACE", path_, "The trace, or - for standard input");
    }

    Exit run(const Output& output) override {
        TraceReader trace{path_};
        if (trace.setup().kernel) {
            throw InputError{printable(path_) +
                             ": this trace is from a real kernel, so it has no budgets to check; "
                             "`cbsim validate` compares a kernel with the simulation"};
        }
        Audit audit{trace.setup()};
        constexpr std::size_t kLinesBetweenUpdates = 1U << 14U;
        for (Progress progress{"auditing"};
             const auto event = audit.violation() ? std::nullopt : trace.next();) {
            audit.record(*event);
            if (trace.line() % kLinesBetweenUpdates == 0) {
                progress.update(
                    Bandwidth{event->at.since_start(), trace.setup().duration}.approximate());
            }
        }
        Json json = Json::object({{"ok", !audit.violation()},
                                  {"events", audit.events_checked()},
                                  {"violation", Json{}}});
        if (const auto& violation = audit.violation()) {
            output.text("The trace breaks a scheduling rule.\n\n");
            output.text(fmt::format("{}:{}: {} is violated at {}: {}.\n", printable(path_),
                                    trace.line(), violation->rule, to_string(violation->at),
                                    violation->explanation));
            json.set("violation", Json::object({{"rule", violation->rule},
                                                {"at_ns", violation->at},
                                                {"line", trace.line()},
                                                {"explanation", violation->explanation}}));
        } else {
            output.text(
                fmt::format("All {} events keep to the rules: scheduling order, work conservation, "
                            "budgets, one task to a CPU.\n",
                            audit.events_checked()));
        }
        output.json(json);
        return audit.violation() ? Exit::CheckFailed : Exit::Done;
    }

private:
    std::string path_;
};

}  // namespace

std::unique_ptr<Command> make_audit() { return std::make_unique<AuditCommand>(); }

}  // namespace cbsim::cli
