#pragma once

#include "cbsim/core/model/distribution.hpp"

#include <cstdint>
#include <limits>
#include <string_view>

namespace cbsim {

/// SplitMix64 (Steele, Lea and Flood, 2014). Its state is one word, so every task can own several.
class RandomStream {
public:
    using result_type = std::uint64_t;

    enum class Purpose : std::uint8_t { Releases, Steps, WakeUps, Interrupts };

    /// Depends on nothing but its arguments, so other tasks cannot disturb it.
    RandomStream(std::uint64_t seed, std::string_view task_name, Purpose purpose);

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

    result_type operator()() {
        std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15;
        mixed = (mixed ^ (mixed >> 30U)) * 0xBF58476D1CE4E5B9;
        mixed = (mixed ^ (mixed >> 27U)) * 0x94D049BB133111EB;
        return mixed ^ (mixed >> 31U);
    }

private:
    std::uint64_t state_;
};

/// What a distribution remembers between draws: a Markov state, or a position in a Replay.
struct DrawMemory {
    std::size_t position = 0;
};

/// Uniform on [0, 1).
double draw_fraction(RandomStream& random);

/// Between 0 and kLongestDuration.
Duration draw(const Distribution& distribution, RandomStream& random, DrawMemory& memory);

}  // namespace cbsim
