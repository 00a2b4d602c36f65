#include "cbsim/sim/study/recording/common_period.hpp"

#include "cbsim/core/numbers/round_step.hpp"
#include "cbsim/sim/study/recording/quantile.hpp"

#include <optional>

namespace cbsim {
namespace {

using Periods = std::vector<Duration>;

Periods multiples_around(Duration measured, Duration step) {
    return {step * (measured / step), step * (measured / step + 1)};
}

// The usual rates of cameras and screens, and NTSC's 1000/1001 of 24, 30 and 60.
Periods frame_periods() {
    Periods periods{1001_ms / 24, 1001_ms / 30, 1001_ms / 60};
    for (const std::int64_t rate : {3, 6, 12, 15, 24, 30, 48, 60, 72, 75, 90, 120, 144, 165, 240}) {
        periods.push_back(1_s / rate);
    }
    return periods;
}

// Buffers of 2^n or 3 * 2^n samples; MP3's has 1152.
Periods audio_periods() {
    constexpr std::int64_t kLargestBuffer = 8192;
    Periods periods;
    for (const std::int64_t rate : {44'100, 48'000}) {
        periods.push_back(1152_s / rate);
        for (std::int64_t samples = 4; samples <= kLargestBuffer; samples *= 2) {
            periods.insert(periods.end(), {1_s * samples / rate, 3_s * samples / rate});
        }
    }
    return periods;
}

Duration floor_to(Duration value, Duration step) { return step * (value / step); }

}  // namespace

Duration common_period(Duration measured, Duration error) {
    // A device's crystal and the kernel's clock differ by up to about 200 parts in a million.
    error = std::min(std::max(error, measured / 5000), measured / 10);
    const Duration highest = measured + std::min(error, measured / 400);
    const Duration grain = measured >= 100_us ? 1_us : 1_ns;
    // A less usual kind of period wins only if the usual one is far off, and it is much nearer.
    std::optional<Duration> best;
    for (const Periods& periods :
         {multiples_around(measured, 1_ms), frame_periods(), audio_periods(),
          multiples_around(measured, 100_us), multiples_around(measured, 10_us)}) {
        Duration nearest =
            std::ranges::min(periods, {}, [&](Duration one) { return distance(one, measured); });
        // Where the measurement cannot tell 30 frames a second from 29.97, the shorter period is
        // safe.
        for (const Duration one : periods) {
            nearest = one < nearest && one >= std::max(measured - error, nearest - nearest / 500)
                          ? one
                          : nearest;
        }
        const bool is_better =
            !best || (distance(*best, measured) > measured / 400 &&
                      distance(nearest, measured) * 3 < distance(*best, measured));
        if (nearest >= measured - error && nearest <= highest && is_better) {
            best = nearest;
        }
    }
    if (best) {
        return floor_to(*best, grain);
    }
    return std::max(floor_to(measured - error, std::max(round_step(measured / 2000), grain)), 1_ns);
}

}  // namespace cbsim
