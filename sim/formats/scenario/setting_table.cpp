#include "cbsim/sim/formats/scenario/setting_table.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

constexpr auto spellings(PriorityOrder /*tag*/) {
    return words("given", "rate-monotonic", "deadline-monotonic");
}

namespace {

using Kind = SettingRow::Kind;
using Resolved = ResolvedSettings;

template <auto Member>
SettingRow count_row(std::string_view key, const char* help) {
    return {
        key, Kind::Count, help,
        [](Resolved& s, std::string_view v) { s.platform.*Member = parse_count(v, 1, kMaxCpus); },
        [](const Platform& p) { return Json{p.*Member}; }};
}

template <auto Member>
SettingRow word_row(std::string_view key, const char* help) {
    using Enum = std::remove_cvref_t<decltype(Platform{}.*Member)>;
    return {key, Kind::Word, help,
            [](Resolved& s, std::string_view v) { s.platform.*Member = parse_name<Enum>(v); },
            [](const Platform& p) { return Json{name_of(p.*Member)}; }};
}

template <auto Member, auto Parse = parse_duration>
SettingRow time_row(std::string_view key, const char* help) {
    return {key, Kind::Time, help,
            [](Resolved& s, std::string_view v) { s.platform.*Member = Parse(v, {}); },
            [](const Platform& p) { return Json{to_string(p.*Member)}; }};
}

template <auto Member>
SettingRow share_row(std::string_view key, const char* help) {
    return {key, Kind::Share, help,
            [](Resolved& s, std::string_view v) { s.platform.*Member = parse_share(v); },
            [](const Platform& p) { return Json{(p.*Member).approximate()}; }};
}

void apply_rt_runtime(Resolved& settings, std::string_view value) {
    const std::string word = lower_case(trimmed(value));
    settings.platform.rt_runtime =
        word == "none" || word == "-1" ? std::nullopt : std::optional{parse_duration(value)};
}

void apply_clusters(Resolved& settings, std::string_view value) {
    settings.platform.clusters.clear();
    for (const std::string_view cluster : split(value, " \t;/")) {
        settings.platform.clusters.push_back(parse_cpu_list(cluster));
        if (settings.platform.clusters.size() > kMaxCpus) {
            throw InputError{"there are more clusters than CPUs; put every CPU in exactly one"};
        }
    }
}

Json show_clusters(const Platform& platform) {
    return platform.clusters.empty() ? Json{}
                                     : Json::array_of(platform.clusters, [](const CpuList& cpus) {
                                           return to_string(cpus);
                                       });
}

void read_interrupts(Platform& platform, const Field& list, DistributionReader& distributions) {
    platform.interrupts.clear();
    if (list.is(JsonNode::Type::Array) ? list.node().children.empty()
                                       : lower_case(list.node().text) == "none") {
        return;
    }
    if (!list.is(JsonNode::Type::Array)) {
        list.fail_expecting(
            R"("none", or a list such as [{"name": "timer", "period": "4ms", "exec": "20us"}])");
    }
    for (const Field& item : list.items()) {
        item.allow_keys(words("name", "cpus", "period", "exec"));
        platform.interrupts.push_back(
            {item.required("name").text(),
             if_given(item.find("cpus"), read_cpu_list).value_or(CpuList{}),
             distributions.read_positive(item.required("period")),
             distributions.read_positive(item.required("exec"))});
        item.checked([&] { check_last_interrupt(platform.interrupts); });
    }
}

Json show_interrupts(const Platform& platform) {
    const auto show = [](const Interrupt& interrupt) {
        Json json = Json::object({{"name", interrupt.name}});
        if (!interrupt.cpus.empty()) {
            json.set("cpus", to_string(interrupt.cpus));
        }
        return json.set("period", distribution_json(interrupt.period))
            .set("exec", distribution_json(interrupt.exec));
    };
    return platform.interrupts.empty() ? Json{} : Json::array_of(platform.interrupts, show);
}

/// A value that does not start as a list or an object does is a time or a word, without its quotes.
void apply_json(Resolved& settings, const SettingRow& row, const Setting& setting) {
    const std::string value{trimmed(setting.value)};
    JsonDocument document{.name = "its value"};
    document.root = value.starts_with('{') || value.starts_with('[')
                        ? parse_json(value, document.name)
                        : Json{value}.node();
    DistributionReader distributions{setting.folder, {}};
    row.read(settings.platform, Field{document}, distributions);
    std::ranges::copy(distributions.warnings(), std::back_inserter(settings.warnings));
}

void apply_policy(Resolved& settings, std::string_view value) {
    const std::string word = lower_case(trimmed(value));
    if (word == "rm" || word == "dm") {
        settings.policy = Policy::Fifo;
        settings.priorities =
            word == "rm" ? PriorityOrder::RateMonotonic : PriorityOrder::DeadlineMonotonic;
    } else {
        settings.policy =
            word == "cbs" ? Policy::Deadline : parse_policy(value, words("cbs", "rm", "dm"));
    }
}

std::string clusters_text(const Field& clusters) {
    std::string text;
    for (const Field& cluster : clusters.items()) {
        text += to_string(read_cpu_list(cluster)) + ' ';
    }
    return text;
}

std::string value_text(const Field& field, const SettingRow& row,
                       DistributionReader& distributions) {
    const std::string& written = field.node().text;
    switch (row.kind) {
    case Kind::Json: {
        Platform platform;
        row.read(platform, field, distributions);
        const Json value = row.show(platform);
        if (value.node().type == JsonNode::Type::Null) {
            return "none";
        }
        return value.node().children.empty() ? value.node().text : value.compact();
    }
    case Kind::Switch:
        return field.boolean() ? "true" : "false";
    case Kind::Count:
        return std::to_string(field.count(1, kMaxCpus));
    case Kind::Share:
        static_cast<void>(field.share());
        return written;
    case Kind::CpuLists:
        return clusters_text(field);
    case Kind::TimeOrNone:
        return lower_case(written) == "none" || written == "-1" ? written
                                                                : to_string(field.duration());
    case Kind::Time:
        return to_string(field.duration());
    default:
        return field.text();
    }
}

std::vector<std::string_view> keys(bool of_platform_only) {
    std::vector<std::string_view> all;
    for (const SettingRow& row : setting_rows()) {
        if (row.kind != Kind::Outside || !of_platform_only) {
            all.push_back(row.key);
        }
    }
    return all;
}

}  // namespace

