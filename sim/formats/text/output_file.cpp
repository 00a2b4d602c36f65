#include "cbsim/sim/formats/text/output_file.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace cbsim {
namespace {

std::string failure(const std::string& path) {
    return fmt::format("{}: cannot be written: {}",
                       path == "-" ? "standard output" : printable(path),
                       std::generic_category().message(errno));
}

}  // namespace

OutputFile::OutputFile(std::string path, FileUse use) : path_{std::move(path)}, claim_{path_, use} {
    if (is_standard_output(path_)) {
        descriptor_ = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    } else if (is_stream(path_) || path_.empty()) {
        descriptor_ = open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    } else if (staged_.emplace(link_target(path_)).descriptor() >= 0) {
        // Closing this copy reports a failed write, and the content outlives it.
        descriptor_ = fcntl(staged_->descriptor(), F_DUPFD_CLOEXEC, 0);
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
        claim_.confirm();
        flush(true);
        if (::close(std::exchange(descriptor_, -1)) != 0) {
            fail();
        }
    }
}

void OutputFile::commit() {
    close();
    if (staged_ && !staged_->publish()) {
        fail();
    }
    staged_.reset();
}

void write_file(const std::string& path, std::string_view text) {
    OutputFile file{path};
    file.write(text);
    file.commit();
}

}  // namespace cbsim
