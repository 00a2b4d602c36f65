#pragma once

#include "cbsim/sim/study/experiment/sweep/study.hpp"

#include <functional>

namespace cbsim::sweep {

/// Every `count`th row, from `index`. Dealt in turn, so that shards take about as long.
struct Shard {
    std::uint64_t index = 0;
    std::uint64_t count = 1;

    [[nodiscard]] std::uint64_t row(std::uint64_t position) const {
        return index + position * count;
    }
    [[nodiscard]] std::uint64_t size(std::uint64_t rows) const {
        return (rows + count - 1 - index) / count;
    }
};

/// "K/N", with K from 1.
Shard parse_shard(std::string_view text);

/// Gets the next lines, in order, about 20 times a second and on the calling thread. It returns
/// false to stop.
using LineSink = std::function<bool(const std::vector<std::string>&)>;

/// Runs the shard's rows after the first `done`. Returns their warnings, each kind once.
std::vector<std::string> run_rows(const Study& study, Shard shard, std::uint64_t done,
                                  std::size_t threads, const LineSink& sink);

}  // namespace cbsim::sweep
