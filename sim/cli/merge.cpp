#include "cbsim/sim/study/experiment/sweep/merge.hpp"

#include "cbsim/sim/cli/shared/digest_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/report/invocation.hpp"

#include <sys/resource.h>

namespace cbsim::cli {
namespace {

// All shards are open at once, and there may be thousands.
void allow_many_files() {
    rlimit limit{};
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

class Merge final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Join the shards of a sweep, or summarise its results again",
                       "  cbsim merge part-*.csv --out all.csv\n"
                       "  cbsim merge all.csv --report all.html");
        flags.arguments("F.csv", paths_, "Every shard, in any order");
        flags.option("--out", "ALL.csv", out_, "Write the rows, as one sweep would have");
        digest_.declare(flags.in(Section::Output));
    }

    Exit run(const Output& output) override {
        allow_many_files();
        OutputSet files;
        OutputFile* rows = files.open(out_);
        digest_.open(files);
        digest_.publish(output.beside_standard_output(files.takes_standard_output()), files,
                        sweep::merge(paths_, rows), stem_of(out_.value_or(paths_.front())),
                        again());
        return Exit::Done;
    }

private:
    [[nodiscard]] std::string again() const {
        Invocation files;
        for (const std::string& path :
             out_ && !is_standard_output(*out_) ? std::vector{*out_} : paths_) {
            files.add(Invocation{path});
        }
        return files.command("merge");
    }

    std::vector<std::string> paths_;
    std::optional<std::string> out_;
    DigestFlags digest_;
};

}  // namespace

std::unique_ptr<Command> make_merge() { return std::make_unique<Merge>(); }

}  // namespace cbsim::cli
