#include "cbsim/sim/formats/text/output_file.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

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
        destination_ = open_standard_output();
    } else if (is_stream(path_) || path_.empty()) {
        destination_ = open_to_append(path_);
    } else {
        destination_ = open_replacement(link_target(path_));
    }
    if (!destination_ && (errno == ENOSPC || errno == EDQUOT)) {
        fail();
    }
    if (!destination_) {
        throw InputError{failure(path_)};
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
    if (!buffer_.empty() && !destination_->write(buffer_)) {
        fail();
    }
    buffer_.clear();
}

void OutputFile::close() {
    if (!is_closed_) {
        claim_.confirm();
        flush(true);
        is_closed_ = true;
        if (!destination_->close()) {
            fail();
        }
    }
}

void OutputFile::commit() {
    close();
    if (destination_ && !destination_->publish()) {
        fail();
    }
    destination_.reset();
}

void write_file(const std::string& path, std::string_view text) {
    OutputFile file{path};
    file.write(text);
    file.commit();
}

}  // namespace cbsim
