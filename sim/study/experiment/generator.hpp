#pragma once

#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

#include <span>

namespace cbsim {

enum class ShareMethod : std::uint8_t { RandFixedSum, UUniFast };
enum class PeriodLaw : std::uint8_t { LogUniform, Harmonic };

/// A kind of random task set. `generator_keys` describes each member.
struct Generator {
    std::size_t tasks = 10;
    double utilization = 0.8;
    double max_task_utilization = 1;
    ShareMethod method = ShareMethod::RandFixedSum;
    PeriodLaw periods = PeriodLaw::LogUniform;
    Duration min_period = 10_ms;
    Duration max_period = 1_s;
    std::optional<Duration> granularity;
    double min_deadline = 1;
    double min_exec = 1;
    double max_exec = 1;
    /// The runtime is C, and both of these more.
    double margin_share = 0;
    Duration margin_time;
};

/// A flag of `generate`, and a key of a study's "generator" and "axes".
struct GeneratorKey {
    std::string_view key;
    const char* placeholder;
    const char* help;
    void (*apply)(Generator&, std::string_view value);
};

std::span<const GeneratorKey> generator_keys();
/// Null if there is none.
const GeneratorKey* find_generator_key(std::string_view key);

/// A later value overrides an earlier one.
Generator make_generator(std::span<const Setting> values);

/// A scenario in the native format. Throws an InputError if there is no such set.
Json generate(const Generator& generator, std::uint64_t seed);

}  // namespace cbsim
