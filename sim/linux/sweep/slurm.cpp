#include "cbsim/sim/linux/sweep/slurm.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/host/process.hpp"

#include <fmt/core.h>

#include <thread>
#include <utility>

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

// The array's indexes are the shards, so of a user's --array only the limit after % can stand.
std::string throttle_in(const std::string& option) {
    const std::size_t percent = option.find('%');
    if (percent == std::string::npos) {
        throw InputError{
            "--sbatch: --slurm N makes the array; to run only 10 at once, write "
            "--sbatch=--array=%10"};
    }
    return '%' + std::to_string(located("--sbatch", [&] {
               return parse_count(option.substr(percent + 1), 1, INT32_MAX);
           }));
}

}  // namespace

std::string submission_script(const SlurmSweep& sweep) {
    const std::string folder = shell_word(sweep.folder());
    std::string sbatch = "sbatch --parsable";
    std::string throttle;
    bool is_of_array = false;
    for (const std::string& option : sweep.sbatch_options) {
        if (std::exchange(is_of_array, option == "--array" || option == "-a") ||
            option.starts_with("--array") || option.starts_with("-a")) {
            throttle = is_of_array ? "" : throttle_in(option);
        } else {
            sbatch += ' ' + shell_word(option);
        }
    }
    const std::string shard = fmt::format(
        "{0} --out {1}/$SLURM_ARRAY_TASK_ID-of-{2}.csv --shard $SLURM_ARRAY_TASK_ID/{2} --threads "
        "${{SLURM_CPUS_PER_TASK:-1}}",
        sweep.sweep_command, folder, sweep.shards);
    const std::string merge = fmt::format("{} {}/*-of-{}.csv --out {}", sweep.merge_command, folder,
                                          sweep.shards, shell_word(sweep.out));
    return fmt::format(
        "set -e\n"
        "limit=$(scontrol show config 2>/dev/null | sed -n 's/^MaxArraySize *= *//p')\n"
        "if [ \"${{limit:-0}}\" -gt 1 ] && [ \"$limit\" -le {2} ]; then\n"
        "  echo \"its MaxArraySize is $limit, so use --slurm $((limit - 1)) or fewer\"; exit 1\n"
        "fi\n"
        "mkdir -p -- {0}\n"
        "array=$({1} --job-name=cbsim-sweep --array=1-{2}{7} {3} --wrap {4})\n"
        "merge=$({1} --job-name=cbsim-merge --dependency=\"afterok:${{array%%;*}}\" "
        "--kill-on-invalid-dep=yes {5} --wrap {6}) ||\n"
        "  {{ scancel \"${{array%%;*}}\" || echo \"array $array is still queued; cancel it\"; exit "
        "1; }}\n"
        "echo \"${{array%%;*}} ${{merge%%;*}}\"\n",
        folder, sbatch, sweep.shards, log_option(sweep, "%a"), shell_word(shard),
        log_option(sweep, "merge"), shell_word(merge), throttle);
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
