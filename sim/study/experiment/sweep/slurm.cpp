#include "cbsim/sim/study/experiment/sweep/slurm.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/host/process.hpp"

#include <fmt/core.h>

#include <thread>

namespace cbsim::sweep {
namespace {

// In the name of a log, Slurm expands what follows a percent sign.
std::string log_option(const SlurmSweep& sweep, const std::string& name) {
    std::string option = "--output=";
    for (const char c : sweep.folder()) {
        option.append(c == '%' ? 2 : 1, c);
    }
    return shell_word(option + '/' + name + ".log");
}

}  // namespace

std::string submission_script(const SlurmSweep& sweep) {
    const std::string folder = shell_word(sweep.folder());
    std::string sbatch = "sbatch --parsable";
    for (const std::string& option : sweep.sbatch_options) {
        sbatch += ' ' + shell_word(option);
    }
    const std::string shard = fmt::format(
        "{0} --out {1}/$SLURM_ARRAY_TASK_ID-of-{2}.csv --shard $SLURM_ARRAY_TASK_ID/{2} --threads "
        "${{SLURM_CPUS_PER_TASK:-1}}",
        sweep.sweep_command, folder, sweep.shards);
    const std::string merge = fmt::format("{} {}/*-of-{}.csv --out {}", sweep.merge_command, folder,
                                          sweep.shards, shell_word(sweep.out));
    return fmt::format(
        "set -e\n"
        "mkdir -p -- {0}\n"
        "array=$({1} --job-name=cbsim-sweep --array=1-{2} {3} --wrap {4})\n"
        "merge=$({1} --job-name=cbsim-merge --dependency=\"afterok:${{array%%;*}}\" "
        "--kill-on-invalid-dep=yes {5} --wrap {6})\n"
        "echo \"${{array%%;*}} ${{merge%%;*}}\"\n",
        folder, sbatch, sweep.shards, log_option(sweep, "%a"), shell_word(shard),
        log_option(sweep, "merge"), shell_word(merge));
}

SlurmJobs submit(const SlurmSweep& sweep) {
    const real::ScratchFile output;
    real::Process shell{{"sh", "-c", submission_script(sweep)}, {.output = output.descriptor()}};
    while (!shell.status()) {
        std::this_thread::sleep_for(std::chrono::milliseconds{10});
    }
    const std::string said = output.content();
    const std::vector<std::string_view> words = split(said, " \n");
    if (shell.status() != 0 || words.size() < 2) {
        throw Refusal{"the jobs were not submitted to Slurm: " + printable(trimmed(said))};
    }
    return {std::string{words[words.size() - 2]}, std::string{words.back()}};
}

}  // namespace cbsim::sweep
