#pragma once

#include "cbsim/sim/observe/summary.hpp"

#include <array>
#include <memory>

namespace cbsim {

/// Counts durations in 64 bins to each power of two. A power's bins are allocated when first
/// used, so its size depends on the spread of the values and not on their number.
class Histogram {
public:
    static constexpr std::size_t kBatchSize = 16;
    /// They come last, and a value touches only a few of them.
    static constexpr std::size_t kBatchBytes = kBatchSize * sizeof(Duration);

    /// Values are binned a batch at a time, so that the bins' cache misses overlap. Most tasks
    /// often take just their least time, and those values are only counted.
    void add(Duration value) {
        const auto is_other = static_cast<std::size_t>(value != least_);
        batch_[batched_] = value;
        ++added_;
        batched_ += is_other;
        if (batched_ == kBatchSize) [[unlikely]] {
            flush();
        }
    }

    /// Those that are not empty, in order.
    [[nodiscard]] std::vector<HistogramBin> bins();
    [[nodiscard]] Wide sum();

private:
    static constexpr unsigned kBinBits = 6;
    static constexpr std::size_t kBinsPerPage = std::size_t{1} << kBinBits;

    using Page = std::array<HistogramBin, kBinsPerPage>;

    struct Bins {
        Wide sum = 0;
        std::array<std::unique_ptr<Page>, 64 - kBinBits> pages;

        void add(Duration value, std::uint64_t count);
    };

    void flush();

    std::size_t batched_ = 0;
    Duration least_ = kLongestDuration;
    /// How many values are not in the bins: those in the batch, and those that equal the least.
    std::uint64_t added_ = 0;
    std::unique_ptr<Bins> bins_ = std::make_unique<Bins>();
    std::array<Duration, kBatchSize> batch_;
};

/// The least bin at or below which `percent` of the values lie. `bins` is not empty.
Duration percentile(const std::vector<HistogramBin>& bins, unsigned percent);

}  // namespace cbsim
