#pragma once

#include "cbsim/core/model/bandwidth.hpp"

#include <vector>

namespace cbsim {

/// Bandwidth that is handed out exactly: one CPU has room for 1/3 three times, and for no more.
/// Fixed point settles nearly every comparison; exact ratios settle the rest.
class BandwidthPool {
public:
    /// A bandwidth, with its fixed-point value worked out once.
    class Share {
    public:
        explicit Share(Bandwidth exact) : exact_{exact}, rounded_{exact.scaled(kUnit)} {}

    private:
        friend BandwidthPool;
        Bandwidth exact_;
        Wide rounded_;
    };

    void give(const Share& share, std::size_t times);
    /// May leave less than nothing.
    void take(const Share& share, std::size_t times = 1);

    [[nodiscard]] bool has_room_for(const Share& share) const;

    /// False for pools that differ by no more than their rounding, 2^-60 a term.
    [[nodiscard]] bool has_more_than(const BandwidthPool& other) const {
        return rounded_ - other.rounded_ > error() + other.error();
    }

private:
    static constexpr Wide kUnit = Wide{1} << 60U;

    [[nodiscard]] Wide error() const { return static_cast<Wide>(terms_.size()); }

    Wide rounded_ = 0;
    /// What was taken is negative.
    std::vector<Bandwidth> terms_;
};

}  // namespace cbsim
