#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/generator.hpp"

#include <algorithm>
#include <filesystem>

namespace cbsim::cli {
namespace {

std::string flag_of(const GeneratorKey& key) {
    std::string flag = "--" + std::string{key.key};
    std::ranges::replace(flag, '_', '-');
    return flag;
}

class Generate final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Write random task sets",
            "  cbsim generate --tasks 12 --utilization 3.2 --cpus 4 --seed 1 | cbsim analyze -\n"
            "  cbsim generate --periods harmonic --min-exec 50% --sets 100 --out sets");
        for (std::size_t i = 0; i < values_.size(); ++i) {
            const GeneratorKey& key = generator_keys()[i];
            const bool is_common = key.key == "tasks" || key.key == "utilization";
            flags.in(is_common ? Section::Common : Section::Tuning)
                .option(flag_of(key), key.placeholder, values_[i], key.help);
        }
        flags.in(Section::Common)
            .option("--sets", "N", sets_,
                    "Write N sets, each with its own seed, into the folder --out");
        flags.option("--out", "PATH", out_, "Where to write (default: standard output)");
        scenario_.declare(flags, {.is_central = false});
    }

    Exit run(const Output& output) override {
        constexpr std::uint64_t kMaxSets = 1'000'000;
        const std::uint64_t sets =
            located("--sets", [&] { return parse_count(sets_.value_or("1"), 1, kMaxSets); });
        const std::string out = out_.value_or("-");
        if (sets_ && out == "-") {
            throw InputError{"--sets needs a folder; add --out FOLDER"};
        }
        const Generator generator = chosen_generator();
        std::vector<Setting> settings = scenario_.settings();
        const std::uint64_t first = resolve_settings(settings).seed;
        settings.emplace_back();
        for (std::uint64_t set = 0; set < sets; ++set) {
            settings.back() = {"seed", std::to_string(first + set), {}};
            const ScenarioFile file{
                {.document = {"the generated set", generate(generator, first + set).node(), {}}}};
            const Scenario scenario = file.resolve(settings);
            if (std::error_code reported_on_writing; sets_) {
                std::filesystem::create_directories(out, reported_on_writing);
            }
            write_file(sets_ ? out + '/' + scenario.name + ".json" : out,
                       scenario_json(scenario).pretty());
            if (is_interrupted()) {
                return Exit::Interrupted;
            }
        }
        if (!is_standard_output(out)) {
            output.text("Wrote " + counted(sets, "set") + " to " + printable(out) + ".\n");
            output.text(sets_ ? "" : "Next: " + Invocation{out}.command("run") + '\n');
            output.json(Json::object({{"out", out}, {"sets", sets}}));
        }
        return Exit::Done;
    }

private:
    [[nodiscard]] Generator chosen_generator() const {
        std::vector<Setting> given;
        for (std::size_t i = 0; i < values_.size(); ++i) {
            if (const GeneratorKey& key = generator_keys()[i]; values_[i]) {
                given.push_back({std::string{key.key}, *values_[i], flag_of(key)});
            }
        }
        return make_generator(given);
    }

    std::vector<std::optional<std::string>> values_{generator_keys().size()};
    std::optional<std::string> sets_;
    std::optional<std::string> out_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_generate() { return std::make_unique<Generate>(); }

}  // namespace cbsim::cli
