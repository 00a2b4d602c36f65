#pragma once

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/formats/text/compression.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/file_system.hpp"

#include <string>
#include <string_view>

namespace cbsim {

/// The other end of a pipe was closed, as `head` does. That needs no message.
class ReaderGone : public OutputError {
public:
    using OutputError::OutputError;
};

/// A file that appears whole or not at all, on `commit`. "-" (standard output), pipes and devices
/// are written directly. A name that ends in .gz or .zst is compressed.
class OutputFile {
public:
    /// Throws an InputError if the path cannot be written to, or is another file of the command.
    explicit OutputFile(std::string path, FileUse use = FileUse::Plain);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;

    // These throw an OutputError.

    void write(std::string_view text) {
        buffer_ += text;
        if (buffer_.size() >= kBufferBytes) {
            flush();
        }
    }
    void flush(bool is_last = false);
    /// Writes what is left. Call it on all of a run's files before any `commit`.
    void close();
    void commit();

private:
    static constexpr std::size_t kBufferBytes = std::size_t{1} << 16U;

    [[noreturn]] void fail() const;

    std::string path_;
    OutputClaim claim_;
    /// Null after `commit`.
    std::unique_ptr<Destination> destination_;
    bool is_closed_ = false;
    std::string buffer_;
    std::unique_ptr<Codec> codec_ = compressor_for(path_);
};

void write_file(const std::string& path, std::string_view text);

}  // namespace cbsim
