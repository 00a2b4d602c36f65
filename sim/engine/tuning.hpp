#pragma once

// What the engine tells the compiler, beside [[likely]] on its branches. The loop is compiled as
// one flat function, into which everything that it calls is inlined, except where it is wrapped in
// `out_of_line`.

#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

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
    Base* operator->() { return &**this; }
    const Base* operator->() const { return is_usual() ? &*usual_ : other_.get(); }

private:
    std::unique_ptr<Base> other_;
    std::optional<Final<Usual>> usual_;
};

/// A choice that is a coin toss, made without a branch.
template <class Value>
Value either(bool take_second, Value first, Value second) {
    using Bits = std::conditional_t<std::is_pointer_v<Value>, std::uintptr_t, std::uint64_t>;
    const auto a = std::bit_cast<Bits>(first);
    const auto b = std::bit_cast<Bits>(second);
    return std::bit_cast<Value>(a ^ ((a ^ b) & -Bits{take_second}));
}

#ifdef NDEBUG
inline constexpr bool kChecksInvariants = false;
#else
inline constexpr bool kChecksInvariants = true;
#endif

inline constexpr std::size_t kCacheLine = 64;
/// About what a core's own caches can keep for the tasks.
inline constexpr std::size_t kCacheBytes = std::size_t{1} << 19U;

/// From `start` up to `spared` bytes before `end`.
[[gnu::always_inline]] inline void prefetch(const void* start, const void* end,
                                            std::size_t spared) {
    // Else GCC finds that a caller which only prefetches has no effect, and removes the call.
    asm volatile("");
    for (const auto* line = static_cast<const std::byte*>(start);
         line + spared < static_cast<const std::byte*>(end); line += kCacheLine) {
        __builtin_prefetch(line);
    }
}

}  // namespace cbsim::engine
