#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/engine/rank.hpp"
#include "cbsim/sim/engine/tournament.hpp"

namespace cbsim {

/// A CPU's position within its domain.
enum class Seat : std::uint32_t {};

/// A rank, and what breaks ties between equal ranks. The less, the stronger.
struct Claim {
    Rank rank = Rank::none();
    std::uint64_t tie_break = 0;

    /// Word by word: one wide load of two fresh stores would stall the CPU.
    [[gnu::always_inline]] constexpr void assign(const Claim& other) {
        rank = other.rank;
        tie_break = other.tie_break;
    }

    friend constexpr bool operator<(const Claim& a, const Claim& b) {
        __extension__ using Both = unsigned __int128;
        return (Both{a.rank.key()} << 64U | a.tie_break) <
               (Both{b.rank.key()} << 64U | b.tie_break);
    }
};

// Masks, because compilers turn a conditional here into a branch that is a coin toss.
constexpr Claim either_claim(bool take_second, Claim first, Claim second) {
    const std::uint64_t mask = take_second ? ~std::uint64_t{0} : 0;
    return {Rank::from_key(first.rank.key() ^ ((first.rank.key() ^ second.rank.key()) & mask)),
            first.tie_break ^ ((first.tie_break ^ second.tie_break) & mask)};
}
constexpr Claim stronger(Claim a, Claim b) { return either_claim(b < a, a, b); }
constexpr Claim weaker(Claim a, Claim b) { return either_claim(a < b, a, b); }

/// The tasks of a domain that could run and do not. A claim's tie-break is its task's position
/// within the domain. Most newcomers are the strongest so far, as a preempted task is: those go
/// on a stack, in O(1).
class WaitingTasks {
public:
    explicit WaitingTasks(std::size_t tasks)
        : stack_(tasks + 1), top_{stack_.data()}, rest_{tasks, Claim{}} {}

    /// Its rank is Rank::none() if no task waits.
    [[nodiscard]] const Claim& first() const { return first_; }

    [[gnu::always_inline]] void add(Claim claim) {
        if (claim < first_) {
            (++top_)->assign(first_);
            first_ = claim;
        } else {
            rest_.set(claim.tie_break, claim);
        }
    }

    [[gnu::always_inline]] void remove_first() {
        if (rest_.best() < *top_) {
            first_.assign(rest_.best());
            rest_.set(first_.tie_break, Claim{});
        } else {
            first_.assign(*top_--);
        }
    }

    /// O(log n) over time, since a claim leaves the stack only once.
    [[gnu::noinline]] void remove(std::size_t position) {
        if (position != first_.tie_break) {
            for (; top_->rank != Rank::none(); --top_) {
                rest_.set(top_->tie_break, *top_);
            }
            rest_.set(position, Claim{});
        } else {
            remove_first();
        }
    }

private:
    Claim first_;
    /// The strongest is on top. While any task waits, an empty claim lies at the bottom.
    std::vector<Claim> stack_;
    Claim* top_;
    Tournament<Claim, stronger> rest_;
};

/// Which seat of a domain is the easiest to take: the lowest idle one, or else that of the
/// weakest running task, and of equals the last in the file.
class Seats {
public:
    explicit Seats(std::size_t seats) : by_weakness_{seats, Claim{Rank{}, 0}} {
        for (std::size_t seat = 0; seat < seats; ++seat) {
            clear(id_at<Seat>(seat));
        }
    }

    /// Rank::none() if a seat is idle.
    [[nodiscard]] Rank weakest_rank() const { return by_weakness_.best().rank; }
    [[nodiscard]] Seat weakest_seat() const {
        return id_at<Seat>(~by_weakness_.best().tie_break % kMaxCpus);
    }

    void set(Seat seat, Claim claim) {
        by_weakness_.set(index_of(seat), {claim.rank, claim.tie_break * kMaxCpus +
                                                          (kMaxCpus - 1 - index_of(seat))});
    }
    void clear(Seat seat) { set(seat, Claim{}); }

private:
    static_assert(std::has_single_bit(kMaxCpus));

    Tournament<Claim, weaker> by_weakness_;
};

}  // namespace cbsim
