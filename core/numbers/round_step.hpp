#pragma once

#include "cbsim/core/model/time.hpp"

#include <initializer_list>

namespace cbsim {

/// The least of 1, 2 or 5 times a power of ten that is not below `duration`.
constexpr Duration round_step(Duration duration) {
    for (Duration power = 1_ns;; power = power * 10) {
        for (const std::int64_t factor : {1, 2, 5}) {
            if (power * factor >= duration) {
                return power * factor;
            }
        }
    }
}

}  // namespace cbsim
