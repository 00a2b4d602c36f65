#include "cbsim/core/rules/bandwidth_pool.hpp"

#include "cbsim/core/numbers/ratio.hpp"

namespace cbsim {

void BandwidthPool::give(const Share& share, std::size_t times) {
    rounded_ += share.rounded_ * static_cast<Wide>(times);
    terms_.insert(terms_.end(), times, share.exact_);
}

void BandwidthPool::take(const Share& share, std::size_t times) {
    give(Share{Bandwidth{0_ns - share.exact_.time(), share.exact_.interval()}}, times);
}

bool BandwidthPool::has_room_for(const Share& share) const {
    const Wide left = rounded_ - share.rounded_;
    if (left > error() + 1 || left < -error() - 1) {
        return left > 0;
    }
    return Ratio{share.exact_} <= Ratio::sum(terms_);
}

}  // namespace cbsim
