#pragma once

#include "cbsim/sim/engine/cpu.hpp"
#include "cbsim/sim/engine/rank.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <array>
#include <bit>
#include <vector>

namespace cbsim::engine {

/// The less, the stronger. Between equal ranks, the task earlier in the file wins.
struct Claim {
    Rank rank = Rank::none();
    Thread* thread = nullptr;

    /// Word by word: one wide load of two fresh stores would stall the CPU.
    void assign(const Claim& other) {
        rank = other.rank;
        thread = other.thread;
    }

    friend bool operator<(const Claim& a, const Claim& b) {
        return a.rank.then(std::bit_cast<std::uintptr_t>(a.thread)) <
               b.rank.then(std::bit_cast<std::uintptr_t>(b.thread));
    }
};

inline constexpr Claim kStrongestClaim{Rank{}, nullptr};

// Word by word, because compilers turn a choice of structs into a branch, which is a coin toss.
inline Claim either_claim(bool take_second, Claim first, Claim second) {
    return {Rank::from_key(take_second ? second.rank.key() : first.rank.key()),
            take_second ? second.thread : first.thread};
}
inline Claim stronger(Claim a, Claim b) { return either_claim(b < a, a, b); }
inline Claim weaker(Claim a, Claim b) { return either_claim(a < b, a, b); }

/// The tasks of a domain that could run and do not. Most newcomers are among the strongest, as a
/// preempted task is: those go near the top of a sorted stack, in O(1), and the rest in a tree.
class WaitingTasks {
public:
    explicit WaitingTasks(std::size_t tasks)
        : stack_(tasks + kReach + 1), top_{&stack_[kReach]}, rest_{tasks, Claim{}} {}

    /// Its rank is Rank::none() if no task waits.
    [[nodiscard]] const Claim& first() const { return *top_; }

    void add(Claim claim) {
        Claim* below = top_;
        if (*below < claim) [[unlikely]] {
            if (*(below - kReach) < claim) {
                rest_.set(claim.thread->position, claim);
                return;
            }
            do {
                below[1].assign(*below);
            } while (*--below < claim);
        }
        below[1].assign(claim);
        ++top_;
    }

    void remove_first() {
        if (rest_.best() < top_[-1]) [[unlikely]] {
            top_->assign(rest_.best());
            rest_.set(top_->thread->position, Claim{});
        } else {
            --top_;
        }
    }

    /// O(log n) over time, since a claim leaves the stack only once.
    void remove(const Thread& thread) {
        if (&thread != top_->thread) {
            const Claim first = *top_--;
            for (; top_->rank != Rank::none(); --top_) {
                rest_.set(top_->thread->position, *top_);
            }
            rest_.set(thread.position, Claim{});
            *++top_ = first;
        } else {
            remove_first();
        }
    }

private:
    /// How far below the top a claim may be put.
    static constexpr std::size_t kReach = 16;

    /// The strongest of all is on top. Empty claims lie at the bottom, as deep as the reach.
    std::vector<Claim> stack_;
    Claim* top_;
    Tournament<Claim, stronger> rest_;
};

/// Some of a domain's CPUs, by their position in it.
class CpuSet {
public:
    /// It starts with this many.
    explicit CpuSet(std::size_t cpus = 0) {
        for (std::size_t position = 0; position < cpus; ++position) {
            add(position);
        }
    }

    [[nodiscard]] bool any() const { return (words_[0] | later_words_) != 0; }
    /// There must be one.
    [[nodiscard]] std::size_t lowest() const {
        if (words_[0] != 0) [[likely]] {
            return lowest_bit(words_[0]);
        }
        const std::size_t word = lowest_bit(later_words_);
        return word * kWordBits + lowest_bit(words_[word]);
    }

    void add(std::size_t position) {
        if (position < kWordBits) [[likely]] {
            words_[0] |= bit(position);
        } else {
            words_[position / kWordBits] |= bit(position);
            later_words_ |= bit(position / kWordBits);
        }
    }
    /// It must be here.
    void remove(std::size_t position) {
        if (position < kWordBits) [[likely]] {
            words_[0] ^= bit(position);
        } else if ((words_[position / kWordBits] ^= bit(position)) == 0) {
            later_words_ ^= bit(position / kWordBits);
        }
    }

private:
    static constexpr std::size_t kWordBits = 64;
    static_assert(kMaxCpus <= kWordBits * kWordBits);

    static std::uint64_t bit(std::size_t index) { return std::uint64_t{1} << index % kWordBits; }
    static std::size_t lowest_bit(std::uint64_t word) {
        return static_cast<std::size_t>(std::countr_zero(word));
    }

    /// A bit for each word after the first that is not 0.
    std::uint64_t later_words_ = 0;
    std::array<std::uint64_t, kMaxCpus / kWordBits> words_{};
};

}  // namespace cbsim::engine
