#include "cbsim/sim/observe/histogram.hpp"

#include <algorithm>

namespace cbsim {

void Histogram::allocate(unsigned page) { pages_[page] = std::make_unique<Page>(); }

std::vector<HistogramBin> Histogram::bins() const {
    std::vector<HistogramBin> used;
    for (const auto& page : pages_) {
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
