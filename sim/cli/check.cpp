#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/results/junit.hpp"
#include "cbsim/sim/report/diff_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

using Status = GoldenResult::Status;

constexpr auto kStatusKeys = words("passed", "written", "failed", "invalid");
constexpr auto kStatusLabels = words("ok", "wrote", "FAILED", "INVALID");
constexpr std::array kJunitOutcomes{JunitCase::Outcome::Passed, JunitCase::Outcome::Passed,
                                    JunitCase::Outcome::Failure, JunitCase::Outcome::Error};

class Check final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Test scenarios against their stored (golden) traces and expectations",
                       "  cbsim check workloads\n"
                       "  cbsim check --update my-scenario.json");
        flags.arguments("PATH", paths_, "Scenarios, or folders to search for *.json");
        flags.toggle("--update", update_, "Write the traces that are missing or differ");
        flags.option("--golden", "FOLDER", golden_,
                     "Keep the traces here, not beside the scenarios");
        flags.in(Section::Output)
            .option("--junit", "F.xml", junit_, "Write the results as JUnit XML");
        flags.option("--compress", "zst|gz", compress_, "Compress the traces that are new");
        flags.in(Section::Tuning)
            .option("--threads", "N", threads_, "How many to check at once (default: one a core)");
        scenario_.declare(flags, {.is_central = false});
    }

    Exit run(const Output& plain_output) override {
        if (compress_ && compress_ != "zst" && compress_ != "gz") {
            throw InputError{"--compress: " + in_quotes(*compress_) + " is not zst or gz"};
        }
        const std::vector<GoldenCase> cases =
            find_golden_cases(paths_, golden_, compress_ ? '.' + *compress_ : "");
        const GoldenOptions options{update_, scenario_.read_options(), scenario_.settings(),
                                    [](Instant /*now*/) { return !is_interrupted(); }};
        OutputSet files;
        OutputFile* junit = files.open(junit_);
        const Output output = plain_output.beside_standard_output(files.takes_standard_output());

        std::array<std::size_t, kStatusKeys.size()> counts{};
        std::vector<JunitCase> junit_cases;
        Json results = Json::array();
        std::string lines;
        bool is_outdated = false;
        std::optional<Progress> progress{"checking"};
        check_goldens(cases, options, thread_count(threads_), [&](const GoldenResult& result) {
            const GoldenCase& one = result.files;
            const std::size_t status = index_of(result.status);
            const std::string details = golden_details(result);
            ++counts[status];
            is_outdated = is_outdated || (result.status == Status::Failed && !update_ &&
                                          result.change && !result.change->is_empty());
            lines +=
                fmt::format("{:<8}{}\n{}", kStatusLabels[status],
                            printable(result.status == Status::Written ? one.trace : one.scenario),
                            indented(details, 8));
            junit_cases.push_back({printable(one.scenario), kJunitOutcomes[status], details});
            results.push(
                Json::object({{"scenario", one.scenario},
                              {"golden", one.trace},
                              {"status", kStatusKeys[status]},
                              {"problems", result.problems},
                              {"behind", result.is_behind},
                              {"change", result.change ? change_json(*result.change) : Json{}}}));
            return progress->update(static_cast<double>(junit_cases.size()) /
                                    static_cast<double>(cases.size()));
        });
        progress.reset();
        if (is_interrupted()) {
            output.text(fmt::format("The check was interrupted after {} of {}.\n\n{}",
                                    junit_cases.size(), counted(cases.size(), "scenario"), lines));
            return Exit::Interrupted;
        }
        if (junit != nullptr) {
            junit->write(junit_xml("cbsim check", junit_cases));
        }
        files.commit();

        const auto [passed, written, failed, invalid] = counts;
        const std::string totals = fmt::format("{} passed, {} failed{}", passed, failed + invalid,
                                               update_ ? fmt::format(", {} written", written) : "");
        output.text(
            fmt::format("Checked {}: {}.\n\n{}", counted(cases.size(), "scenario"), totals, lines));
        output.text(is_outdated ? "\nNext, if these schedules are the intended ones: " +
                                      update_command() + '\n'
                                : "");
        output.json(Json::object({{"passed", passed},
                                  {"written", written},
                                  {"failed", failed + invalid},
                                  {"results", results}}));
        if (invalid > 0) {
            return Exit::BadInput;
        }
        return failed > 0 ? Exit::CheckFailed : Exit::Done;
    }

private:
    [[nodiscard]] std::string update_command() const {
        Invocation update;
        update.add_word("--update").add("--golden", golden_).add("--compress", compress_);
        for (const std::string& path : paths_) {
            update.add(Invocation{path});
        }
        return update.command("check") + scenario_.as_typed();
    }

    std::vector<std::string> paths_;
    bool update_ = false;
    std::optional<std::string> golden_;
    std::optional<std::string> junit_;
    std::optional<std::string> compress_;
    std::optional<std::string> threads_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_check() { return std::make_unique<Check>(); }

}  // namespace cbsim::cli
