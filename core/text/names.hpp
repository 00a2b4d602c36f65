#pragma once

// How each enumeration is spelled in files, flags and output, in the order of its enumerators.

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/text/text.hpp"

#include <array>
#include <string_view>

namespace cbsim {

template <class... Text>
constexpr auto words(const Text&... text) {
    return std::array{std::string_view{text}...};
}

constexpr auto spellings(StepKind /*tag*/) {
    return words("run", "sleep", "yield", "spin", "timer", "lock", "unlock", "post", "wait",
                 "await", "signal", "broadcast", "barrier");
}
constexpr auto spellings(ResourceKind /*tag*/) {
    return words("lock", "semaphore", "condition", "barrier");
}
constexpr auto spellings(Protocol /*tag*/) { return words("none", "inherit", "ceiling", "bwi"); }
constexpr auto spellings(Mode /*tag*/) { return words("global", "partitioned", "clustered"); }
constexpr auto spellings(Fit /*tag*/) { return words("worst-fit", "first-fit", "best-fit"); }
constexpr auto spellings(Rules /*tag*/) { return words("textbook", "linux"); }
constexpr auto spellings(Dispatch /*tag*/) { return words("ideal", "linux"); }
constexpr auto spellings(Reclaiming /*tag*/) {
    return words("linux-6.18", "linux-6.12", "linux-6.1");
}
constexpr auto spellings(AdmissionAction /*tag*/) { return words("warn", "reject", "off"); }
constexpr auto spellings(LateJobs /*tag*/) { return words("run", "drop"); }
constexpr auto spellings(Protection /*tag*/) {
    return words("none", "throttling", "fair-server", "both");
}
constexpr auto spellings(Metric /*tag*/) {
    return words("misses", "miss_ratio", "throttles", "preemptions", "migrations", "mean_response",
                 "p99_response", "max_response", "max_tardiness", "mean_latency", "p99_latency",
                 "max_latency", "overflows");
}
constexpr auto spellings(EventKind /*tag*/) {
    return words("release", "finish", "drop", "unfinished", "wake", "block", "run", "stop",
                 "throttle", "replenish", "postpone", "yield", "requeue", "activity", "boost",
                 "unboost", "end", "resize", "migrate", "acquire", "give", "await", "rouse",
                 "inherit", "restore", "deadlock", "deliver", "overflow", "borrow", "repay",
                 "waking", "interrupt", "resume");
}
constexpr auto spellings(Detail /*tag*/) {
    return words("none", "idle", "sleep", "reset", "keep", "shrink", "defer", "throttled",
                 "preempted", "blocked", "ended", "interrupted", "contending", "non-contending",
                 "inactive", "wake-up", "push", "pull", "awaiting");
}

template <class Enum>
inline constexpr auto kSpellings = spellings(Enum{});

template <class Enum>
constexpr std::string_view name_of(Enum value) {
    return kSpellings<Enum>[index_of(value)];
}

/// Ignores letter case. Throws an InputError that offers the nearest spelling.
template <class Enum>
Enum parse_name(std::string_view text) {
    const std::string typed = lower_case(trimmed(text));
    for (std::size_t i = 0; i < kSpellings<Enum>.size(); ++i) {
        if (kSpellings<Enum>[i] == typed) {
            return id_at<Enum>(i);
        }
    }
    throw InputError{in_quotes(text) + " is not known; " + suggestion(text, kSpellings<Enum>)};
}

// Policies are spelled by their descriptors, as a program can register more.

constexpr std::string_view name_of(Policy policy) { return descriptor_of(policy).name; }

/// Also offers `aliases`, which the caller knows, as spellings.
Policy parse_policy(std::string_view text, std::span<const std::string_view> aliases = {});

template <>
inline Policy parse_name<Policy>(std::string_view text) {
    return parse_policy(text);
}

}  // namespace cbsim
