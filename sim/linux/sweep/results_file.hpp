#pragma once

#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/study/experiment/sweep/digest.hpp"
#include "cbsim/sim/study/experiment/sweep/runner.hpp"

namespace cbsim::sweep {

/// The CSV of one shard. Rows are only ever appended, in order, so whatever a killed sweep leaves
/// is the start of the whole file.
class ResultsFile {
public:
    /// Adds the rows that the file has already to `digest`, and drops a torn last line. Throws an
    /// InputError if it holds anything else, unless `restart`, or if another sweep is writing it.
    ResultsFile(std::string path, const Study& study, Shard shard, bool restart, Digest& digest);

    void append(const std::vector<std::string>& lines);

private:
    /// Returns the length of the lines that are whole.
    std::uint64_t resume(const Study& study, Shard shard, Digest& digest) const;
    [[noreturn]] void fail() const;

    std::string path_;
    OutputClaim claim_;
    std::unique_ptr<std::FILE, CloseFile> file_;
};

/// That of the first row in the file, if it has one.
std::optional<std::string> stored_fingerprint(const std::string& path);

}  // namespace cbsim::sweep
