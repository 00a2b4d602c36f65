#include "cbsim/sim/observe/histogram.hpp"

#include <algorithm>
#include <bit>
#include <span>
#include <utility>

namespace cbsim {

inline void Histogram::Bins::add(Duration value, std::uint64_t count) {
    // Offset by one page's worth, so that the smallest values need no case of their own.
    const std::uint64_t ns = static_cast<std::uint64_t>(value.ns()) + kBinsPerPage;
    const unsigned page = static_cast<unsigned>(std::countl_zero(ns) ^ 63) - kBinBits;
    if (!pages[page]) [[unlikely]] {
        pages[page] = std::make_unique<Page>();
    }
    HistogramBin& bin = (*pages[page])[(ns >> page) % kBinsPerPage];
    bin.jobs += count;
    bin.longest = std::max(bin.longest, value);
}

void Histogram::flush() {
    static_assert(Wide{kLongestDuration.ns()} * kBatchSize <= UINT64_MAX);
    Bins& bins = *bins_;
    Duration least = least_;
    std::uint64_t sum = 0;
    const std::size_t batched = std::exchange(batched_, 0);
    for (const Duration value : std::span{batch_}.first(batched)) {
        bins.add(value, 1);
        least = std::min(least, value);
        sum += static_cast<std::uint64_t>(value.ns());
    }
    bins.sum += sum;
    added_ -= batched;
    if ((least < least_ || batched < kBatchSize) && added_ > 0) [[unlikely]] {
        bins.sum += Wide{least_.ns()} * added_;
        bins.add(least_, std::exchange(added_, 0));
    }
    least_ = least;
}

Wide Histogram::sum() {
    flush();
    return bins_->sum;
}

std::vector<HistogramBin> Histogram::bins() {
    flush();
    std::vector<HistogramBin> used;
    for (const auto& page : bins_->pages) {
        if (page) {
            std::ranges::copy_if(*page, std::back_inserter(used),
                                 [](const HistogramBin& bin) { return bin.jobs > 0; });
        }
    }
    return used;
}

Duration percentile(const std::vector<HistogramBin>& bins, unsigned percent) {
    Wide total = 0;
    for (const HistogramBin& bin : bins) {
        total += bin.jobs;
    }
    Wide seen = 0;
    for (const HistogramBin& bin : bins) {
        seen += bin.jobs;
        if (seen * 100 >= total * percent) {
            return bin.longest;
        }
    }
    return bins.back().longest;
}

}  // namespace cbsim
