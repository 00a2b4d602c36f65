#include "cbsim/sim/cli/shared/digest_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/sweep/results_file.hpp"
#include "cbsim/sim/linux/sweep/slurm.hpp"
#include "cbsim/sim/study/experiment/sweep/row.hpp"

#include <fmt/core.h>

#include <filesystem>

namespace cbsim::cli {
namespace {

class Sweep final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Run a study: many task sets or settings, on all cores or on a cluster",
            "  cbsim sweep workloads/sweeps/global-vs-partitioned.json --out rows.csv --report "
            "curves.html\n"
            "  cbsim sweep study.json --out rows.csv --slurm 100 --sbatch=--time=2:00:00");
        flags.argument("FILE", path_, "The study");
        flags.option("--out", "F.csv", out_,
                     "Write a row for each run; if the file is unfinished, carry on from its end");
        flags.toggle("--restart", restart_, "Start again, and replace the rows that --out has");
        flags.option("--threads", "N", threads_, "How many to run at once (default: one a core)");
        flags.in(Section::Tuning)
            .option("--shard", "K/N", shard_, "Run only the Kth of N parts, for `cbsim merge`");
        flags.option("--slurm", "N", slurm_, "Submit N shards as a job array, and their merge");
        flags.repeated("--sbatch", "OPTION", sbatch_,
                       "Pass this to sbatch, as in --sbatch=--mem=1G");
        flags.toggle("--dry-run", dry_run_, "With --slurm, print the script and submit nothing");
        digest_.declare(flags.in(Section::Output));
        scenario_.declare(flags, {.is_central = false});
    }

    Exit run(const Output& output) override {
        const sweep::Study study = read_study();
        print_warnings(study.warnings);
        std::vector<std::optional<std::string>> outputs = digest_.paths();
        outputs.push_back(out_);
        check_outputs(outputs);
        if (slurm_ || dry_run_ || !sbatch_.empty()) {
            return submit(output);
        }
        OutputSet files;
        digest_.open(files);
        sweep::Digest digest{sweep::header_of(study).axes};
        if (!run_rows(study, digest)) {
            warn(fmt::format("interrupted after {}{}", counted(digest.rows(), "row"),
                             out_ ? "; the same command resumes" : ""));
            return Exit::Interrupted;
        }
        digest_.publish(output.beside_standard_output(files.takes_standard_output() ||
                                                      is_standard_output(out_.value_or(""))),
                        files, digest, shard_ ? study.name + ", shard " + *shard_ : study.name,
                        again());
        return Exit::Done;
    }

private:
    /// A command that gives these results again, from the stored rows if they are all there.
    [[nodiscard]] std::string again() const {
        if (out_ && !is_standard_output(*out_) && !shard_) {
            return Invocation{*out_}.command("merge");
        }
        return shard_ ? "cbsim merge SHARD.csv..." : scenario_.invocation(path_).command("sweep");
    }

    /// Rows that release 1.0 began are finished by its rules.
    [[nodiscard]] sweep::Study read_study() const {
        sweep::Study study =
            sweep::read_study(path_, scenario_.settings(), scenario_.read_options());
        const auto stored = out_ && !restart_ ? sweep::stored_fingerprint(*out_) : std::nullopt;
        if (!stored || stored == study.fingerprint || path_ == "-") {
            return study;
        }
        sweep::Study old = sweep::read_study(path_, scenario_.settings(settings_of_release_1_0()),
                                             scenario_.read_options());
        old.warnings.push_back(printable(*out_) +
                               " was begun by release 1.0, so it is finished with that release's "
                               "ideal dispatch; --restart starts again with Linux's dispatch");
        return stored == old.fingerprint ? old : study;
    }

    /// False if it was interrupted.
    bool run_rows(const sweep::Study& study, sweep::Digest& digest) const {
        const sweep::Shard shard =
            located("--shard", [&] { return sweep::parse_shard(shard_.value_or("1/1")); });
        const std::size_t threads = thread_count(threads_);
        std::optional<sweep::ResultsFile> file;
        if (out_) {
            file.emplace(*out_, study, shard, restart_, digest);
        }
        const std::uint64_t kept = digest.rows();
        const std::uint64_t all = shard.size(study.rows());
        if (kept > 0) {
            warn(fmt::format("{} has {} of the {} rows already, and they are kept",
                             printable(*out_), kept, all));
        }
        std::optional<Progress> progress{study.name};
        const auto warnings = sweep::run_rows(
            study, shard, kept, threads, [&](const std::vector<std::string>& lines) {
                if (file) {
                    file->append(lines);
                }
                for (const std::string& line : lines) {
                    digest.add(sweep::parse_row(line, sweep::header_of(study), true));
                }
                return progress->update(static_cast<double>(digest.rows() - kept) /
                                        static_cast<double>(all - kept));
            });
        progress.reset();
        print_warnings(warnings);
        return digest.rows() == all;
    }

    [[nodiscard]] Exit submit(const Output& output) const {
        if (!slurm_ || !out_ || out_ == "-" || path_ == "-" || shard_ || threads_) {
            throw InputError{
                "a Slurm sweep needs --slurm N, a study file and --out F.csv. It takes neither "
                "--shard nor --threads; for more threads, add --sbatch=--cpus-per-task=N"};
        }
        const std::string program =
            shell_word(std::filesystem::read_symlink("/proc/self/exe").string());
        const sweep::SlurmSweep job{
            program + " sweep " + shell_word(path_) + scenario_.as_typed() +
                (restart_ ? " --restart" : ""),
            program + " merge" + digest_.as_typed(), *out_,
            located("--slurm", [&] { return sweep::parse_shard("1/" + *slurm_).count; }), sbatch_};
        if (dry_run_) {
            output.text(sweep::submission_script(job));
            output.json(Json::object({{"script", sweep::submission_script(job)}}));
            return Exit::Done;
        }
        const sweep::SlurmJobs jobs = sweep::submit(job);
        output.text(
            fmt::format("Submitted {} as job {}. Job {} will merge them into {}; logs go to {}.\n",
                        counted(job.shards, "shard"), jobs.array, jobs.merge, printable(job.out),
                        printable(job.folder())));
        output.json(Json::object({{"array_job", jobs.array}, {"merge_job", jobs.merge}}));
        return Exit::Done;
    }

    std::string path_;
    std::optional<std::string> out_;
    std::optional<std::string> threads_;
    std::optional<std::string> shard_;
    std::optional<std::string> slurm_;
    std::vector<std::string> sbatch_;
    bool restart_ = false;
    bool dry_run_ = false;
    DigestFlags digest_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_sweep() { return std::make_unique<Sweep>(); }

}  // namespace cbsim::cli
