#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace cbsim {

/// Ordered by key, then by id, so that no two entries tie.
struct Entry {
    std::uint64_t key = std::numeric_limits<std::uint64_t>::max();
    std::uint64_t id = std::numeric_limits<std::uint64_t>::max();

    [[nodiscard]] constexpr bool is_empty() const { return id == Entry{}.id; }

    /// The same entry in the opposite order. Applied twice, it is the entry again.
    [[nodiscard]] constexpr Entry reversed() const { return {kTop - key, kTop - id}; }

    friend constexpr bool operator<(const Entry& a, const Entry& b) {
        __extension__ using Both = unsigned __int128;
        return (Both{a.key} << 64U | a.id) < (Both{b.key} << 64U | b.id);
    }

private:
    static constexpr std::uint64_t kTop = std::numeric_limits<std::uint64_t>::max() - 1;
};

/// A fixed number of slots, each empty or holding an entry, and the least entry among them.
/// Setting a slot costs O(log n), with no allocation and no branch that depends on the data.
class Tournament {
public:
    explicit Tournament(std::size_t slots) : leaves_{std::bit_ceil(slots)}, nodes_(2 * leaves_) {}

    [[nodiscard]] const Entry& least() const { return nodes_[1]; }

    void set(std::size_t slot, Entry entry) {
        Entry* nodes = nodes_.data();
        for (std::size_t node = leaves_ + slot; node > 1; node /= 2) {
            nodes[node] = entry;
            const Entry rival = nodes[node ^ 1U];
            // Masks, because compilers turn a conditional here into a branch that is a coin toss.
            const std::uint64_t take = rival < entry ? ~std::uint64_t{0} : 0;
            entry.key ^= (entry.key ^ rival.key) & take;
            entry.id ^= (entry.id ^ rival.id) & take;
        }
        nodes[1] = entry;
    }

    void clear(std::size_t slot) { set(slot, Entry{}); }

private:
    std::size_t leaves_;
    std::vector<Entry> nodes_;
};

}  // namespace cbsim
