#pragma once

#include "cbsim/sim/engine/cpu.hpp"

#include <cstdint>
#include <utility>

namespace cbsim::engine {

/// A task's standing in a queue. The least comes first.
struct Place {
    Rank rank;
    std::uint64_t order = 0;
    Thread* thread = nullptr;

    friend bool operator<(const Place& a, const Place& b) {
        return a.rank.then(a.order) < b.rank.then(b.order);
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

    PlaceHeap() = default;
    PlaceHeap(const PlaceHeap&) = delete;
    PlaceHeap& operator=(const PlaceHeap&) = delete;
    ~PlaceHeap() = default;

    /// If it is empty, one that has no task, and comes after all that have.
    [[nodiscard]] Node& first() const { return *root_; }
    [[nodiscard]] bool is_empty() const { return root_ == &end_; }

    void add(Node& node) {
        if (node.place < root_->place) [[likely]] {
            root_->next = nullptr;
            root_->link = &node.child;
            node.child = root_;
            root_ = &node;
        } else {
            node.child = nullptr;
            adopt(*root_, node);
        }
    }

    void remove_first() {
        Node* const child = root_->child;
        root_ = child->next == nullptr ? child : meld_siblings(child);
    }

    void remove(Node& node) {
        if (&node == root_) {
            remove_first();
            return;
        }
        attach(*node.link, node.next);
        if (node.child != nullptr) {
            adopt(*root_, *meld_siblings(node.child));
        }
    }

private:
    static void attach(Node*& link, Node* node) {
        link = node;
        if (node != nullptr) {
            node->link = &link;
        }
    }

    static void adopt(Node& parent, Node& child) {
        attach(child.next, parent.child);
        attach(parent.child, &child);
    }

    /// A root's `next` and `link` mean nothing.
    static Node* meld(Node& a, Node& b) {
        const bool is_b_first = b.place < a.place;
        Node& winner = is_b_first ? b : a;
        adopt(winner, is_b_first ? a : b);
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

    Node end_{{Rank::none(), UINT64_MAX}};
    Node* root_ = &end_;
};

}  // namespace cbsim::engine
