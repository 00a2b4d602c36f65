#include "cbsim/core/jobs/random.hpp"

#include "cbsim/core/numbers/real_ns.hpp"

#include <boost/random/beta_distribution.hpp>
#include <boost/random/exponential_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>
#include <boost/random/uniform_int_distribution.hpp>

#include <algorithm>
#include <cmath>

namespace cbsim {
namespace {

Duration rounded_within(double ns, Duration min, Duration max) {
    return std::clamp(Duration{std::llround(std::clamp(ns, real_ns(min), real_ns(max)))}, min, max);
}

class Drawer {
public:
    Drawer(RandomStream& random, DrawMemory& memory) : random_{random}, memory_{memory} {}

    Duration operator()(Duration fixed) { return fixed; }

    Duration operator()(const Uniform& d) {
        return Duration{
            boost::random::uniform_int_distribution<std::int64_t>{d.min.ns(), d.max.ns()}(random_)};
    }

    // Rejection sampling. In a range narrower than one deviation most normal draws would be
    // rejected, so there it proposes uniformly. Either way a third or more are accepted.
    Duration operator()(const Normal& d) {
        const Duration max = d.max.value_or(kLongestDuration);
        const bool narrow = max - d.min < d.stddev;
        while (true) {
            if (narrow) {
                const Duration value = (*this)(Uniform{d.min, max});
                const double deviations = real_ns(value - d.mean) / real_ns(d.stddev);
                if (draw_fraction(random_) < std::exp(-deviations * deviations / 2)) {
                    return value;
                }
            } else {
                const double value = boost::random::normal_distribution<>{
                    real_ns(d.mean), real_ns(d.stddev)}(random_);
                if (value >= real_ns(d.min) && value <= real_ns(max)) {
                    return rounded_within(value, d.min, max);
                }
            }
        }
    }

    // An exponential has no memory, so its remainder is distributed as the truncated one.
    Duration operator()(const Exponential& d) {
        const Duration max = d.max.value_or(kLongestDuration);
        const double excess =
            boost::random::exponential_distribution<>{}(random_)*real_ns(d.mean - d.min);
        return max == d.min
                   ? max
                   : rounded_within(real_ns(d.min) + std::fmod(excess, real_ns(max - d.min)), d.min,
                                    max);
    }

    Duration operator()(const Beta& d) {
        double share = boost::random::beta_distribution<>{d.alpha, d.beta}(random_);
        if (std::isnan(share)) {  // Tiny shapes underflow to 0/0; their mass is at the two ends.
            share = draw_fraction(random_) < d.alpha / (d.alpha + d.beta) ? 1 : 0;
        }
        return rounded_within(real_ns(d.min) + share * real_ns(d.max - d.min), d.min, d.max);
    }

    Duration operator()(const Pmf& d) { return d.values[d.weights.select(draw_fraction(random_))]; }

    Duration operator()(const Replay& d) {
        const Duration value = (*d.values)[memory_.position];
        memory_.position = (memory_.position + 1) % d.values->size();
        return value;
    }

    Duration operator()(const Markov& d) {
        const Duration value = std::visit(*this, d.states[memory_.position]);
        memory_.position = d.transition[memory_.position].select(draw_fraction(random_));
        return value;
    }

private:
    RandomStream& random_;
    DrawMemory& memory_;
};

}  // namespace

RandomStream::RandomStream(std::uint64_t seed, std::string_view task_name, Purpose purpose)
    : state_{seed} {
    const auto absorb = [this](std::uint64_t word) { state_ = (*this)() ^ word; };
    absorb(static_cast<std::uint64_t>(purpose));
    for (const char byte : task_name) {
        absorb(static_cast<unsigned char>(byte));
    }
    absorb(task_name.size());
}

double draw_fraction(RandomStream& random) { return boost::random::uniform_01<>{}(random); }

Duration draw(const Distribution& distribution, RandomStream& random, DrawMemory& memory) {
    return std::visit(Drawer{random, memory}, distribution);
}

}  // namespace cbsim
