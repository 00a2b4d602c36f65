#include "cbsim/sim/formats/text/text_file.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

namespace cbsim {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

std::string display_name(const std::string& path) {
    return path == "-" ? "standard input" : printable(path);
}

[[noreturn]] void fail_to_read(const std::string& name) {
    throw InputError{
        fmt::format("{}: cannot be read: {}", name, std::generic_category().message(errno))};
}

std::unique_ptr<std::FILE, CloseFile> open_file(const std::string& path, FileUse use) {
    note_input(path, use);
    std::unique_ptr<std::FILE, CloseFile> file{path == "-" ? stdin
                                                           : std::fopen(path.c_str(), "rbe")};
    if (!file) {
        fail_to_read(display_name(path));
    }
    return file;
}

constexpr std::size_t kChunk = std::size_t{1} << 16U;

void check_size(const std::string& name, std::size_t size) {
    if (size > kMaxFileBytes - kChunk) {
        throw InputError{
            fmt::format("{}: is too large; the limit is {} MiB", name, kMaxFileBytes >> 20U)};
    }
}

/// Returns false at the end of the file.
bool read_more(std::FILE* file, const std::string& name, std::string& bytes) {
    const std::size_t before = bytes.size();
    check_size(name, before);
    bytes.resize(before + kChunk);
    bytes.resize(before + std::fread(&bytes[before], 1, kChunk, file));
    if (std::ferror(file) != 0) {
        fail_to_read(name);
    }
    return bytes.size() > before;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
    return 1 + static_cast<std::size_t>(std::ranges::count(text.substr(0, offset), '\n'));
}

// Without a mark, UTF-16 shows by the zero bytes of its first ASCII characters.
std::string wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
        return "UTF-32";
    }
    if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
        return "UTF-16";
    }
    if (bytes.size() >= 4 && (bytes[0] == 0) == (bytes[2] == 0) &&
        (bytes[1] == 0) == (bytes[3] == 0) && (bytes[0] == 0) != (bytes[1] == 0)) {
        return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
    }
    return {};
}

std::string declared_encoding(std::string_view bytes) {
    const std::string_view declaration =
        bytes.starts_with("<?xml") ? bytes.substr(0, bytes.find("?>")) : "";
    const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
    if (open == std::string_view::npos) {
        return {};
    }
    const std::string_view rest = declaration.substr(open + 1);
    return std::string{rest.substr(0, rest.find_first_of("\"'"))};
}

std::string convert(const std::string& name, std::string& bytes, const std::string& encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) == -1) {
        throw InputError{fmt::format("{}: the encoding {} is not known; `iconv -l` lists them",
                                     name, in_quotes(encoding))};
    }
    const std::unique_ptr<void, int (*)(iconv_t)> owner{converter, iconv_close};
    std::string text(bytes.size() * 3 + 4, '\0');
    char* from = bytes.data();
    char* to = text.data();
    std::size_t unread = bytes.size();
    std::size_t room = text.size();
    iconv(converter, &from, &unread, &to, &room);
    text.resize(text.size() - room);
    if (unread > 0) {
        throw InputError{fmt::format("{}:{}: is not valid {}; save it as UTF-8", name,
                                     line_at(text, text.size()), printable(encoding))};
    }
    return text;
}

std::string legacy_encoding_of(const std::string& name, std::string_view bytes,
                               const std::string& given, std::vector<std::string>& warnings) {
    const std::size_t offset = first_invalid_byte(bytes);
    if (offset == std::string_view::npos) {
        return {};
    }
    if (std::string stated = given.empty() ? declared_encoding(bytes) : given; !stated.empty()) {
        return stated;
    }
    // Byte B5 is the micro sign in every Windows code page that has one, so it needs no guess.
    if (std::ranges::all_of(bytes, [](char byte) {
            return static_cast<unsigned char>(byte) < 0x80 || byte == '\xB5';
        })) {
        return "ISO-8859-1";
    }
    // Only names can then be wrong: any other word that is misread is an error.
    constexpr std::string_view kNotInWindows1252 = "\x81\x8D\x8F\x90\x9D";
    if (bytes.find_first_of(kNotInWindows1252) == std::string_view::npos) {
        warnings.push_back(
            fmt::format("{}:{}: is not UTF-8, so it is read as Windows-1252; if names look wrong, "
                        "pass --encoding",
                        name, line_at(bytes, offset)));
        return "WINDOWS-1252";
    }
    throw InputError{
        fmt::format("{}:{}: byte 0x{:02X} is not UTF-8; save the file as UTF-8, or name its "
                    "encoding, as in --encoding shift_jis",
                    name, line_at(bytes, offset), static_cast<unsigned char>(bytes[offset]))};
}

