#include "cbsim/sim/linux/sweep/results_file.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/sweep/row.hpp"

#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>

namespace cbsim::sweep {

ResultsFile::ResultsFile(std::string path, const Study& study, Shard shard, bool restart,
                         Digest& digest)
    : path_{is_standard_output(path) ? "/dev/stdout" : std::move(path)},
      claim_{path_},
      file_{std::fopen(path_.c_str(), "ae")} {
    struct stat status {};
    if (!file_ || fstat(fileno(file_.get()), &status) != 0) {
        throw InputError{fmt::format("{}: cannot be written: {}", printable(path_),
                                     std::generic_category().message(errno))};
    }
    std::uint64_t kept = 0;
    if (S_ISREG(status.st_mode) && path_ != "/dev/stdout") {
        if (flock(fileno(file_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
            throw InputError{printable(path_) +
                             ": another sweep is writing it; give each its own --out"};
        }
        kept = restart ? 0 : resume(study, shard, digest);
        if (ftruncate(fileno(file_.get()), static_cast<off_t>(kept)) != 0) {
            fail();
        }
    }
    if (kept == 0) {
        append({line_of(header_of(study))});
    }
}

std::uint64_t ResultsFile::resume(const Study& study, Shard shard, Digest& digest) const {
    std::ifstream in{path_, std::ios::binary};
    std::uint64_t kept = 0;
    std::string line;
    try {
        for (; std::getline(in, line); kept += line.size() + 1) {
            const bool is_torn = in.eof();
            if (kept == 0 && !(is_torn ? line_of(header_of(study)).starts_with(line)
                                       : line_of(header_of(study)) == line)) {
                throw InputError{"this is not the header of this study"};
            }
            if (is_torn) {
                break;
            }
            if (kept > 0) {
                const Row row = parse_row(line, header_of(study), false);
                if (row.study != study.fingerprint || row.index != shard.row(digest.rows())) {
                    throw InputError{row.study != study.fingerprint
                                         ? "this row is of another study, or of other settings"
                                         : "this row is of another shard"};
                }
                digest.add(row);
            }
        }
    } catch (const InputError& error) {
        throw InputError{
            fmt::format("{}:{}: {}; choose another --out, or pass --restart to replace it",
                        printable(path_), kept == 0 ? 1 : digest.rows() + 2, error.what())};
    }
    if (!in.eof()) {
        throw InputError{printable(path_) + ": cannot be read, so the sweep cannot resume"};
    }
    return kept;
}

void ResultsFile::append(const std::vector<std::string>& lines) {
    std::string text;
    for (const std::string& line : lines) {
        text += line + '\n';
    }
    if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
        std::fflush(file_.get()) != 0) {
        fail();
    }
}

void ResultsFile::fail() const {
    if (errno == EPIPE) {
        throw ReaderGone{"the reader has gone"};
    }
    throw OutputError{fmt::format("{}: cannot be written: {}; run the same command to resume",
                                  printable(path_), std::generic_category().message(errno))};
}

std::optional<std::string> stored_fingerprint(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
        return std::nullopt;
    }
    std::ifstream in{path};
    std::string line;
    return std::getline(in, line) && std::getline(in, line, ',') ? std::optional{line}
                                                                 : std::nullopt;
}

}  // namespace cbsim::sweep
