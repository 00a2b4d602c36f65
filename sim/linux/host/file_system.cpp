#include "cbsim/sim/formats/text/file_system.hpp"

#include "cbsim/sim/linux/host/staged_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace cbsim {
namespace {

std::string device_and_inode(const struct stat& status) {
    return fmt::format("{}:{}", status.st_dev, status.st_ino);
}

class DescriptorDestination final : public Destination {
public:
    DescriptorDestination(int descriptor, std::unique_ptr<StagedFile> staged)
        : descriptor_{descriptor}, staged_{std::move(staged)} {}
    ~DescriptorDestination() override {
        if (descriptor_ >= 0) {
            ::close(descriptor_);
        }
    }

    bool write(std::string_view bytes) override {
        while (!bytes.empty()) {
            const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
            if (written < 0 && errno != EINTR) {
                return false;
            }
            bytes.remove_prefix(written < 0 ? 0 : static_cast<std::size_t>(written));
        }
        return true;
    }
    bool close() override { return ::close(std::exchange(descriptor_, -1)) == 0; }
    bool publish() override { return !staged_ || staged_->publish(); }

private:
    int descriptor_;
    /// Null for a stream.
    std::unique_ptr<StagedFile> staged_;
};

std::unique_ptr<Destination> destination_of(int descriptor,
                                            std::unique_ptr<StagedFile> staged = nullptr) {
    return descriptor < 0 ? nullptr
                          : std::make_unique<DescriptorDestination>(descriptor, std::move(staged));
}

}  // namespace

std::optional<std::string> identity_of(const std::filesystem::path& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 ? std::optional{device_and_inode(status)}
                                            : std::nullopt;
}

std::optional<std::string> identity_of_redirection(std::FILE* stream) {
    struct stat status {};
    return fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode)
               ? std::optional{device_and_inode(status)}
               : std::nullopt;
}

std::unique_ptr<Destination> open_standard_output() {
    return destination_of(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0));
}

std::unique_ptr<Destination> open_to_append(const std::string& path) {
    return destination_of(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
}

std::unique_ptr<Destination> open_replacement(const std::filesystem::path& target) {
    auto staged = std::make_unique<StagedFile>(target);
    // Closing this copy reports a failed write, and the content outlives it.
    const int copy =
        staged->descriptor() < 0 ? -1 : fcntl(staged->descriptor(), F_DUPFD_CLOEXEC, 0);
    return destination_of(copy, std::move(staged));
}

}  // namespace cbsim