std::span<const SettingRow> setting_rows() {
    static const std::vector<SettingRow> rows{
        count_row<&Platform::cpus>("cpus", "number of CPUs"),
        word_row<&Platform::mode>("mode", "global, partitioned or clustered"),
        word_row<&Platform::partition>("partition", "worst-fit, first-fit or best-fit"),
        count_row<&Platform::cluster_size>("cluster_size", "CPUs in each cluster"),
        {"clusters", Kind::CpuLists, "the clusters' CPUs, as in 0-3/4,5", apply_clusters,
         show_clusters},
        word_row<&Platform::rules>("rules", "textbook or linux"),
        word_row<&Platform::dispatch>("dispatch",
                                      "ideal (one queue) or linux (a queue for each CPU)"),
        word_row<&Platform::reclaiming>(
            "reclaiming", "whose rule for reclaiming: linux-6.18, linux-6.12 or linux-6.1"),
        word_row<&Platform::admission>("admission",
                                       "when too much is reserved: warn, reject or off"),
        {"rt_runtime", Kind::TimeOrNone, "real-time tasks' time in each rt_period, or none",
         apply_rt_runtime,
         [](const Platform& p) { return Json{p.rt_runtime ? to_string(*p.rt_runtime) : "none"}; }},
        time_row<&Platform::rt_period, parse_positive_duration>("rt_period",
                                                                "the period of rt_runtime"),
        share_row<&Platform::kernel_bandwidth>("kernel_bandwidth",
                                               "share of each CPU that the kernel's servers hold"),
        share_row<&Platform::idle_server_bandwidth>(
            "idle_server_bandwidth", "a further share that they hold, and tasks may reclaim"),
        time_row<&Platform::period_min>("period_min", "shortest period that Linux takes"),
        time_row<&Platform::period_max>("period_max", "longest period that Linux takes"),
        time_row<&Platform::tick>("tick", "how often budgets are checked; 0 for at once"),
        time_row<&Platform::spin_tick>("spin_tick",
                                       "if tick is 0: the tick while a task spins for a lock"),
        word_row<&Platform::protection>(
            "protection", "for ordinary tasks: none, throttling, fair-server or both"),
        time_row<&Platform::fair_server_runtime>("fair_server_runtime",
                                                 "the fair server's budget; 0 turns it off"),
        time_row<&Platform::fair_server_period, parse_positive_duration>(
            "fair_server_period", "the fair server's period"),
        time_row<&Platform::rr_slice, parse_positive_duration>("rr_slice",
                                                               "the time slice of rr tasks"),
        time_row<&Platform::other_slice, parse_positive_duration>("other_slice",
                                                                  "the time slice of other tasks"),
        word_row<&Platform::late_jobs>("late_jobs",
                                       "run (they go on) or drop (they end at their deadline)"),
        time_row<&Platform::switch_cost>("switch_cost", "CPU time that a context switch takes"),
        time_row<&Platform::wakeup_cost>("wakeup_cost", "CPU time that a wake-up takes"),
        time_row<&Platform::migration_cost>("migration_cost", "CPU time that a migration takes"),
        {"allowance", Kind::Time, "what a real machine may charge a job beyond its work",
         [](Resolved& s, std::string_view v) { s.platform.allowance = parse_duration(v); },
         [](const Platform& p) {
             return p.allowance > 0_ns ? Json{to_string(p.allowance)} : Json{};
         }},
        {"wakeup_latency", Kind::Json,
         "from a wake-up until the task can run: a time or a distribution", nullptr,
         [](const Platform& p) {
             return has_wakeup_latency(p) ? distribution_json(p.wakeup_latency) : Json{};
         },
         [](Platform& p, const Field& field, DistributionReader& distributions) {
             p.wakeup_latency = lower_case(field.node().text) == "none" ? Distribution{}
                                                                        : distributions.read(field);
         }},
        {"interrupts", Kind::Json, "work above every policy: a JSON list, or none", nullptr,
         show_interrupts, read_interrupts},
        {"interrupt_accounting", Kind::Switch, "true if no task's budget pays for interrupts",
         [](Resolved& s, std::string_view v) { s.platform.interrupt_accounting = parse_switch(v); },
         [](const Platform& p) { return p.interrupt_accounting ? Json{true} : Json{}; }},
        {"priorities", Kind::Word, "given, rate-monotonic or deadline-monotonic",
         [](Resolved& s, std::string_view v) { s.priorities = parse_name<PriorityOrder>(v); },
         nullptr},
        {"policy", Kind::Outside, "for all real-time tasks: cbs, edf, rm, dm or any policy",
         apply_policy, nullptr},
        {"reclaim", Kind::Outside, "for all deadline tasks: true or false",
         [](Resolved& s, std::string_view v) { s.reclaim = parse_switch(v); }, nullptr},
        {"protocol", Kind::Outside, "for all locks: none, inherit, ceiling or bwi",
         [](Resolved& s, std::string_view v) { s.protocol = parse_name<Protocol>(v); }, nullptr},
        {"duration", Kind::Outside, "how long to run",
         [](Resolved& s, std::string_view v) { s.duration = parse_positive_duration(v); }, nullptr},
        {"seed", Kind::Outside, "the seed of all random draws",
         [](Resolved& s, std::string_view v) { s.seed = parse_count(v, 0, UINT64_MAX); }, nullptr},
    };
    return rows;
}

