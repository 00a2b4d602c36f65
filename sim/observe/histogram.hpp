#pragma once

#include "cbsim/sim/observe/summary.hpp"

#include <array>
#include <bit>
#include <memory>

namespace cbsim {

/// Counts durations in 64 bins to each power of two. A power's bins are allocated when first
/// used, so its size depends on the spread of the values and not on their number.
class Histogram {
public:
    void add(Duration value) {
        // Offset by one page's worth, so that the smallest values need no case of their own.
        const std::uint64_t ns = static_cast<std::uint64_t>(value.ns()) + kBinsPerPage;
        const unsigned page = static_cast<unsigned>(std::countl_zero(ns) ^ 63) - kBinBits;
        if (!pages_[page]) [[unlikely]] {
            allocate(page);
        }
        HistogramBin& bin = (*pages_[page])[(ns >> page) % kBinsPerPage];
        ++bin.jobs;
        if (bin.longest < value) [[unlikely]] {
            bin.longest = value;
        }
    }

    [[nodiscard]] std::vector<HistogramBin> bins() const;

private:
    static constexpr unsigned kBinBits = 6;
    static constexpr std::size_t kBinsPerPage = std::size_t{1} << kBinBits;
    using Page = std::array<HistogramBin, kBinsPerPage>;

    void allocate(unsigned page);

    std::array<std::unique_ptr<Page>, 64 - kBinBits> pages_;
};

/// The least bin at or below which `percent` of the values lie. `bins` is not empty.
Duration percentile(const std::vector<HistogramBin>& bins, unsigned percent);

}  // namespace cbsim
