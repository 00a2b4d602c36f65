#pragma once

#include "cbsim/core/jobs/random.hpp"
#include "cbsim/core/model/scenario.hpp"

namespace cbsim::test {

class Dice {
public:
    explicit Dice(std::uint64_t seed) : random_{seed, "dice", RandomStream::Purpose::Steps} {}

    std::int64_t between(std::int64_t low, std::int64_t high) {
        return low +
               static_cast<std::int64_t>(random_() % static_cast<std::uint64_t>(high - low + 1));
    }
    std::size_t below(std::size_t count) { return random_() % count; }
    Duration between(Duration low, Duration high) { return Duration{between(low.ns(), high.ns())}; }
    bool one_in(std::size_t count) { return below(count) == 0; }
    template <class Value>
    Value pick(std::initializer_list<Value> values) {
        return values.begin()[below(values.size())];
    }

private:
    RandomStream random_;
};

/// Sporadic deadline tasks whose work fits their reservations, of total bandwidth at most `load`.
Scenario well_behaved_set(Dice& dice, std::size_t cpus, Bandwidth load);

}  // namespace cbsim::test