const SettingRow& find_setting(std::string_view key) {
    std::string plain = lower_case(trimmed(key));
    std::ranges::replace(plain, '-', '_');
    const auto rows = setting_rows();
    const auto row = std::ranges::find(rows, plain, &SettingRow::key);
    if (row == rows.end()) {
        throw InputError{
            fmt::format("unknown setting {}; {}", in_quotes(key), suggestion(key, keys(false)))};
    }
    return *row;
}

ResolvedSettings resolve_settings(std::span<const Setting> settings) {
    Resolved resolved;
    bool protection_given = false;
    const auto apply_all = [&] {
        for (const Setting& setting : settings) {
            located(setting.origin.empty() ? printable(setting.key) : setting.origin, [&] {
                const SettingRow& row = find_setting(setting.key);
                if (row.kind == Kind::Json) {
                    apply_json(resolved, row, setting);
                } else {
                    row.apply(resolved, setting.value);
                }
                protection_given = protection_given || row.key == "protection";
            });
        }
    };
    apply_all();
    resolved = {.platform = default_platform(resolved.platform.rules)};
    apply_all();
    Platform& platform = resolved.platform;
    if (!protection_given && platform.rules == Rules::Textbook && platform.rt_runtime) {
        platform.protection = Protection::Throttling;
    }
    return resolved;
}

CpuList read_cpu_list(const Field& field) {
    std::string text;
    if (field.is(JsonNode::Type::String)) {
        text = field.text();
    } else {
        for (const Field& cpu : field.items()) {
            text += fmt::format("{},", cpu.count(0, kMaxCpus - 1));
        }
    }
    return field.checked([&] { return parse_cpu_list(text); });
}

std::vector<Setting> settings_of_release_1_0() {
    return {{"dispatch", "ideal", {}},
            {"reclaiming", "linux-6.18", {}},
            {"idle_server_bandwidth", "0", {}},
            {"spin_tick", "0", {}}};
}

std::vector<Setting> read_platform(const Field& platform, DistributionReader& distributions) {
    platform.allow_keys(keys(true));
    std::vector<Setting> settings;
    for (const Field& member : platform.members()) {
        const SettingRow& row = find_setting(member.node().key);
        settings.push_back(
            {std::string{row.key}, value_text(member, row, distributions), member.place()});
    }
    return settings;
}

Json platform_json(const Platform& platform) {
    Json json = Json::object();
    for (const SettingRow& row : setting_rows()) {
        if (Json value = row.show != nullptr ? row.show(platform) : Json{};
            value.node().type != JsonNode::Type::Null) {
            json.set(row.key, std::move(value));
        }
    }
    return json;
}

}  // namespace cbsim
