#pragma once

// gzip and zstd, as streams.

#include <memory>
#include <string>
#include <string_view>

namespace cbsim {

class Codec {
public:
    Codec() = default;
    Codec(const Codec&) = delete;
    Codec& operator=(const Codec&) = delete;
    virtual ~Codec() = default;

    enum class State : unsigned char { Midway, Whole, Damaged };

    /// Takes some of `input`, and appends at most 128 kB to `output`. `is_last` says that no more
    /// input follows. Whole is a point at which the stream may end.
    virtual State convert(std::string_view& input, std::string& output, bool is_last) = 0;
};

/// Null unless the name ends in .gz or .zst.
std::unique_ptr<Codec> compressor_for(std::string_view path);

/// Null unless a compressed file starts so.
std::unique_ptr<Codec> decompressor_for(std::string_view start);

}  // namespace cbsim
