#pragma once

// GRUB (Lipari and Baruah, 2000): a reclaiming task pays only for the bandwidth that is in use.
// On a CPU of a domain of M, a task of bandwidth u is charged at the rate
//
//     max(u, busy - inactive(this CPU)) / limit,   at most 1.
//
// Linux (grub_reclaim) takes busy = U / M, where U is all that the domain has admitted. Global EDF
// cannot keep deadlines at the load which that allows, so the textbook's rules take
// busy = (U + (M - 1) max(u)) / M: only what the density test leaves over is handed out.
// On one CPU the two agree. The kernel's own servers count as busy.
//
// Linux 6.1 charges max(u / limit, busy - inactive + 1 - limit) instead. Linux 6.12 keeps
// limit - busy in an unsigned word, and where that wraps round it charges u / limit.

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
    /// On the domain's CPU at this position.
    [[nodiscard]] Parts busy(std::size_t position) const;
    [[nodiscard]] Parts rate(Parts own, Parts busy, Parts inactive) const;
    /// Whether the kernel's sum can wrap round.
    [[nodiscard]] bool wraps() const {
        return reclaiming_ == Reclaiming::Linux612 && busy(0) > limit_;
    }
    [[nodiscard]] Parts denominator() const { return is_linux_ ? unit_ : limit_; }

private:
    bool is_linux_;
    Reclaiming reclaiming_;
    Parts width_;
    Parts unit_;
    Parts limit_;
    /// Linux's 256 / limit, as it rounds it (bw_ratio).
    Parts inverse_limit_ = 0;
    Parts busy_ = 0;
    Parts server_ = 0;
};

/// The domains in which a reclaiming task can take what others have reserved.
std::vector<DomainId> without_isolation(const Setup& setup);

/// By domain. Empty where no task reclaims.
std::vector<std::optional<Scale>> scales_of(const Setup& setup);

}  // namespace cbsim::grub
