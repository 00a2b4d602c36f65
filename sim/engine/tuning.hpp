#pragma once

// All that the engine tells the compiler. The loop is compiled as one flat function, into which
// everything that it calls is inlined, except where it is wrapped in `out_of_line`.

#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <typeinfo>

namespace cbsim::engine {

/// Runs `work` as a flat function of its own.
template <class Work>
[[gnu::noinline, gnu::flatten]] decltype(auto) out_of_line(Work work) {
    return work();
}

/// Runs `work` as an ordinary call, for what is too rare to be worth the compiler's time.
template <class Work>
[[gnu::noinline]] decltype(auto) rarely(Work work) {
    return work();
}

/// Since nothing derives from this, its virtual functions are called directly, and can be inlined.
template <class Class>
struct Final final : Class {
    explicit Final(Class object) : Class{std::move(object)} {}
};

/// Owns a Base. The commonest kind lies in place.
template <class Base, class Usual>
class Mostly {
public:
    explicit Mostly(Usual usual) : usual_{std::move(usual)} {}
    explicit Mostly(std::unique_ptr<Base> other) : other_{std::move(other)} {}

    [[nodiscard]] bool is_usual() const { return other_ == nullptr; }
    Final<Usual>& usual() { return *usual_; }
    Base& operator*() { return is_usual() ? *usual_ : *other_; }
    const Base* operator->() const { return is_usual() ? &*usual_ : other_.get(); }
    /// `other` takes the object's place, until they are swapped back. Neither object moves.
    void swap(std::unique_ptr<Base>& other) { other_.swap(other); }

private:
    std::unique_ptr<Base> other_;
    std::optional<Final<Usual>> usual_;
};

/// Calls `work` with `object` as the Final of one of `Classes` if it is one, or else as it stands.
template <class... Classes>
void as_exact_type(auto& object, auto work) {
    const auto try_as = [&]<class Exact>(Exact* /*tag*/) {
        const bool is_it = &typeid(object) == &typeid(Exact);
        if (is_it) {
            work(static_cast<Exact&>(object));
        }
        return is_it;
    };
    if (!(try_as(static_cast<Final<Classes>*>(nullptr)) || ...)) {
        work(object);
    }
}

/// A choice that is a coin toss, made without a branch.
template <class Value>
Value either(bool take_second, Value first, Value second) {
    const auto a = std::bit_cast<std::uintptr_t>(first);
    const auto b = std::bit_cast<std::uintptr_t>(second);
    return std::bit_cast<Value>(a ^ ((a ^ b) & -std::uintptr_t{take_second}));
}

inline constexpr std::size_t kCacheLine = 64;
/// About what a core's own caches can keep for the tasks.
inline constexpr std::size_t kCacheBytes = std::size_t{1} << 19U;

[[gnu::always_inline]] inline void prefetch(const void* start, std::size_t bytes) {
    // Else GCC finds that a caller which only prefetches has no effect, and removes the call.
    asm volatile("");
    for (std::size_t offset = 0; offset < bytes; offset += kCacheLine) {
        __builtin_prefetch(static_cast<const std::byte*>(start) + offset);
    }
}

}  // namespace cbsim::engine
