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

private:
    RandomStream random_;
};

struct Mix {
    /// Periods are 4 to 30 of these. A small grain makes many events coincide.
    Duration grain = 1_ns;
    Rules rules = Rules::Textbook;
    /// Beyond hard CBS: every policy, reclaiming, ticks, overheads, dropping and protection.
    bool everything = false;
    /// Multiplies the most CPUs and tasks.
    std::size_t crowd = 1;
    Dispatch dispatch = Dispatch::Ideal;
    bool masks = false;
    /// Only the policies that Linux has.
    bool as_on_linux = false;
};

/// Up to 4 CPUs and 7 tasks for each `crowd`, in any mode, with overruns, self-suspension and often
/// overload.
Scenario random_scenario(std::uint64_t seed, const Mix& mix);

/// With two locks in any order, so deadlocks too; waits and wake-ups of every kind; and chains.
Scenario interacting_scenario(std::uint64_t seed, const Mix& mix);

/// Mostly fifo tasks that only run, and take up to three locks, of which most have a ceiling.
Scenario ceiling_scenario(std::uint64_t seed, const Mix& mix);

/// Puts some of the steps between a lock and its unlock.
void add_section(Dice& dice, Body& body, std::size_t lock);

/// Sporadic deadline tasks whose work fits their reservations, of total bandwidth at most `load`.
Scenario well_behaved_set(Dice& dice, std::size_t cpus, Bandwidth load);

}  // namespace cbsim::test
