#include "cbsim/sim/study/experiment/compare.hpp"

#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

namespace cbsim {

std::vector<Variant> parse_axis(std::string_view axis, const std::string& origin) {
    const Setting all = parse_setting(axis, origin);
    const SettingRow row = located(origin, [&] { return find_setting(all.key); });
    const bool value_says_it = row.key == "mode" || row.key == "rules" || row.key == "policy" ||
                               row.key == "partition" || row.key == "priorities" ||
                               row.key == "protection" || row.key == "dispatch";
    std::vector<Variant> variants;
    for (const std::string_view value : split(all.value, ",")) {
        const std::string label =
            value_says_it ? std::string{value} : fmt::format("{}={}", row.key, value);
        variants.push_back(
            {label, {{all.key, std::string{value}, fmt::format("{} {}", origin, row.key)}}});
    }
    return variants;
}

std::vector<Variant> combine(const std::vector<std::vector<Variant>>& axes) {
    constexpr std::size_t kMostVariants = 64;
    std::vector<Variant> all{{}};
    for (const std::vector<Variant>& axis : axes) {
        if (all.size() * axis.size() > kMostVariants) {
            throw InputError{
                fmt::format("--vary: the values make more than {} combinations; give fewer, or use "
                            "`cbsim sweep`",
                            kMostVariants)};
        }
        std::vector<Variant> longer;
        for (const Variant& head : all) {
            for (const Variant& tail : axis) {
                Variant both{head.label + (head.label.empty() ? "" : ", ") + tail.label,
                             head.settings};
                both.settings.insert(both.settings.end(), tail.settings.begin(),
                                     tail.settings.end());
                longer.push_back(std::move(both));
            }
        }
        all = std::move(longer);
    }
    return all;
}

Comparison plan_comparison(const ScenarioFile& file, const std::vector<Setting>& shared,
                           const std::vector<Variant>& variants) {
    Comparison comparison;
    for (const Variant& variant : variants) {
        std::vector<Setting> settings = shared;
        settings.insert(settings.end(), variant.settings.begin(), variant.settings.end());
        Scenario scenario = file.resolve(settings);
        comparison.name = scenario.name;
        Outcome& outcome = comparison.outcomes.emplace_back(Outcome{.label = variant.label});
        try {
            outcome.plan = make_plan(std::move(scenario));
        } catch (const Refusal& refusal) {
            outcome.refusal = refusal.what();
        }
    }
    return comparison;
}

}  // namespace cbsim
