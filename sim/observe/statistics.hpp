#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/tally.hpp"

namespace cbsim {

/// Folds any run's events into a Summary.
class Statistics final : public EventSink {
public:
    /// `setup` must outlive it.
    explicit Statistics(const Setup& setup)
        : setup_{setup}, tallies_(setup.tasks.size()), cpu_busy_(setup.platform.cpus) {}

    void record(const Event& event) override;

    /// Call after the End event.
    [[nodiscard]] Summary summary();

private:
    const Setup& setup_;
    std::vector<Tally> tallies_;
    std::vector<Duration> cpu_busy_;
    Instant last_at_;
    bool is_interrupted_ = false;
};

}  // namespace cbsim
