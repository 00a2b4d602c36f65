#pragma once

#include <filesystem>

namespace cbsim {

/// The next content of a file, kept out of sight until `publish`.
///
/// It has no name (O_TMPFILE), so a process that is killed leaves nothing. On a file system that
/// cannot do that, such as NFS or FAT, it is a hidden .cbsim-PID-N.part, which the next process to
/// write in that folder removes if its owner is dead.
class StagedFile {
public:
    explicit StagedFile(std::filesystem::path target);
    StagedFile(const StagedFile&) = delete;
    StagedFile& operator=(const StagedFile&) = delete;
    ~StagedFile();

    /// Negative, with errno set by the constructor, if the target cannot be written.
    [[nodiscard]] int descriptor() const { return descriptor_; }
    /// Replaces the target in one step. Returns false, with errno set, if that fails.
    [[nodiscard]] bool publish();

private:
    std::filesystem::path target_;
    /// Empty while the content has no name.
    std::filesystem::path part_;
    int descriptor_ = -1;
};

}  // namespace cbsim
