#include "cbsim/sim/study/experiment/generator.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/utilizations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace cbsim {

constexpr auto spellings(ShareMethod /*tag*/) { return words("randfixedsum", "uunifast"); }
constexpr auto spellings(PeriodLaw /*tag*/) { return words("log-uniform", "harmonic"); }

namespace {

using Typed = std::string_view;

double real_between(Typed text, double least, double most) {
    const double value = parse_real(text);
    if (value < least || value > most) {
        throw InputError{fmt::format("{} is out of range; give a value from {} to {}",
                                     in_quotes(text), least, most)};
    }
    return value;
}

constexpr std::array kKeys{
    GeneratorKey{"tasks", "N", "The number of tasks (default: 10)",
                 [](Generator& g, Typed v) { g.tasks = parse_count(v, 1, kMaxTasks); }},
    GeneratorKey{
        "utilization", "U",
        "The total load in CPUs: the sum of each task's work C over its period T (default: 0.8)",
        [](Generator& g, Typed v) { g.utilization = real_between(v, 1e-6, kMaxTasks); }},
    GeneratorKey{"max_task_utilization", "SHARE",
                 "The most load that one task may have (default: 1)",
                 [](Generator& g, Typed v) { g.max_task_utilization = real_between(v, 1e-6, 1); }},
    GeneratorKey{"method", "NAME",
                 "How the load is split among the tasks: randfixedsum (the default) or uunifast",
                 [](Generator& g, Typed v) { g.method = parse_name<ShareMethod>(v); }},
    GeneratorKey{"periods", "LAW",
                 "log-uniform (the default), or harmonic: the shortest period times a power of 2",
                 [](Generator& g, Typed v) { g.periods = parse_name<PeriodLaw>(v); }},
    GeneratorKey{"min_period", "TIME", "The shortest period (default: 10ms)",
                 [](Generator& g, Typed v) { g.min_period = parse_positive_duration(v); }},
    GeneratorKey{"max_period", "TIME", "The longest period (default: 1s)",
                 [](Generator& g, Typed v) { g.max_period = parse_positive_duration(v); }},
    GeneratorKey{"granularity", "TIME", "The step between periods (default: the shortest / 10)",
                 [](Generator& g, Typed v) { g.granularity = parse_positive_duration(v); }},
    GeneratorKey{"min_deadline", "SHARE",
                 "Draw each deadline between C + SHARE * (T - C) and T (default: 1, the period)",
                 [](Generator& g, Typed v) { g.min_deadline = real_between(v, 0, 1); }},
    GeneratorKey{"min_exec", "SHARE", "A job takes at least this share of C (default: 1)",
                 [](Generator& g, Typed v) { g.min_exec = real_between(v, 0, 100); }},
    GeneratorKey{"max_exec", "SHARE",
                 "A job takes at most this share of C; above 1, jobs overrun (default: 1)",
                 [](Generator& g, Typed v) { g.max_exec = real_between(v, 1e-6, 100); }},
    GeneratorKey{"margin", "MORE",
                 "Reserve this share or time more than C, as in 10% or 50us (default: 0)",
                 [](Generator& g, Typed v) {
                     const bool is_time = lower_case(trimmed(v)).ends_with('s');
                     g.margin_time = is_time ? parse_duration(v) : 0_ns;
                     g.margin_share = is_time ? 0 : real_between(v, 0, 100);
                 }},
};

Duration share_of(Duration time, double share) {
    const double ns = std::clamp(real_ns(time) * share, 1.0, real_ns(kLongestDuration));
    return Duration{static_cast<std::int64_t>(ns)};
}

Duration draw_period(const Generator& g, RandomStream& random) {
    if (g.periods == PeriodLaw::Harmonic) {
        const double choices =
            std::floor(std::log2(real_ns(g.max_period) / real_ns(g.min_period))) + 1;
        return share_of(g.min_period, std::exp2(std::floor(draw_fraction(random) * choices)));
    }
    const Duration step = g.granularity.value_or(std::max(g.min_period / 10, 1_ns));
    const Duration drawn = share_of(
        g.min_period,
        std::pow(real_ns(g.max_period + step) / real_ns(g.min_period), draw_fraction(random)));
    return std::clamp(drawn - drawn % step, g.min_period, g.max_period);
}

void check(const Generator& g) {
    if (g.utilization > static_cast<double>(g.tasks) * g.max_task_utilization * (1 + 1e-12)) {
        throw InputError{
            fmt::format("{} with a utilization of at most {} each cannot add up to {}; add tasks, "
                        "or lower the utilization",
                        counted(g.tasks, "task"), g.max_task_utilization, g.utilization)};
    }
    if (g.min_period > g.max_period) {
        throw InputError{fmt::format(
            "the shortest period, {}, exceeds the longest, {}; set both the min and the max period",
            to_string(g.min_period), to_string(g.max_period))};
    }
    if (g.min_exec > g.max_exec) {
        throw InputError{fmt::format("the min exec, {}, exceeds the max exec, {}; set both",
                                     g.min_exec, g.max_exec)};
    }
}

Json task_json(const Generator& g, std::size_t position, double share, RandomStream& random) {
    const Duration period = draw_period(g, random);
    const Duration wcet = std::min(share_of(period, share), period);
    const double kept = g.min_deadline + (1 - g.min_deadline) * draw_fraction(random);
    const Duration deadline =
        kept < 1 ? std::min(wcet + share_of(period - wcet, kept), period) : period;
    const std::vector range{to_string(share_of(wcet, g.min_exec)),
                            to_string(share_of(wcet, g.max_exec))};
    return Json::object(
        {{"name", fmt::format("t{}", position)},
         {"period", to_string(period)},
         {"deadline", to_string(deadline)},
         {"exec", range[0] == range[1] ? Json{range[0]} : Json::object({{"uniform", range}})},
         {"reservation",
          Json::object(
              {{"runtime",
                to_string(std::min(wcet + g.margin_time +
                                       (g.margin_share > 0 ? share_of(wcet, g.margin_share) : 0_ns),
                                   deadline))},
               {"deadline", to_string(deadline)}})}});
}

}  // namespace

