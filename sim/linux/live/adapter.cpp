#include "cbsim/sim/linux/live/adapter.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"

#include <algorithm>
#include <cerrno>
#include <utility>

namespace cbsim::real {

Adapter::Adapter(Tid thread, const Reservation& reservation, Duration job_period)
    : thread_{thread},
      probe_{thread},
      journal_{Journal::can_keep_files()
                   ? Journal{"thread-" + std::to_string(static_cast<int>(thread))}
                   : Journal{}},
      reservation_{reservation},
      job_period_{job_period},
      controller_{reservation, job_period} {
    journal_.apply({std::nullopt, policy_as_it_is(thread)});
    const Duration first = std::exchange(reservation_.runtime, reservation.adaptive->min);
    if (const int error = set_runtime(reservation_.runtime); error != 0) {
        const std::string name = "thread " + std::to_string(static_cast<int>(thread));
        throw Refusal{"Linux refuses " + name + " with " +
                      explain_refusal(error, {{.reservation = reservation_},
                                              online_cpus(),
                                              {{name, bandwidth_of(reservation_)}}})};
    }
    approach(first);
}

int Adapter::set_runtime(Duration runtime) {
    Reservation changed = reservation_;
    changed.runtime = runtime;
    const int error = set_scheduling(thread_, {.reservation = changed});
    reservation_ = error == 0 ? changed : reservation_;
    return error;
}

// If the kernel refuses an increase, it bisects for what is left.
int Adapter::approach(Duration requested) {
    constexpr int kBisections = 6;
    const int error = set_runtime(requested);
    Duration refused = requested;
    for (int tried = 0; error == EBUSY && tried < kBisections; ++tried) {
        const Duration middle = (reservation_.runtime + refused) / 2;
        refused = set_runtime(middle) == 0 ? refused : middle;
    }
    return error;
}

// A job ends when the thread is found asleep, most of a period after the last one ended. A thread
// that has not slept for two periods is behind.
bool Adapter::run(const std::function<bool()>& keep_going,
                  const std::function<void(const RuntimeChange&)>& log) {
    const Duration started = read_clock(CLOCK_MONOTONIC);
    Duration last_requested = reservation_.runtime;
    for (auto last = probe_.sample(); last;
         sleep_for(std::clamp(job_period_ / 16, 200_us, 50_ms))) {
        const auto now = probe_.sample();
        if (!now || !keep_going()) {
            return !now;
        }
        const Duration elapsed = now->at - last->at;
        const Duration used = now->cpu_time - last->cpu_time;
        const bool is_behind = !now->asleep && elapsed >= job_period_ * 2;
        if (used == 0_ns && now->asleep) {
            last->at = std::max(last->at, now->at - job_period_);
        } else if (is_behind || (now->asleep && elapsed >= job_period_ / 2)) {
            const Duration demand =
                used / std::max<std::int64_t>((elapsed + job_period_ / 8) / job_period_, 1);
            const Duration requested = controller_.request(demand, is_behind ? job_period_ : 0_ns);
            const Duration before = reservation_.runtime;
            // A change of under 2% is not worth a line of log.
            if (requested > last_requested + last_requested / 50 ||
                requested < before - before / 50 || before < last_requested) {
                const bool asks_anew = std::exchange(last_requested, requested) != requested;
                approach(requested);
                if (reservation_.runtime != before || asks_anew) {
                    log({now->at - started, demand, requested, reservation_.runtime});
                }
            }
            last = now;
        }
    }
    return true;
}

}  // namespace cbsim::real
