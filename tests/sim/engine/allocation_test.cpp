// A program of its own, because it replaces operator new.

#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/runs.hpp"

#include <cstdlib>

namespace {

std::size_t allocations = 0;

}  // namespace

// NOLINTBEGIN(cppcoreguidelines-no-malloc)
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    ++allocations;
    return std::malloc(size);
}
[[gnu::noinline]] void* operator new(std::size_t size) { return operator new(size, std::nothrow); }
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
    std::free(block);
}
// NOLINTEND(cppcoreguidelines-no-malloc)

namespace cbsim::test {

TEST_CASE("allocations do not grow with the duration, in overload too") {
    std::uint64_t backlog = 0;
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
        CAPTURE(seed);
        // The queue of a resource's waiters allocates.
        Plan plan =
            combined_plan(seed, {.grain = 1_us, .never = {Feature::Locks, Feature::Signals}});
        const auto count_for = [&](Duration duration) {
            plan.setup.duration = plan.scenario.duration = duration;
            const std::size_t before = allocations;
            const Summary summary = simulate(plan);
            const std::size_t made = allocations - before;
            backlog = std::max(backlog, total_of(summary).released - total_of(summary).finished -
                                            total_of(summary).dropped);
            return made;
        };
        // Each power of two that responses reach costs a histogram page, and the summary grows.
        const std::size_t for_wider_responses = 32 * plan.scenario.tasks.size();
        CHECK(count_for(100_ms) <= count_for(1_ms) + for_wider_responses);
    }
    CHECK(backlog > 10'000);
}

}  // namespace cbsim::test
