#pragma once

#include "cbsim/sim/engine/entity.hpp"

#include <cstdint>
#include <utility>

namespace cbsim::engine {

/// A task's standing in a queue. The least comes first.
struct Place {
    Rank rank;
    std::int64_t order = 0;
    Entity* task = nullptr;

    friend bool operator<(const Place& a, const Place& b) {
        return a.rank < b.rank || (a.rank == b.rank && a.order < b.order);
    }
};

/// A pairing heap (Fredman, Sedgewick, Sleator and Tarjan, 1986) of nodes that their tasks own. It
/// allocates nothing, and most queues are so short that it costs a few instructions.
class PlaceHeap {
public:
    struct Node {
        Place place;
        Node* child = nullptr;
        Node* next = nullptr;
        /// The `child` or `next` that points at it.
        Node** link = nullptr;
    };

    /// Null if it is empty.
    [[nodiscard]] Node* first() const { return root_; }

    void add(Node& node) {
        node.child = nullptr;
        root_ = root_ != nullptr ? meld(*root_, node) : &node;
    }

    void remove(Node& node) {
        Node* const heir = node.child != nullptr ? meld_siblings(node.child) : nullptr;
        if (&node == root_) {
            root_ = heir;
            return;
        }
        attach(*node.link, node.next);
        root_ = heir != nullptr ? meld(*root_, *heir) : root_;
    }

private:
    static void attach(Node*& link, Node* node) {
        link = node;
        if (node != nullptr) {
            node->link = &link;
        }
    }

    /// A root's `next` and `link` mean nothing.
    static Node* meld(Node& a, Node& b) {
        const bool is_b_first = b.place < a.place;
        Node& winner = is_b_first ? b : a;
        Node& loser = is_b_first ? a : b;
        attach(loser.next, winner.child);
        attach(winner.child, &loser);
        return &winner;
    }

    // In pairs from the left, and then the pairs from the right.
    static Node* meld_siblings(Node* node) {
        Node* pairs = nullptr;
        while (node != nullptr) {
            Node* const second = node->next;
            Node* const rest = second != nullptr ? second->next : nullptr;
            Node* const pair = second != nullptr ? meld(*node, *second) : node;
            pair->next = std::exchange(pairs, pair);
            node = rest;
        }
        Node* all = pairs;
        for (node = all->next; node != nullptr;) {
            all = meld(*all, *std::exchange(node, node->next));
        }
        return all;
    }

    Node* root_ = nullptr;
};

}  // namespace cbsim::engine
