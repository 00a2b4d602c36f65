// Linked with the portable library alone. It simulates a scenario under a shipped profile, and
// writes files in an empty folder through the portable form of the file system.

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/profiles.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"

#include <algorithm>
#include <iostream>

namespace {

namespace fs = std::filesystem;
using namespace cbsim;

void require(bool holds, const char* claim) {
    if (!holds) {
        throw std::runtime_error{std::string{"it is not so that "} + claim};
    }
}

bool is_refused(const std::string& path) {
    try {
        write_file(path, "refused");
    } catch (const InputError&) {
        return true;
    }
    return false;
}

void check_simulation(const std::string& dhall) {
    const auto misses = [&](const std::vector<Setting>& settings) {
        return total_of(simulate(make_plan(ScenarioFile::open(dhall).resolve(settings)))).misses;
    };
    require(misses({{"mode", "global"}}) == 9, "global EDF misses nine deadlines");
    require(misses({{"mode", "partitioned"}}) == 0, "partitioned EDF misses none");
    const std::vector<Text> profiles = shipped_profiles();
    const auto profile = std::ranges::find(profiles, "linux-6.12.ini", &Text::name);
    require(profile != profiles.end() && misses(parse_profile(*profile)) > 0,
            "Linux 6.12 misses deadlines");
}

void check_files(const fs::path& folder) {
    fs::remove_all(folder);
    fs::create_directories(folder);
    fs::current_path(folder);
    write_file("kept", "first");
    write_file("kept", "second");
    {
        OutputFile unfinished{"kept"};
        unfinished.write("third");
        unfinished.close();
    }
    const FileGuard guard;
    require(read_text("kept").content == "second", "only a commit replaces a file");
    require(std::distance(fs::directory_iterator{"."}, {}) == 1, "no part file is left");
    fs::create_symlink("kept", "link");
    require(is_refused("./kept") && is_refused("link"), "an input is not overwritten");
    require(is_refused("absent/file"), "a missing folder is reported");
    write_file("packed.gz", "line\n");
    require(LineReader{"packed.gz"}.next() == "line", "a compressed file is read back");
}

}  // namespace

int main(int argc, char** argv) {
    try {
        require(argc == 3, "the arguments are dhall.json and a scratch folder");
        check_simulation(argv[1]);
        check_files(argv[2]);
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
