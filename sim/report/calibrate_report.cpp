#include "cbsim/sim/report/calibrate_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

struct MeasuredQuantity {
    const char* key;
    const char* title;
    const Trimmed* samples;
};

std::vector<MeasuredQuantity> quantities_of(const Calibration& calibration) {
    std::vector<MeasuredQuantity> all{{"latency", "wake-up latency", &calibration.latency}};
    if (const auto& costs = calibration.costs) {
        all.insert(all.end(), {{"charge", "charge for a wake-up", &costs->charge},
                               {"charge_beside_forks", "charge beside a fork loop",
                                &costs->charge_beside_forks},
                               {"interruptions", "interrupt", &costs->interruptions}});
    }
    return all;
}

std::string samples_table(const Calibration& calibration) {
    Table table{{{"", "measured", true},
                 {"", "samples"},
                 {"", "median"},
                 {"", "planned for"},
                 {"", "left out", true}},
                {}};
    for (const auto& [key, title, samples] : quantities_of(calibration)) {
        table.rows.push_back(
            {title, std::to_string(samples->count), brief(samples->median()),
             brief(samples->bound()),
             samples->outliers == 0
                 ? "none"
                 : fmt::format("{}, up to {}", samples->outliers, brief(samples->longest))});
    }
    return render(table);
}

/// As a scenario's "platform" would state them.
Json measured_settings(const Calibration& calibration) {
    Platform platform;
    platform.allowance = calibration.allowance;
    platform.wakeup_latency = calibration.wakeup_latency;
    std::vector<std::string_view> keys{"allowance", "wakeup_latency"};
    if (const auto& costs = calibration.costs) {
        platform.switch_cost = costs->switch_cost;
        platform.wakeup_cost = costs->wakeup_cost;
        platform.migration_cost = costs->migration_cost.value_or(0_ns);
        platform.interrupts = costs->interrupts;
        platform.interrupt_accounting = costs->interrupt_accounting;
        keys.insert(keys.end(), {"switch_cost", "wakeup_cost", "migration_cost", "interrupts",
                                 "interrupt_accounting"});
    }
    const Json all = platform_json(platform);
    Json settings = Json::object();
    for (const std::string_view key : keys) {
        if (const JsonNode* value = all.node().find(key)) {
            settings.set(key, *value);
        }
    }
    return settings;
}

std::string describe_costs(const Calibration::Costs& costs) {
    return fmt::format(
        "A switch costs {}{}. Interrupts take {} of {} CPU, and {}.\n", brief(costs.switch_cost),
        costs.migration_cost ? ", and a migration " + brief(*costs.migration_cost) + " more" : "",
        percent(costs.interrupt_share), costs.migration_cost ? "the busiest" : "the",
        costs.interrupt_accounting ? "no task is charged for them"
                                   : "the interrupted task pays for them");
}

// An outlier within twice the allowance is the tail of the same cause, and not worth an alarm.
std::string describe_stalls(const Calibration& calibration) {
    Duration longest;
    for (const MeasuredQuantity& quantity : quantities_of(calibration)) {
        longest =
            std::max(longest, quantity.samples->outliers > 0 ? quantity.samples->longest : 0_ns);
    }
    return longest > calibration.allowance * 2
               ? fmt::format(
                     "The profile leaves out rare delays of up to {}. A job with less slack than "
                     "that will sometimes be late.\n",
                     brief(longest))
               : "";
}

}  // namespace

std::string profile_text(const Calibration& calibration, const std::vector<Setting>& rules) {
    std::string text = "# Written by cbsim calibrate. " + calibration.method + "\n#\n";
    const std::string table = samples_table(calibration);
    for (const std::string_view line : split(table, "\n")) {
        text += fmt::format("#   {}\n", line);
    }
    for (const std::string& warning : calibration.warnings) {
        text += "# Warning: " + printable(warning) + '\n';
    }
    const Json measured = measured_settings(calibration);
    text += "\n# The kernel's rules.\n";
    for (auto rule = rules.begin(); rule != rules.end(); ++rule) {
        if (measured.node().find(rule->key) == nullptr &&
            std::ranges::count(rule, rules.end(), rule->key, &Setting::key) == 1) {
            text += rule->key + " = " + rule->value + '\n';
        }
    }
    text += "\n# The machine's overheads.\n";
    for (const JsonNode& value : measured.node().children) {
        text += value.key + " = " + (value.children.empty() ? value.text : Json{value}.compact()) +
                '\n';
    }
    return text;
}

std::string calibration_report(const Calibration& calibration,
                               const std::optional<std::string>& path) {
    const auto& costs = calibration.costs;
    std::string text =
        fmt::format("On {} machine, allow each job {} beyond its work, and {} to wake up.\n\n{}\n",
                    costs ? "this" : "that", brief(calibration.allowance),
                    brief(calibration.latency.bound()), indented(samples_table(calibration), 2));
    text += costs ? describe_costs(*costs)
                  : "A histogram shows only latency, so the allowance is no lower than in the "
                    "shipped profiles.\nUse this profile after your kernel's.\n";
    text += describe_stalls(calibration) + calibration.method + '\n';
    if (!path) {
        return text + "Next: add --out board.ini, to keep this as a profile for --config\n";
    }
    return text + fmt::format("Next: cbsim size SCENARIO {}--config {}\n",
                              costs ? "" : "--config linux-VERSION --cpus N ",
                              printable(shell_word(*path)));
}

Json calibration_json(const Calibration& calibration) {
    Json measured = Json::object();
    for (const auto& [key, title, samples] : quantities_of(calibration)) {
        measured.set(key, Json::object({{"samples", samples->count},
                                        {"median_ns", samples->median()},
                                        {"planned_ns", samples->bound()},
                                        {"left_out", samples->outliers},
                                        {"longest_ns", samples->longest}}));
    }
    return Json::object({{"allowance_ns", calibration.allowance},
                         {"method", calibration.method},
                         {"measured", measured},
                         {"settings", measured_settings(calibration)},
                         {"warnings", calibration.warnings}});
}

}  // namespace cbsim
