#include "cbsim/sim/formats/trace/trace_header.hpp"

#include "cbsim/core/model/consistency.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/model/policy_registry.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace cbsim {
namespace {

constexpr std::string_view kFormat = "cbsim-trace";
constexpr std::uint64_t kVersion = 1;

Duration read_length(const Field& field) {
    return Duration{static_cast<std::int64_t>(
        field.count(1, static_cast<std::uint64_t>(kLongestDuration.ns())))};
}

Policy read_policy(const Field& task) {
    const Field name = task.required("policy");
    return if_given(task.find("custom_policy"), &Field::boolean).value_or(false)
               ? name.checked([&] { return policy_of_trace(name.text()); })
               : name.choice<Policy>();
}

PlacedTask read_task(const Field& field, const std::vector<CpuList>& domains) {
    PlacedTask task{
        .name = field.required("name").text(),
        .scheduling = {.policy = read_policy(field)},
        .domain = id_at<DomainId>(field.required("domain").count(0, domains.size() - 1)),
        .period = if_given(field.find("period_ns"), read_length),
        .deadline = if_given(field.find("deadline_ns"), read_length),
        .self_paced = if_given(field.find("self_paced"), &Field::boolean).value_or(false)};
    if (const auto cpus = field.find("cpus")) {
        task.cpus = read_cpu_list(*cpus);
        if (!std::ranges::includes(domains[index_of(task.domain)], task.cpus)) {
            cpus->fail("are not all in the task's domain");
        }
    }
    for (const Field& source :
         if_given(field.find("after"), &Field::items).value_or(std::vector<Field>{})) {
        task.after.push_back(source.text());
    }
    if (has_priority(task.scheduling.policy)) {
        task.scheduling.priority = static_cast<int>(field.required("priority").count(1, kMaxTasks));
    }
    if (has_server(task.scheduling.policy)) {
        const Field stated = field.required("reservation");
        const Reservation reservation{
            read_length(stated.required("runtime_ns")), read_length(stated.required("period_ns")),
            read_length(stated.required("deadline_ns")), stated.required("reclaim").boolean()};
        task.scheduling.reservation = reservation;
        task.scheduling.reservation->adaptive =
            if_given(stated.find("adaptive"), [](const Field& adaptive) {
                return Adaptation{read_length(adaptive.required("min_ns")),
                                  read_length(adaptive.required("max_ns")),
                                  adaptive.required("window").count(1, kMaxWindow),
                                  adaptive.required("margin").share()};
            });
        task.load = bandwidth_of(reservation);
    } else {
        const Field demand = field.required("demand");
        task.load = {read_length(demand.required("exec_ns")),
                     read_length(demand.required("interval_ns"))};
    }
    return task;
}

Resource read_resource(const Field& field) {
    const auto count = [&](const char* key) {
        return field.find(key) ? field.required(key).count(0, kMaxTasks) : 0;
    };
    return {field.required("name").text(), field.required("kind").choice<ResourceKind>(),
            if_given(field.find("protocol"), &Field::choice<Protocol>).value_or(Protocol::None),
            static_cast<int>(count("ceiling")), count("users")};
}

Json resource_json(const Resource& resource) {
    Json json = Json::object(
        {{"name", resource.name}, {"kind", name_of(resource.kind)}, {"users", resource.users}});
    if (resource.kind == ResourceKind::Lock) {
        json.set("protocol", name_of(resource.protocol));
    }
    return resource.ceiling > 0 ? json.set("ceiling", resource.ceiling) : json;
}

using Values = std::map<std::string, std::string>;

void flatten(const JsonNode& node, const std::string& path, Values& values) {
    if (node.type != JsonNode::Type::Object) {
        values[path] = Json{node}.compact();
        return;
    }
    for (const JsonNode& member : node.children) {
        flatten(member, path + (path.empty() ? "" : " ") + member.key, values);
    }
}

Values values_of(const Setup& setup) {
    Values values{{"duration", to_string(setup.duration)}, {"seed", std::to_string(setup.seed)}};
    flatten(platform_json(setup.platform).merge(backend_json(setup)).node(), "", values);
    for (const PlacedTask& task : setup.tasks) {
        flatten(task_json(task).node(), "task " + in_quotes(task.name), values);
    }
    for (const Resource& resource : setup.resources) {
        flatten(resource_json(resource).node(), describe(resource), values);
    }
    return values;
}

}  // namespace

