#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace cbsim::sweep {

/// A sweep as a Slurm job array with a shard to each task, and a merge that waits for them all.
struct SlurmSweep {
    /// Shell commands. The first lacks --out, --shard and --threads; the second its shards and
    /// --out.
    std::string sweep_command;
    std::string merge_command;
    std::string out;
    std::uint64_t shards = 1;
    std::vector<std::string> sbatch_options;

    /// Holds the shards and the jobs' logs.
    [[nodiscard]] std::string folder() const { return out + ".shards"; }
};

struct SlurmJobs {
    std::string array;
    std::string merge;
};

/// Throws a Refusal with sbatch's own message if it fails.
SlurmJobs submit(const SlurmSweep& sweep);

/// A shell script that does what `submit` does.
std::string submission_script(const SlurmSweep& sweep);

}  // namespace cbsim::sweep
