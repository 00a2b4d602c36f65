#pragma once

// The one place where users' files are read and decoded. The path "-" is standard input.

#include "cbsim/sim/formats/text/compression.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"

#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

inline constexpr std::size_t kMaxFileBytes = std::size_t{128} << 20U;

/// UTF-8, with no byte-order mark and "\n" between lines.
struct Text {
    /// The file's name, fit for messages.
    std::string name;
    std::string content;
    /// That its encoding was guessed.
    std::vector<std::string> warnings{};
};

/// Knows UTF-8, UTF-16 and UTF-32, and an encoding that XML declares. Anything else is decoded
/// from `legacy_encoding`, or if that is empty, from Windows-1252.
Text decode_text(std::string name, std::string bytes, const std::string& legacy_encoding = {});
Text read_text(const std::string& path, const std::string& legacy_encoding = {});

/// Takes the first line off `text`.
std::string_view take_line(std::string_view& text);

struct CloseFile {
    void operator()(std::FILE* file) const;
};

/// A file of any length, a line at a time. It may be compressed.
class LineReader {
public:
    explicit LineReader(const std::string& path, FileUse use = FileUse::Plain);

    /// So many bytes after a line may be read.
    static constexpr std::size_t kReadableBeyond = 64;

    /// Before the first `next`, the start of the file: all of a short one, or some tens of
    /// kilobytes.
    [[nodiscard]] std::string_view unread() const {
        return std::string_view{buffer_}.substr(start_);
    }
    /// Valid until the next call. Empty at the end of the file.
    std::optional<std::string_view> next();

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] bool is_compressed() const { return codec_ != nullptr; }
    [[nodiscard]] std::size_t line() const { return line_; }
    /// False for a last line that the file ends in the middle of.
    [[nodiscard]] bool had_line_end() const { return had_line_end_; }

private:
    /// Returns false at the end of the file.
    bool fill();

    std::string name_;
    std::unique_ptr<std::FILE, CloseFile> file_;
    std::unique_ptr<Codec> codec_;
    std::string packed_;
    bool is_whole_ = false;
    std::string buffer_;
    std::size_t start_ = 0;
    std::size_t line_ = 0;
    bool had_line_end_ = true;
};

}  // namespace cbsim
