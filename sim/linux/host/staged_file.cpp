#include "cbsim/sim/linux/host/staged_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <mutex>
#include <set>

namespace cbsim {
namespace {

constexpr std::string_view kPartPrefix = ".cbsim-";
constexpr std::string_view kPartSuffix = ".part";

std::filesystem::path new_part_beside(const std::filesystem::path& target) {
    static std::atomic<unsigned> serial{0};
    return target.parent_path() /
           fmt::format("{}{}-{}{}", kPartPrefix, getpid(), serial++, kPartSuffix);
}

// The id in the name shows a live owner on this machine, and the lock one on another machine or in
// another container.
bool is_abandoned_part(const std::filesystem::path& path) {
    const std::string name = path.filename();
    pid_t owner = 0;
    if (!name.starts_with(kPartPrefix) || !name.ends_with(kPartSuffix) ||
        *std::from_chars(&name[kPartPrefix.size()], &name.back(), owner).ptr != '-' || owner <= 0 ||
        (owner != getpid() && (kill(owner, 0) == 0 || errno != ESRCH))) {
        return false;
    }
    const int descriptor = open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    const bool is_locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(descriptor);
    return !is_locked;
}

void remove_abandoned_parts(const std::filesystem::path& folder) {
    static std::mutex mutex;
    static std::set<std::pair<dev_t, ino_t>> searched;
    const std::scoped_lock lock{mutex};
    struct stat status {};
    if (stat(folder.c_str(), &status) != 0 ||
        !searched.emplace(status.st_dev, status.st_ino).second) {
        return;
    }
    std::error_code ignored;
    for (std::filesystem::directory_iterator entry{folder, ignored}; entry != end(entry);
         entry.increment(ignored)) {
        if (is_abandoned_part(entry->path())) {
            unlink(entry->path().c_str());
        }
    }
}

std::string path_of_descriptor(int descriptor) {
    return fmt::format("/proc/self/fd/{}", descriptor);
}

bool give_name(int descriptor, const std::filesystem::path& name) {
    return linkat(AT_FDCWD, path_of_descriptor(descriptor).c_str(), AT_FDCWD, name.c_str(),
                  AT_SYMLINK_FOLLOW) == 0;
}

}  // namespace

StagedFile::StagedFile(std::filesystem::path target) : target_{std::move(target)} {
    remove_abandoned_parts(target_.parent_path());
    struct stat old {};
    const bool exists = stat(target_.c_str(), &old) == 0;
    if (exists ? access(target_.c_str(), W_OK) != 0 : errno != ENOENT) {
        return;
    }
    const mode_t mode = exists ? old.st_mode & 0777U : 0666;
    // Only /proc can give a name to a file that has none.
    if (access("/proc/self/fd", X_OK) == 0) {
        descriptor_ = open(target_.parent_path().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
    }
    if (descriptor_ < 0) {
        std::filesystem::path part = new_part_beside(target_);
        descriptor_ = open(part.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (descriptor_ < 0) {
            return;
        }
        part_ = std::move(part);
    }
    flock(descriptor_, LOCK_EX | LOCK_NB);
}

StagedFile::~StagedFile() {
    if (descriptor_ >= 0) {
        close(descriptor_);
    }
    if (!part_.empty()) {
        unlink(part_.c_str());
    }
}

// A link cannot replace a file, so there the content has a hidden name for a moment.
bool StagedFile::publish() {
    if (part_.empty()) {
        if (give_name(descriptor_, target_)) {
            return true;
        }
        std::filesystem::path part = new_part_beside(target_);
        if (!give_name(descriptor_, part)) {
            return false;
        }
        part_ = std::move(part);
    }
    if (rename(part_.c_str(), target_.c_str()) != 0) {
        return false;
    }
    part_.clear();
    return true;
}

}  // namespace cbsim
