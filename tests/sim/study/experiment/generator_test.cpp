#include "cbsim/sim/study/experiment/sweep/digest.hpp"
#include "cbsim/sim/study/experiment/utilizations.hpp"
#include "support/catch.hpp"

#include <algorithm>
#include <numeric>

namespace cbsim::test {
namespace {

// Three numbers that sum to 1.5 have the density 1 - |x - 1/2| over 3/4 each.
TEST_CASE("both methods draw uniformly from the vectors with the given sum") {
    constexpr int kDraws = 20'000;
    for (const auto draw_shares : {uunifast_discard, rand_fixed_sum}) {
        RandomStream random{1, "shares", RandomStream::Purpose::Steps};
        std::array<double, 3> below_a_quarter{};
        for (int i = 0; i < kDraws; ++i) {
            const std::vector<double> shares = draw_shares(3, 1.5, random);
            for (std::size_t k = 0; k < shares.size(); ++k) {
                below_a_quarter[k] += shares[k] < 0.25 ? 1.0 / kDraws : 0;
            }
        }
        for (const double share : below_a_quarter) {
            CHECK(share == Near{5.0 / 24, 0.01});
        }
    }
}

TEST_CASE("randfixedsum keeps the sum and the bounds where uunifast gives up") {
    RandomStream random{2, "shares", RandomStream::Purpose::Steps};
    for (const auto& [count, sum] :
         {std::pair{1U, 0.3}, {4U, 2.0}, {4U, 4.0}, {20U, 19.5}, {800U, 0.5}, {800U, 500.0}}) {
        const std::vector<double> shares = rand_fixed_sum(count, sum, random);
        CHECK(std::accumulate(shares.begin(), shares.end(), 0.0) == Near{sum, 1e-9});
        CHECK(std::ranges::min(shares) >= 0);
        CHECK(std::ranges::max(shares) <= 1 + 1e-12);
    }
}

TEST_CASE("confidence intervals are Wilson's and Student's") {
    sweep::Samples samples;
    for (int i = 0; i < 10; ++i) {
        samples.add(i < 8 ? 1 : 0);
    }
    CHECK(*samples.share()->low == Near{0.4902, 1e-4});
    CHECK(*samples.share()->high == Near{0.9433, 1e-4});
    CHECK(*samples.mean()->high == Near{0.8 + 2.2622 * 0.4 / 3, 1e-4});
}

}  // namespace
}  // namespace cbsim::test
