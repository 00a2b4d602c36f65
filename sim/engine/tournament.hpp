#pragma once

#include <bit>
#include <cstddef>
#include <vector>

namespace cbsim::engine {

/// A fixed number of slots and the best value among them. Setting a slot costs O(log n), with no
/// allocation and no branch that depends on the values. `Better` picks one of two.
template <class Value, Value (*Better)(Value, Value)>
class Tournament {
public:
    Tournament(std::size_t slots, Value worst)
        : leaves_{std::bit_ceil(slots)}, nodes_(2 * leaves_, worst), best_{worst} {}

    [[nodiscard]] const Value& best() const { return best_; }

    /// The first slot that passes, from this one on and then round. The best must pass, and so must
    /// any value better than one that does.
    [[nodiscard]] std::size_t next_from(std::size_t slot, auto passes) const {
        if (leaves_ <= kFewSlots) {
            unsigned passing = 0;
            for (std::size_t leaf = 2 * leaves_; leaf-- > leaves_;) {
                passing = passing * 2 + (passes(nodes_[leaf]) ? 1 : 0);
            }
            const unsigned twice_round = passing | passing << leaves_;
            return (slot + static_cast<std::size_t>(std::countr_zero(twice_round >> slot))) &
                   (leaves_ - 1);
        }
        std::size_t node = leaves_ + slot;
        while (node > 1 && !passes(nodes_[node])) {
            ++node;
            node >>= std::countr_zero(node);
        }
        while (node < leaves_) {
            node = node * 2 + (passes(nodes_[node * 2]) ? 0 : 1);
        }
        return node - leaves_;
    }

    void set(std::size_t slot, Value value) {
        Value* const nodes = nodes_.data();
        for (std::size_t node = leaves_ + slot; node > 1; node /= 2) {
            nodes[node] = value;
            value = Better(value, nodes[node ^ 1U]);
        }
        best_ = value;
    }

private:
    /// To try so few costs less than one wrong guess at the way through the tree.
    static constexpr std::size_t kFewSlots = 8;

    std::size_t leaves_;
    std::vector<Value> nodes_;
    Value best_;
};

}  // namespace cbsim::engine