void unify_line_ends(std::string& text) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] != '\r') {
            text[kept++] = text[i];
        } else if (const char next = text[i + 1];
                   next != '\n' && (next != '\r' || text[i + 2] != '\n')) {
            text[kept++] = '\n';
        }
    }
    text.resize(kept);
}

}  // namespace

Text decode_text(std::string name, std::string bytes, const std::string& legacy_encoding) {
    std::vector<std::string> warnings;
    std::string encoding = wide_encoding(bytes);
    if (encoding.empty()) {
        if (bytes.find('\0') != std::string::npos) {
            const bool workbook = bytes.starts_with("PK") || bytes.starts_with("\xD0\xCF");
            throw InputError{name + (workbook
                                         ? ": is a workbook or an archive; export the sheet as CSV"
                                         : ": is not a text file")};
        }
        encoding = legacy_encoding_of(name, bytes, legacy_encoding, warnings);
    }
    if (!encoding.empty()) {
        bytes = convert(name, bytes, encoding);
    }
    std::size_t marks = 0;
    while (std::string_view{bytes}.substr(marks).starts_with(kUtf8Mark)) {
        marks += kUtf8Mark.size();
    }
    bytes.erase(0, marks);
    if (bytes.ends_with('\x1A')) {  // DOS's end-of-file mark
        bytes.pop_back();
    }
    unify_line_ends(bytes);
    return {std::move(name), std::move(bytes), std::move(warnings)};
}

Text read_text(const std::string& path, const std::string& legacy_encoding) {
    const auto file = open_file(path, FileUse::Plain);
    const std::string name = display_name(path);
    std::string bytes;
    while (read_more(file.get(), name, bytes)) {
    }
    return decode_text(name, std::move(bytes), legacy_encoding);
}

std::string_view take_line(std::string_view& text) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    return line;
}

void CloseFile::operator()(std::FILE* file) const {
    if (file != stdin) {
        static_cast<void>(std::fclose(file));
    }
}

LineReader::LineReader(const std::string& path, FileUse use)
    : name_{display_name(path)}, file_{open_file(path, use)} {
    read_more(file_.get(), name_, buffer_);
    if ((codec_ = decompressor_for(buffer_))) {
        packed_ = std::exchange(buffer_, {});
        fill();
    }
    const bool old_line_ends =
        buffer_.find('\n') == std::string::npos && buffer_.find('\r') != std::string::npos;
    if (!wide_encoding(buffer_).empty() || old_line_ends) {
        while (fill()) {
        }
        buffer_ = decode_text(name_, std::move(buffer_)).content;
    }
    start_ = buffer_.starts_with(kUtf8Mark) ? kUtf8Mark.size() : 0;
    buffer_.reserve(buffer_.size() + kReadableBeyond);
}

bool LineReader::fill() {
    const std::size_t before = buffer_.size();
    if (!codec_) {
        read_more(file_.get(), name_, buffer_);
    }
    check_size(name_, before);
    while (codec_ && buffer_.size() == before) {
        const bool has_input = !packed_.empty() || read_more(file_.get(), name_, packed_);
        if (!has_input && is_whole_) {
            break;
        }
        std::string_view input = packed_;
        const Codec::State state = codec_->convert(input, buffer_, !has_input);
        packed_.erase(0, packed_.size() - input.size());
        is_whole_ = state == Codec::State::Whole;
        if (state == Codec::State::Damaged ||
            (!has_input && !is_whole_ && buffer_.size() == before)) {
            throw InputError{
                fmt::format("{}:{}: the compressed file is damaged or cut short; write it again",
                            name_, line_ + 1)};
        }
    }
    buffer_.reserve(buffer_.size() + kReadableBeyond);
    return buffer_.size() > before;
}

std::optional<std::string_view> LineReader::next() {
    std::size_t end = buffer_.find('\n', start_);
    while (end == std::string::npos) {
        buffer_.erase(0, start_);
        start_ = 0;
        const std::size_t searched = buffer_.size();
        if (fill()) {
            end = buffer_.find('\n', searched);
        } else if (buffer_.empty()) {
            return std::nullopt;
        } else {
            end = buffer_.size();
            had_line_end_ = false;
        }
    }
    const std::string_view line = std::string_view{buffer_}.substr(start_, end - start_);
    start_ = std::min(end + 1, buffer_.size());
    ++line_;
    return line.substr(0, line.find_last_not_of('\r') + 1);
}

}  // namespace cbsim
