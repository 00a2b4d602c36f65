#pragma once

#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// Policy `edf`: the job's own deadline, and nothing to stop an overrun.
class PlainEdf : public SchedulingClass {
public:
    explicit PlainEdf(RtThrottle* rt_throttles) : SchedulingClass{rt_throttles} {}

    void begin_job(const Job& job) { set_rank(Rank::by_deadline(job.deadline)); }
};

}  // namespace cbsim
