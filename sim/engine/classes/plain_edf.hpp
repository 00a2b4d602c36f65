#pragma once

#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// Policy `edf`: the job's own deadline, and nothing to stop an overrun.
class PlainEdf : public SchedulingClass {
public:
    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(deadline_); }

    void begin_job(const Job& job) override { deadline_ = job.deadline; }

private:
    Instant deadline_;
};

}  // namespace cbsim