std::span<const GeneratorKey> generator_keys() { return kKeys; }

const GeneratorKey* find_generator_key(std::string_view key) {
    const auto* const found = std::ranges::find(kKeys, lower_case(key), &GeneratorKey::key);
    return found != kKeys.end() ? found : nullptr;
}

Generator make_generator(std::span<const Setting> values) {
    Generator generator;
    for (const Setting& value : values) {
        located(value.origin,
                [&] { find_generator_key(value.key)->apply(generator, value.value); });
    }
    return generator;
}

Json generate(const Generator& generator, std::uint64_t seed) {
    check(generator);
    // Two streams, so that periods stay as they are when the utilization changes.
    RandomStream for_shares{seed, "", RandomStream::Purpose::Steps};
    RandomStream for_times{seed, "", RandomStream::Purpose::Releases};
    const auto draw_shares =
        generator.method == ShareMethod::UUniFast ? uunifast_discard : rand_fixed_sum;
    const double cap = generator.max_task_utilization;
    Json tasks = Json::array();
    for (const double share :
         draw_shares(generator.tasks, generator.utilization / cap, for_shares)) {
        tasks.push(task_json(generator, tasks.node().children.size(), share * cap, for_times));
    }
    const auto cpus =
        std::min(static_cast<std::size_t>(std::ceil(generator.utilization)), kMaxCpus);
    Json scenario = Json::object({{"name", fmt::format("set-{}", seed)},
                                  {"duration", to_string(share_of(generator.max_period, 10))},
                                  {"seed", seed},
                                  {"platform", Json::object({{"cpus", cpus}})}});
    scenario.set("tasks", std::move(tasks));
    return scenario;
}

}  // namespace cbsim
