#pragma once

// GRUB (Lipari and Baruah, 2000): a reclaiming task pays only for the bandwidth that is in use.
// On a CPU of a domain of M, a task of bandwidth u is charged at the rate
//
//     max(u, busy - inactive(this CPU)) / limit,   at most 1.
//
// Linux (grub_reclaim) takes busy = U / M, where U is all that the domain has admitted. Global EDF
// cannot keep deadlines at the load which that allows, so the textbook's rules take
// busy = (U + (M - 1) max(u)) / M: only what the density test leaves over is handed out.
// On one CPU the two agree.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"

#include <span>

namespace cbsim::grub {

/// z = d - qP/Q: when the budget left would just match the reserved bandwidth.
Instant zero_lag_time(const ServerState& server, const Reservation& reservation);

/// A bandwidth in the integer unit of one Scale.
using Parts = std::int64_t;

/// One domain's arithmetic. Running for 1 ns costs `rate(...) / denominator()` ns of budget.
class Scale {
public:
    /// `loads` are those of all the domain's tasks that are ordered by deadline.
    Scale(const Platform& platform, std::size_t cpus, std::span<const Bandwidth> loads);

    [[nodiscard]] Parts parts(Bandwidth bandwidth) const;
    [[nodiscard]] Parts rate(Parts own, Parts inactive) const;
    [[nodiscard]] Parts denominator() const { return is_linux_ ? unit_ : limit_; }

private:
    bool is_linux_;
    Parts unit_;
    Parts limit_;
    /// Linux's 256 / limit, as it rounds it (bw_ratio).
    Parts inverse_limit_ = 0;
    Parts busy_ = 0;
};

}  // namespace cbsim::grub
