#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/backend_flags.hpp"
#include "cbsim/sim/cli/shared/pictures.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/compare_report.hpp"
#include "cbsim/sim/report/run_report.hpp"

#include <algorithm>

namespace cbsim::cli {
namespace {

class Compare final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Run the same jobs under different settings, and say which did better",
            "  cbsim compare workloads/dhall.json\n"
            "  cbsim compare workloads/dhall.json --backend vm\n"
            "  cbsim compare workloads/rm-vs-edf.json --vary policy=cbs,edf,rm,dm\n"
            "  cbsim compare workloads/dhall.json --vary mode=global,partitioned --vary cpus=2,3");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.repeated("--vary", "KEY=A,B", axes_,
                       "A setting and the values to compare; config=A,B compares profiles "
                       "(default: mode=global,partitioned)");
        flags.in(Section::Tuning)
            .option("--seeds", "N", seeds_,
                    "If jobs are random, compare over this many seeds (default: 12)");
        backend_.declare(flags);
        pictures_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& plain_output) override {
        const BackendOptions options = backend_.options(true, 1).front();
        const ScenarioFile file = scenario_.open(path_);
        Comparison comparison =
            plan_comparison(file, backend_.around(file, scenario_.settings(), options), variants());
        OutputSet files;
        const auto first = std::ranges::find_if(
            comparison.outcomes, [](const Outcome& outcome) { return outcome.plan.has_value(); });
        pictures_.open(files,
                       first != comparison.outcomes.end() ? first->plan->setup
                                                          : Setup{.duration = kLongestDuration},
                       comparison.outcomes.size());
        for (Outcome& outcome : comparison.outcomes) {
            if (outcome.plan) {
                run_variant(outcome, options);
            }
        }
        pictures_.write([&] { return compare_document(comparison); });
        files.commit();
        const Output output = plain_output.beside_standard_output(files.takes_standard_output());
        if (output.wants_json()) {
            output.json(comparison_json(comparison));
        } else {
            Document document = compare_report(comparison, pictures_.tasks());
            document.next = next_command(comparison);
            output.document(document);
        }
        return is_interrupted() ? Exit::Interrupted : Exit::Done;
    }

private:
    /// Runs the best variant, or else the first that ran.
    [[nodiscard]] std::string next_command(const Comparison& comparison) const {
        const auto best = judge(comparison).best;
        const auto chosen = std::ranges::find_if(comparison.outcomes, [&](const Outcome& outcome) {
            return outcome.plan && outcome.label == best.value_or(outcome.label);
        });
        if (chosen == comparison.outcomes.end() || is_interrupted()) {
            return "";
        }
        // The variants are in the order of nested loops, with the last axis innermost.
        auto position = static_cast<std::size_t>(chosen - comparison.outcomes.begin());
        std::size_t count = comparison.outcomes.size();
        Invocation invocation = scenario_.invocation(path_);
        for (const std::string& axis : axes()) {
            const Setting all = parse_setting(axis, "--vary");
            const std::vector<std::string_view> values = split(all.value, ",");
            count /= values.size();
            const std::string value{values[position / count]};
            position %= count;
            invocation =
                all.key == "config"
                    ? invocation.without(scenario_.profile(value)).with("--config", value)
                    : invocation.with({{std::string{find_setting(all.key).key}, value, {}}});
        }
        return invocation.add(backend_.typed_flags()).next("run");
    }

    [[nodiscard]] std::vector<std::string> axes() const {
        return axes_.empty() ? std::vector<std::string>{"mode=global,partitioned"} : axes_;
    }

    void run_variant(Outcome& outcome, const BackendOptions& options) {
        bool is_drawn = false;
        try {
            Backend& backend = *backends_.emplace_back(make_backend(*outcome.plan, options));
            print_warnings(backend.plan().warnings, printable(outcome.label) + ": ");
            is_drawn = true;
            outcome.summary = run_with_progress(
                backend, pictures_.add_run(outcome.label, backend.plan().setup), outcome.label);
            pictures_.end_run(outcome.summary, &backend.plan());
            outcome.plan = backend.plan();
            if (options.kind == BackendKind::Simulator) {
                repeat(outcome);
            }
        } catch (const TasksRefused& refusal) {
            outcome.plan.reset();
            outcome.refusal = refusal.what();
            if (is_drawn) {
                pictures_.drop_last_run();
            }
        }
    }

    void repeat(Outcome& outcome) const {
        const std::uint64_t seeds =
            located("--seeds", [&] { return parse_count(seeds_.value_or("12"), 1, 1000); });
        Plan plan = *outcome.plan;
        const bool varies = has_random_delays(plan.setup.platform) ||
                            std::ranges::any_of(plan.scenario.tasks, [](const Task& task) {
                                return is_random(*task.workload);
                            });
        Progress progress{outcome.label + ", more seeds"};
        for (std::uint64_t more = 1; more < seeds && varies && !outcome.summary.interrupted;
             ++more) {
            plan.setup.seed = ++plan.scenario.seed;
            const auto keep_going = [&](Instant now) {
                const double share =
                    Bandwidth{now.since_start(), plan.setup.duration}.approximate();
                return progress.update((static_cast<double>(more - 1) + share) /
                                       static_cast<double>(seeds - 1));
            };
            const Summary summary = simulate(plan, {.keep_going = keep_going});
            outcome.summary.interrupted = summary.interrupted;
            outcome.repeats.push_back(total_of(summary));
        }
    }

    [[nodiscard]] std::vector<Variant> variants() const {
        std::vector<std::vector<Variant>> choices;
        for (const std::string& axis : axes()) {
            const Setting values = parse_setting(axis, "--vary");
            for (const Setting& forced : backend_.settings()) {
                if (forced.key == lower_case(values.key) || lower_case(values.key) == "dispatch") {
                    throw InputError{"--vary: a real kernel has its own " + lower_case(values.key) +
                                     "; leave out --backend, or vary something else"};
                }
            }
            choices.push_back(values.key == "config" ? profiles(values.value)
                                                     : parse_axis(axis, "--vary"));
        }
        std::vector<Variant> all = combine(choices);
        if (all.size() < 2) {
            throw InputError{
                "--vary: there is nothing to compare; give two values or more, as in --vary "
                "rules=textbook,linux"};
        }
        for (Variant& variant : all) {
            std::ranges::copy(backend_.settings(), std::back_inserter(variant.settings));
        }
        return all;
    }

    [[nodiscard]] std::vector<Variant> profiles(const std::string& names) const {
        std::vector<Variant> axis;
        for (const std::string_view part : split(names, ",")) {
            const std::string name{part};
            axis.push_back(
                {name.ends_with(".ini") ? stem_of(name) : name, scenario_.profile(name)});
        }
        return axis;
    }

    std::string path_;
    std::vector<std::string> axes_;
    std::optional<std::string> seeds_;
    BackendFlags backend_{BackendKind::Simulator};
    /// The pictures refer to their setups.
    std::vector<std::unique_ptr<Backend>> backends_;
    Pictures pictures_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_compare() { return std::make_unique<Compare>(); }

}  // namespace cbsim::cli
