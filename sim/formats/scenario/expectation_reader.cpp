#include "cbsim/sim/formats/scenario/expectation_reader.hpp"

#include <fmt/core.h>

#include <set>

namespace cbsim {
namespace {

Measurement read_bound(const Field& field, Metric metric) {
    if (is_time(metric)) {
        return field.duration();
    }
    if (metric != Metric::MissRatio) {
        return field.count(0, UINT64_MAX);
    }
    if (field.real() < 0 || field.real() > 1) {
        field.fail_expecting("a ratio from 0 to 1");
    }
    return field.real();
}

Expectation read_bounds(const Field& field) {
    const auto metric = parse_name<Metric>(field.node().key);
    const auto bound = [&](const Field& value) { return read_bound(value, metric); };
    if (!field.is(JsonNode::Type::Object)) {
        return {.metric = metric, .max = bound(field)};
    }
    field.allow_keys(words("min", "max"));
    Expectation range{.metric = metric,
                      .min = if_given(field.find("min"), bound),
                      .max = if_given(field.find("max"), bound)};
    if ((!range.min && !range.max) || (range.min && range.max && *range.min > *range.max)) {
        field.fail(R"(give "min", "max" or both, with min <= max)");
    }
    return range;
}

}  // namespace

std::vector<Expectation> read_expectations(const Field& expect, const TaskNames& names) {
    std::vector<Expectation> expectations;
    std::set<std::string_view> seen;
    for (const Field& task : expect.members()) {
        const TaskRange range = names.find(task.node().key, task);
        if (!seen.insert(task.node().key).second) {
            task.fail("is given twice; keep one");
        }
        task.allow_keys(kSpellings<Metric>);
        for (const Field& bounds : task.members()) {
            Expectation expectation = read_bounds(bounds);
            for (std::size_t copy = 0; copy < range.count; ++copy) {
                expectation.task = id_at<TaskId>(range.first + copy);
                expectations.push_back(expectation);
            }
        }
    }
    return expectations;
}

}  // namespace cbsim
