#include "cbsim/sim/formats/text/compression.hpp"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <new>

namespace cbsim {
namespace {

constexpr std::size_t kRoom = std::size_t{1} << 17U;

class Gzip final : public Codec {
public:
    explicit Gzip(bool packs) : packs_{packs} {
        constexpr int kWindowWithGzipHeader = MAX_WBITS + 16;
        if ((packs ? deflateInit2(&stream_, 3, Z_DEFLATED, kWindowWithGzipHeader, 8,
                                  Z_DEFAULT_STRATEGY)
                   : inflateInit2(&stream_, kWindowWithGzipHeader)) != Z_OK) {
            throw std::bad_alloc{};
        }
    }

    Gzip(const Gzip&) = delete;
    Gzip& operator=(const Gzip&) = delete;
    ~Gzip() override { packs_ ? deflateEnd(&stream_) : inflateEnd(&stream_); }

    State convert(std::string_view& input, std::string& output, bool is_last) override {
        const std::string_view taken = input.substr(0, kRoom);
        output.resize(output.size() + kRoom);
        stream_.next_in = reinterpret_cast<const Bytef*>(taken.data());
        stream_.avail_in = static_cast<uInt>(taken.size());
        stream_.next_out = reinterpret_cast<Bytef*>(&output[output.size() - kRoom]);
        stream_.avail_out = kRoom;
        const int result =
            packs_
                ? deflate(&stream_, is_last && taken.size() == input.size() ? Z_FINISH : Z_NO_FLUSH)
                : inflate(&stream_, Z_NO_FLUSH);
        input.remove_prefix(taken.size() - stream_.avail_in);
        output.resize(output.size() - stream_.avail_out);
        if (result == Z_STREAM_END) {
            // A file may be several streams in a row.
            packs_ ? deflateReset(&stream_) : inflateReset(&stream_);
            return State::Whole;
        }
        return result == Z_OK || result == Z_BUF_ERROR ? State::Midway : State::Damaged;
    }

private:
    bool packs_;
    z_stream stream_{};
};

class Zstd final : public Codec {
public:
    explicit Zstd(bool packs)
        : packer_{packs ? ZSTD_createCCtx() : nullptr, ZSTD_freeCCtx},
          unpacker_{packs ? nullptr : ZSTD_createDCtx(), ZSTD_freeDCtx} {
        if (!packer_ && !unpacker_) {
            throw std::bad_alloc{};
        }
    }

    State convert(std::string_view& input, std::string& output, bool is_last) override {
        const std::size_t before = output.size();
        output.resize(before + kRoom);
        ZSTD_inBuffer from{input.data(), input.size(), 0};
        ZSTD_outBuffer to{output.data(), output.size(), before};
        const std::size_t left = packer_
                                     ? ZSTD_compressStream2(packer_.get(), &to, &from,
                                                            is_last ? ZSTD_e_end : ZSTD_e_continue)
                                     : ZSTD_decompressStream(unpacker_.get(), &to, &from);
        input.remove_prefix(from.pos);
        output.resize(to.pos);
        if (ZSTD_isError(left) != 0) {
            return State::Damaged;
        }
        return left == 0 && (is_last || !packer_) ? State::Whole : State::Midway;
    }

private:
    std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> packer_;
    std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> unpacker_;
};

}  // namespace

std::unique_ptr<Codec> compressor_for(std::string_view path) {
    if (path.ends_with(".gz")) {
        return std::make_unique<Gzip>(true);
    }
    return path.ends_with(".zst") ? std::make_unique<Zstd>(true) : nullptr;
}

std::unique_ptr<Codec> decompressor_for(std::string_view start) {
    if (start.starts_with("\x1F\x8B")) {
        return std::make_unique<Gzip>(false);
    }
    return start.starts_with("\x28\xB5\x2F\xFD") ? std::make_unique<Zstd>(false) : nullptr;
}

}  // namespace cbsim
