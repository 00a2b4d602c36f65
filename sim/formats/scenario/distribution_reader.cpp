#include "cbsim/sim/formats/scenario/distribution_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cbsim {
namespace {

using Type = JsonNode::Type;

void require_order(const Field& field, const char* low_name, Duration low, const char* high_name,
                   std::optional<Duration> high) {
    if (high && low > *high) {
        field.fail(fmt::format("its {} {} exceeds its {} {}; lower the first or raise the second",
                               low_name, to_string(low), high_name, to_string(*high)));
    }
}

std::pair<Field, Field> read_pair(const Field& field, std::string_view expected) {
    if (!field.is(Type::Array) || field.node().children.size() != 2) {
        field.fail_expecting(expected);
    }
    const std::vector<Field> items = field.items();
    return {items[0], items[1]};
}

Uniform read_uniform(const Field& field) {
    const auto [min, max] = read_pair(field, "[min, max]");
    const Uniform uniform{min.duration(), max.duration()};
    require_order(field, "min", uniform.min, "max", uniform.max);
    return uniform;
}

/// The keys that a normal and an exponential share.
Exponential read_mean_in_range(const Field& field) {
    const Exponential range{.mean = field.required("mean").duration(),
                            .min = if_given(field.find("min"), &Field::duration).value_or(0_ns),
                            .max = if_given(field.find("max"), &Field::duration)};
    require_order(field, "min", range.min, "mean", range.mean);
    require_order(field, "mean", range.mean, "max", range.max);
    return range;
}

Normal read_normal(const Field& field) {
    field.allow_keys(words("mean", "stddev", "min", "max"));
    const Exponential range = read_mean_in_range(field);
    return {range.mean, field.required("stddev").duration(), range.min, range.max};
}

Exponential read_exponential(const Field& field) {
    field.allow_keys(words("mean", "min", "max"));
    return read_mean_in_range(field);
}

double read_shape(const Field& field) {
    const double shape = field.real();
    if (shape < 1e-6 || shape > 1e6) {
        field.fail_expecting("a shape from 1e-6 to 1e6");
    }
    return shape;
}

Beta read_beta(const Field& field) {
    field.allow_keys(words("alpha", "beta", "min", "max"));
    const Beta beta{read_shape(field.required("alpha")), read_shape(field.required("beta")),
                    if_given(field.find("min"), &Field::duration).value_or(0_ns),
                    field.required("max").duration()};
    require_order(field, "min", beta.min, "max", beta.max);
    return beta;
}

Weights read_weights(const Field& whole, const std::vector<Field>& probabilities) {
    // Lets three times 0.333 pass.
    constexpr double kSlack = 1.001e-3;
    std::vector<double> weights;
    for (const Field& probability : probabilities) {
        weights.push_back(probability.real());
        if (weights.back() < 0 || weights.back() > 1) {
            probability.fail_expecting("a probability from 0 to 1");
        }
    }
    if (const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
        std::abs(sum - 1) > kSlack) {
        whole.fail(fmt::format("the probabilities sum to {:.6g}; make them sum to 1", sum));
    }
    return Weights{weights};
}

Pmf read_pmf(const Field& field) {
    std::vector<Duration> values;
    std::vector<Field> probabilities;
    for (const Field& point : field.items()) {
        const auto [value, probability] = read_pair(point, "[time, probability]");
        values.push_back(value.duration());
        probabilities.push_back(probability);
    }
    return {values, read_weights(field, probabilities)};
}

Column read_column(const std::optional<Field>& field) {
    if (!field) {
        return {};
    }
    return field->is(Type::String) ? Column{field->text()}
                                   : Column{field->count(0, std::size_t{UINT16_MAX})};
}

}  // namespace

Distribution DistributionReader::read(const Field& field) {
    if (!field.is(Type::Object)) {
        return field.duration();
    }
    field.allow_keys(words("uniform", "normal", "exponential", "beta", "pmf", "markov", "trace"));
    if (field.node().children.size() != 1) {
        field.fail(R"(give exactly one distribution, as in {"uniform": ["1ms", "2ms"]})");
    }
    const Field parameters = field.members().front();
    const std::string kind = lower_case(parameters.node().key);
    if (kind == "uniform") {
        return read_uniform(parameters);
    }
    if (kind == "normal") {
        return read_normal(parameters);
    }
    if (kind == "exponential") {
        return read_exponential(parameters);
    }
    if (kind == "beta") {
        return read_beta(parameters);
    }
    if (kind == "pmf") {
        return read_pmf(parameters);
    }
    return kind == "markov" ? Distribution{read_markov(parameters)} : read_measured(parameters);
}

Distribution DistributionReader::read_positive(const Field& field) {
    Distribution distribution = read(field);
    if (bounds_of(distribution).planned == 0_ns) {
        field.fail("is 0; give a time above 0");
    }
    return distribution;
}

Markov DistributionReader::read_markov(const Field& field) {
    field.allow_keys(words("transition", "states"));
    Markov markov;
    for (const Field& state : field.required("states").items()) {
        if (state.node().find("markov") != nullptr || state.node().find("trace") != nullptr) {
            state.fail("a state cannot be a markov or a trace; use a pmf");
        }
        markov.states.push_back(read(state));
    }
    const auto one_per_state = [&](const Field& list, const char* item) {
        if (list.node().children.size() != markov.states.size()) {
            list.fail_expecting(fmt::format("a list of {}, one for each state",
                                            counted(markov.states.size(), item)));
        }
        return list.items();
    };
    for (const Field& row : one_per_state(field.required("transition"), "row")) {
        markov.transition.push_back(read_weights(row, one_per_state(row, "number")));
    }
    return markov;
}

Distribution DistributionReader::read_measured(const Field& field) {
    field.allow_keys(words("file", "column", "counts", "unit", "values"));
    if (const auto list = field.find("values")) {
        if (field.node().children.size() > 1) {
            field.fail(
                R"("values" goes without "file", "column", "counts" and "unit"; keep one kind)");
        }
        std::vector<Duration> values;
        std::ranges::transform(list->items(), std::back_inserter(values), &Field::duration);
        return Replay{std::make_shared<const std::vector<Duration>>(std::move(values))};
    }
    const std::string& file = field.required("file").text();
    const std::string path = file.starts_with('/') ? file : folder_ + file;
    const auto column = field.find("column");
    const auto counts = field.find("counts");
    const bool has_no_counts = counts && counts->is(Type::Boolean) && !counts->boolean();
    const TimesLayout layout{read_column(column), if_given(field.find("unit"), &Field::unit),
                             has_no_counts ? Column{} : read_column(counts), !has_no_counts};
    const auto [entry, is_new] = loaded_.try_emplace({path, layout});
    if (is_new) {
        entry->second = field.checked([&] {
            const Text text = read_text(path, legacy_encoding_);
            std::ranges::copy(text.warnings, std::back_inserter(warnings_));
            return read_measured_times(text, layout, warnings_);
        });
    }
    // Tasks share a list of times, but each has its own copy of a histogram.
    if (const auto* pmf = std::get_if<Pmf>(&entry->second)) {
        times_loaded_ += pmf->values.size();
    } else if (is_new) {
        times_loaded_ += std::get<Replay>(entry->second).values->size();
    }
    if (times_loaded_ > kMaxMeasuredTimes) {
        field.fail(fmt::format("the scenario's traces hold too many times; the limit is {}",
                               kMaxMeasuredTimes));
    }
    return entry->second;
}

}  // namespace cbsim
