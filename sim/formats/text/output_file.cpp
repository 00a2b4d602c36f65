#include "cbsim/sim/formats/text/output_file.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <filesystem>
#include <utility>

namespace cbsim {
namespace {

namespace fs = std::filesystem;

bool is_standard_output(const std::string& path) { return path == "-" || path == "/dev/stdout"; }

bool is_written_directly(const std::string& path) {
    struct stat status {};
    return is_standard_output(path) || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
           (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode));
}

// Follows links, so that a link stays one.
fs::path real_path(const std::string& path) {
    std::error_code error;
    const fs::path real = fs::weakly_canonical(fs::absolute(path, error), error);
    return error ? fs::path{path} : real;
}

std::string failure(const std::string& path) {
    return fmt::format("{}: cannot be written: {}",
                       path == "-" ? "standard output" : printable(path),
                       std::generic_category().message(errno));
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_{std::move(path)} {
    if (is_standard_output(path_)) {
        descriptor_ = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    } else if (is_written_directly(path_) || path_.empty()) {
        descriptor_ = open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    } else {
        static std::atomic<unsigned> serial{0};
        const fs::path target = real_path(path_);
        target_ = target;
        temporary_ = target.parent_path() / fmt::format(".cbsim-{}-{}.part", getpid(), serial++);
        struct stat old {};
        const bool exists = stat(target_.c_str(), &old) == 0;
        if (!exists || access(target_.c_str(), W_OK) == 0) {
            descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                               exists ? old.st_mode & 0777U : 0666);
        }
    }
    if (descriptor_ < 0 && (errno == ENOSPC || errno == EDQUOT)) {
        fail();
    }
    if (descriptor_ < 0) {
        throw InputError{failure(path_)};
    }
}

OutputFile::~OutputFile() {
    if (descriptor_ >= 0) {
        ::close(descriptor_);
    }
    if (!temporary_.empty()) {
        unlink(temporary_.c_str());
    }
}

void OutputFile::fail() const {
    if (errno == EPIPE) {
        throw ReaderGone{failure(path_)};
    }
    throw OutputError{failure(path_)};
}

void OutputFile::flush(bool is_last) {
    if (codec_) {
        const std::string plain = std::exchange(buffer_, {});
        std::string_view rest = plain;
        for (auto state = Codec::State::Midway;
             state == Codec::State::Midway && (is_last || !rest.empty());) {
            if ((state = codec_->convert(rest, buffer_, is_last)) == Codec::State::Damaged) {
                throw OutputError{printable(path_) + ": cannot be compressed"};
            }
        }
    }
    for (std::string_view rest = buffer_; !rest.empty();) {
        const ssize_t written = ::write(descriptor_, rest.data(), rest.size());
        if (written < 0 && errno != EINTR) {
            fail();
        }
        rest.remove_prefix(written < 0 ? 0 : static_cast<std::size_t>(written));
    }
    buffer_.clear();
}

void OutputFile::close() {
    if (descriptor_ >= 0) {
        flush(true);
        if (::close(std::exchange(descriptor_, -1)) != 0) {
            fail();
        }
    }
}

void OutputFile::commit() {
    close();
    if (!temporary_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0) {
        fail();
    }
    temporary_.clear();
}

void write_file(const std::string& path, std::string_view text) {
    OutputFile file{path};
    file.write(text);
    file.commit();
}

bool is_same_file(const std::string& a, const std::string& b) {
    return !is_written_directly(a) && !is_written_directly(b) && real_path(a) == real_path(b);
}

}  // namespace cbsim
