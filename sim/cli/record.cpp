#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/host/switch_tracer.hpp"
#include "cbsim/sim/linux/live/recorder.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

namespace cbsim::cli {
namespace {

class Record final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Measure a program's releases and execution times, as a scenario",
                       "  cbsim record --out player.json -- ./player song.ogg\n"
                       "  cbsim record --pid 4242 --duration 30s --out player.json\n"
                       "  cbsim record --from trace.txt --thread decoder --out player.json");
        target_.declare(flags);
        flags.option("--from", "TRACE", from_,
                     "Read a trace instead: ftrace, trace-cmd or perf text, or trace.dat");
        flags.repeated("--thread", "NAME", threads_,
                       "With --from: a thread to take, by name or id (default: list them)");
        flags.option("--min-gap", "TIME", min_gap_,
                     "Count wake-ups this soon after a job's start as part of it");
        flags.option("--out", "F.json", out_, "Where the scenario goes (default: standard output)");
    }

    Exit run(const Output& output) override {
        if (from_.has_value() == target_.is_given() || (!from_ && !threads_.empty())) {
            throw InputError{
                "give one of: a command after --; --pid ID; or --from TRACE, with any --thread"};
        }
        const Duration min_gap =
            located("--min-gap", [&] { return parse_duration(min_gap_.value_or("0")); });
        const auto target = from_ ? std::nullopt : std::optional{target_.attach()};
        OutputSet files;
        OutputFile& file = *files.open(out_.value_or("-"));
        const Scenario scenario =
            recorded_scenario(target ? watch(*target) : read_recording(*from_, threads_), min_gap);
        print_warnings(scenario.warnings);
        file.write(scenario_json(scenario).pretty());
        files.commit();

        Table table{{{"", "task", true},
                     {"", "jobs"},
                     {"", "period"},
                     {"execution time", "shortest"},
                     {"execution time", "longest"}},
                    {}};
        Json tasks = Json::array();
        for (const Task& task : scenario.tasks) {
            const std::size_t jobs =
                std::get<Replay>(task.workload->body.front().length).values->size();
            const Bounds times = execution_time(*task.workload);
            const auto period = fixed_period(*task.workload);
            const auto source =
                task.workload->after.empty()
                    ? std::nullopt
                    : std::optional{scenario.tasks[index_of(task.workload->after.front())].name};
            table.rows.push_back(
                {task.name, std::to_string(jobs),
                 source ? "after " + *source : (period ? to_string(*period) : "varies"),
                 brief(times.shortest), brief(times.longest)});
            tasks.push(Json::object({{"name", task.name},
                                     {"jobs", jobs},
                                     {"period_ns", period},
                                     {"after", source},
                                     {"shortest_ns", times.shortest},
                                     {"longest_ns", times.longest}}));
        }
        const Output report = output.beside_standard_output(files.takes_standard_output());
        report.text(render(table) +
                    (out_ ? "Next: cbsim size " + printable(*out_) + " --miss 0.1%\n" : ""));
        report.json(Json::object({{"tasks", tasks}}));
        return Exit::Done;
    }

private:
    Recording watch(real::Tid target) {
        const auto obstacle = real::SwitchTracer::obstacle();
        if (obstacle) {
            warn(
                "polling /proc, which misses sleeps under about 0.3 ms, and who wakes whom, "
                "since " +
                *obstacle);
        }
        return without_start_up(
            real::record_threads(target, !obstacle, [&] { return target_.keep_going(); }));
    }

    LiveTarget target_;
    std::optional<std::string> from_;
    std::vector<std::string> threads_;
    std::optional<std::string> min_gap_;
    std::optional<std::string> out_;
};

}  // namespace

std::unique_ptr<Command> make_record() { return std::make_unique<Record>(); }

}  // namespace cbsim::cli
