#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/engine/rank.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <array>
#include <utility>

namespace cbsim {

/// A CPU's position within its domain.
enum class Seat : std::uint32_t {};
inline constexpr Seat kNoSeat{~0U};

/// The idle CPUs of a domain, as a bitmap with one more word that says which words are not 0.
class IdleSeats {
public:
    explicit IdleSeats(std::size_t seats) : words_((seats + kBits - 1) / kBits) {
        for (std::size_t seat = 0; seat < seats; ++seat) {
            add(id_at<Seat>(seat));
        }
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] bool contains(Seat seat) const {
        return seat != kNoSeat && (words_[index_of(seat) / kBits] & bit(index_of(seat))) != 0;
    }

    [[nodiscard]] Seat lowest() const {
        const auto word = static_cast<std::size_t>(std::countr_zero(words_in_use_));
        return id_at<Seat>(word * kBits + static_cast<std::size_t>(std::countr_zero(words_[word])));
    }

    void add(Seat seat) {
        const std::size_t word = index_of(seat) / kBits;
        words_[word] |= bit(index_of(seat));
        words_in_use_ |= bit(word);
        ++size_;
    }

    void remove(Seat seat) {
        const std::size_t word = index_of(seat) / kBits;
        words_[word] &= ~bit(index_of(seat));
        words_in_use_ &= words_[word] == 0 ? ~bit(word) : ~std::uint64_t{0};
        --size_;
    }

private:
    static constexpr std::size_t kBits = 64;
    static_assert(kMaxCpus <= kBits * kBits);

    static std::uint64_t bit(std::size_t index) { return std::uint64_t{1} << (index % kBits); }

    std::vector<std::uint64_t> words_;
    std::uint64_t words_in_use_ = 0;
    std::size_t size_ = 0;
};

/// The tasks of a domain that could run and do not: best rank first, then file order.
/// The best is held outside the tournament, since often it is the only one.
class WaitingTasks {
public:
    explicit WaitingTasks(std::size_t tasks) : rest_{tasks} {}

    [[nodiscard]] bool empty() const { return first_.is_empty(); }
    [[nodiscard]] const Entry& first() const { return first_; }

    /// An entry's id is the task's position within its domain.
    void add(Entry entry) {
        if (!empty()) {
            const Entry loser = entry < first_ ? std::exchange(first_, entry) : entry;
            rest_.set(loser.id, loser);
        } else {
            first_ = entry;
        }
    }

    void remove(std::size_t id) {
        if (id == first_.id) {
            first_ = rest_.least();
            id = first_.id;
        }
        if (!empty()) {
            rest_.clear(id);
        }
    }

private:
    Entry first_;
    Tournament rest_;
};

/// The tasks of a domain that run: which of them is the first to be preempted.
class RunningTasks {
public:
    explicit RunningTasks(std::size_t seats) : by_weakness_{seats} {}

    [[nodiscard]] bool empty() const { return by_weakness_.least().is_empty(); }
    [[nodiscard]] Entry weakest() const { return by_weakness_.least().reversed(); }

    void set(Seat seat, Entry entry) { by_weakness_.set(index_of(seat), entry.reversed()); }
    void clear(Seat seat) { by_weakness_.clear(index_of(seat)); }

private:
    Tournament by_weakness_;
};

}  // namespace cbsim
