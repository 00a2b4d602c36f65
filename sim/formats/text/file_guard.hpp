#pragma once

// The one check that no output of a command replaces one of its inputs, or another of its outputs.
// Whatever opens a user's file reports here, so a command lists nothing. Files are compared by
// `identity_of`, so links and other spellings are the same file.

#include <cstdint>
#include <filesystem>
#include <string>

namespace cbsim {

/// Turns the check on while it lives, for one command. Files behind the standard streams count.
class FileGuard {
public:
    FileGuard();
    FileGuard(const FileGuard&) = delete;
    FileGuard& operator=(const FileGuard&) = delete;
    ~FileGuard();
};

/// `Update` is for a file that a command reads in order to write it anew, such as a golden trace.
/// Its reader and its writer must both say so.
enum class FileUse : std::uint8_t { Plain, Update };

/// The file need not exist. Throws an InputError if it is claimed as an output.
void note_input(const std::string& path, FileUse use = FileUse::Plain);

/// Holds a path for one output. It creates nothing.
class OutputClaim {
public:
    /// Throws an InputError if the file is an input, or is claimed already.
    explicit OutputClaim(std::string path, FileUse use = FileUse::Plain);
    OutputClaim(const OutputClaim&) = delete;
    OutputClaim& operator=(const OutputClaim&) = delete;
    ~OutputClaim();

    /// Throws an InputError if the file has been read since. Call it just before replacing the
    /// file, because the error of `note_input` may have been caught.
    void confirm() const;

private:
    std::string path_;
    FileUse use_;
};

bool is_standard_output(const std::string& path);
/// Whether an output is appended to, not replaced: a standard stream, a pipe or a device.
bool is_stream(const std::string& path);
/// Where a path leads through any links, even if no file is there yet.
std::filesystem::path link_target(const std::string& path);

}  // namespace cbsim