Json task_json(const PlacedTask& task) {
    Json json = Json::object({{"name", task.name}, {"policy", name_of(task.scheduling.policy)}});
    if (is_custom(task.scheduling.policy)) {
        json.set("custom_policy", true);
    }
    if (has_priority(task.scheduling.policy)) {
        json.set("priority", task.scheduling.priority);
    }
    if (const auto& reservation = task.scheduling.reservation) {
        Json stated = Json::object({{"runtime_ns", reservation->runtime},
                                    {"deadline_ns", reservation->deadline},
                                    {"period_ns", reservation->period},
                                    {"reclaim", reservation->reclaim}});
        if (const auto& adaptive = reservation->adaptive) {
            stated.set("adaptive", Json::object({{"min_ns", adaptive->min},
                                                 {"max_ns", adaptive->max},
                                                 {"window", adaptive->window},
                                                 {"margin", adaptive->margin.approximate()}}));
        }
        json.set("reservation", stated);
    } else {
        json.set("demand", Json::object({{"exec_ns", task.load.time()},
                                         {"interval_ns", task.load.interval()}}));
    }
    if (task.self_paced) {
        json.set("self_paced", true);
    }
    if (!task.cpus.empty()) {
        json.set("cpus", Json::array_of(task.cpus, index_of<CpuId>));
    }
    if (is_chained(task)) {
        json.set("after", task.after);
    }
    return json.set_if("period_ns", task.period)
        .set_if("deadline_ns", task.deadline)
        .set("domain", index_of(task.domain));
}

Json domains_json(const Setup& setup) {
    return Json::array_of(
        setup.domains, [](const CpuList& cpus) { return Json::array_of(cpus, index_of<CpuId>); });
}

Json backend_json(const Setup& setup) {
    const auto& kernel = setup.kernel;
    return kernel ? Json::object(
                        {{"backend", kernel->backend},
                         {"kernel", kernel->release},
                         {"events", kernel->has_switches ? "jobs and switches" : "jobs only"}})
                  : Json::object();
}

Json header_json(const Setup& setup) {
    Json header = Json::object({{"format", kFormat},
                                {"version", kVersion},
                                {"name", setup.name},
                                {"duration_ns", setup.duration},
                                {"seed", setup.seed},
                                {"platform", platform_json(setup.platform)},
                                {"domains", domains_json(setup)}});
    header.merge(backend_json(setup)).set("tasks", Json::array_of(setup.tasks, task_json));
    if (!setup.resources.empty()) {
        header.set("resources", Json::array_of(setup.resources, resource_json));
    }
    return header;
}

Setup read_header(const Field& header) {
    if (const JsonNode* format = header.node().find("format");
        format == nullptr || format->text != kFormat) {
        header.fail(fmt::format(R"(is not a cbsim trace: it lacks "format": "{}")", kFormat));
    }
    if (const Field version = header.required("version");
        version.count(0, UINT32_MAX) != kVersion) {
        version.fail(fmt::format("this cbsim reads version {}, not {}; upgrade it", kVersion,
                                 version.node().text));
    }
    const Field platform = header.required("platform");
    std::vector<Setting> settings = settings_of_release_1_0();
    DistributionReader distributions{{}, {}};
    std::ranges::copy(read_platform(platform, distributions), std::back_inserter(settings));
    Setup setup{.name = header.required("name").text(),
                .duration = read_length(header.required("duration_ns")),
                .seed = header.required("seed").count(0, UINT64_MAX),
                .platform = resolve_settings(settings).platform};
    platform.checked([&] { check_consistency(setup.platform); });
    setup.domains = domains_of(setup.platform);
    if (const Field domains = header.required("domains");
        Json{domains.node()}.compact() != domains_json(setup).compact()) {
        domains.fail("are not those of the platform, which has " + domains_json(setup).compact());
    }
    if (const auto backend = header.find("backend")) {
        setup.kernel = {backend->text(), header.required("kernel").text(),
                        header.required("events").text() != "jobs only"};
    }
    std::set<std::string> names;
    for (const Field& task : header.required("tasks").items()) {
        setup.tasks.push_back(read_task(task, setup.domains));
        if (!names.insert(setup.tasks.back().name).second) {
            task.fail("another task has the same name");
        }
    }
    if (const auto resources = header.find("resources")) {
        std::ranges::transform(resources->items(), std::back_inserter(setup.resources),
                               read_resource);
    }
    return setup;
}

std::vector<std::string> setup_differences(const Setup& before, const Setup& after) {
    std::vector<std::string> lines;
    const Values old_values = values_of(before);
    const Values new_values = values_of(after);
    const auto has_task = [](const Values& values, const PlacedTask& task) {
        return values.contains("task " + in_quotes(task.name) + " name");
    };
    for (const PlacedTask& task : before.tasks) {
        if (!has_task(new_values, task)) {
            lines.push_back(fmt::format("task {} is gone", in_quotes(task.name)));
        }
    }
    for (const PlacedTask& task : after.tasks) {
        if (!has_task(old_values, task)) {
            lines.push_back(fmt::format("task {} is new", in_quotes(task.name)));
        }
    }
    for (const auto& [key, value] : old_values) {
        if (const auto now = new_values.find(key);
            now != new_values.end() && now->second != value) {
            lines.push_back(fmt::format("{}: {} -> {}", key, value, now->second));
        }
    }
    return lines;
}

}  // namespace cbsim
