#pragma once

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/model/time.hpp"

#include <algorithm>
#include <compare>
#include <cstdint>

namespace cbsim::engine {

/// A task's claim to a CPU; the least runs first. Every deadline comes before every priority.
class Rank {
public:
    constexpr Rank() = default;

    static constexpr Rank by_deadline(Instant deadline) {
        return Rank{static_cast<std::uint64_t>(deadline.ns())};
    }

    /// Priority 0 is the background. Within a priority, `ticket` is the order of joining its queue.
    static constexpr Rank by_priority(int priority, std::uint64_t ticket) {
        const std::uint64_t level = kMaxTasks - static_cast<std::uint64_t>(priority);
        return Rank{kFirstPriority | level << kTicketBits | ticket};
    }

    /// After every task's.
    static constexpr Rank none() { return Rank{~std::uint64_t{0}}; }

    /// After every deadline, and before every priority.
    static constexpr Rank above_priorities() { return Rank{kFirstPriority}; }

    [[nodiscard]] constexpr bool is_deadline() const { return key_ < kFirstPriority; }
    [[nodiscard]] constexpr bool is_background() const { return key_ >= by_priority(0, 0).key_; }
    [[nodiscard]] constexpr Instant deadline() const {
        return Instant{Duration{static_cast<std::int64_t>(key_)}};
    }
    /// Its deadline or its priority alone.
    [[nodiscard]] constexpr Rank level() const {
        return is_deadline() ? *this : Rank{key_ >> kTicketBits << kTicketBits};
    }

    static constexpr Rank from_key(std::uint64_t key) { return Rank{key}; }
    [[nodiscard]] constexpr std::uint64_t key() const { return key_; }

    /// With what breaks its ties, as one number, so that comparing two takes no branch.
    [[nodiscard]] constexpr auto then(std::uint64_t tie_break) const {
        __extension__ using Both = unsigned __int128;
        return Both{key_} << 64U | tie_break;
    }

    friend constexpr auto operator<=>(Rank, Rank) = default;

private:
    static constexpr std::uint64_t kFirstPriority = std::uint64_t{1} << 63U;
    // 2^45 tickets last for weeks of computing.
    static constexpr unsigned kTicketBits = 45;
    static_assert(kMaxTasks + 1 < std::uint64_t{1} << (63 - kTicketBits));

    constexpr explicit Rank(std::uint64_t key) : key_{key} {}

    std::uint64_t key_ = 0;
};

}  // namespace cbsim::engine
