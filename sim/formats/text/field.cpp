#include "cbsim/sim/formats/text/field.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

using Type = JsonNode::Type;

// Searched for only when a message needs it, so that reading carries no paths around.
std::optional<std::string> path_to(const JsonNode& from, const JsonNode* target) {
    if (&from == target) {
        return "";
    }
    for (std::size_t i = 0; i < from.children.size(); ++i) {
        if (const auto rest = path_to(from.children[i], target)) {
            constexpr std::size_t kLongestKey = 60;
            return (from.type == Type::Array
                        ? fmt::format("[{}]", i)
                        : "." + printable(from.children[i].key.substr(0, kLongestKey))) +
                   *rest;
        }
    }
    return std::nullopt;
}

// The task that holds `target`, and the property of it, in words that fit any format.
std::string task_holding(const JsonNode& root, const JsonNode* target) {
    const JsonNode* tasks = root.find("tasks");
    for (const JsonNode& task :
         tasks != nullptr ? std::span{tasks->children} : std::span<const JsonNode>{}) {
        if (!path_to(task, target)) {
            continue;
        }
        const JsonNode* name = task.find("name");
        const std::string subject = name != nullptr ? "task " + in_quotes(name->text) : "this task";
        const auto member = std::ranges::find_if(task.children, [&](const JsonNode& child) {
            return child.key != "phases" && child.key != "body" && path_to(child, target);
        });
        return member == task.children.end() ? subject : subject + ", its " + member->key;
    }
    return "";
}

std::string describe(const JsonNode& node) {
    switch (node.type) {
    case Type::Array:
        return node.children.empty() ? "an empty list"
                                     : "a list of " + std::to_string(node.children.size());
    case Type::Object:
        return "an object";
    case Type::String:
        return "the text " + in_quotes(node.text);
    default:
        return node.text;
    }
}

}  // namespace

std::string Field::place() const {
    const std::string path = document_->is_converted ? task_holding(document_->root, node_)
                                                     : path_to(document_->root, node_).value_or("");
    std::string place = document_->name + (node_->line > 0 ? fmt::format(":{}", node_->line) : "");
    return path.empty() ? place : place + ": " + path.substr(path.starts_with('.') ? 1 : 0);
}

void Field::fail(std::string_view message) const {
    throw InputError{fmt::format("{}: {}", place(), message)};
}

void Field::fail_expecting(std::string_view expected) const {
    fail(fmt::format("expected {}, not {}", expected, describe(*node_)));
}

void Field::expect(Type type, std::string_view expected) const {
    if (!is(type)) {
        fail_expecting(expected);
    }
}

void Field::allow_keys(std::span<const std::string_view> known) const {
    for (const Field& member : members()) {
        const std::string& key = member.node().key;
        if (std::ranges::find(known, lower_case(key)) == known.end()) {
            member.fail(fmt::format("unknown key {}; {}", in_quotes(key), suggestion(key, known)));
        }
        if (const JsonNode* first = node_->find(key); first != &member.node()) {
            member.fail(fmt::format("{} is given twice, first on line {}; keep one", in_quotes(key),
                                    first->line));
        }
    }
}

std::optional<Field> Field::find(std::string_view key) const {
    expect(Type::Object, "an object in { }");
    const JsonNode* member = node_->find(key);
    return member != nullptr ? std::optional{Field{*document_, *member}} : std::nullopt;
}

Field Field::required(std::string_view key) const {
    const auto member = find(key);
    if (!member) {
        fail(fmt::format("\"{}\" is missing; add it", key));
    }
    return *member;
}

std::vector<Field> Field::children() const {
    std::vector<Field> fields;
    fields.reserve(node_->children.size());
    for (const JsonNode& child : node_->children) {
        fields.emplace_back(*document_, child);
    }
    return fields;
}

std::vector<Field> Field::members() const {
    expect(Type::Object, "an object in { }");
    return children();
}

std::vector<Field> Field::items() const {
    if (!is(Type::Array) || node_->children.empty()) {
        fail_expecting("a list in [ ] with at least one item");
    }
    return children();
}

const std::string& Field::text() const {
    expect(Type::String, "text in quotes");
    return node_->text;
}

bool Field::boolean() const {
    expect(Type::Boolean, "true or false, without quotes");
    return node_->text == "true";
}

double Field::real() const {
    expect(Type::Number, "a number, without quotes");
    return checked([&] { return parse_real(node_->text); });
}

std::uint64_t Field::count(std::uint64_t min, std::uint64_t max) const {
    expect(Type::Number, "a whole number, without quotes");
    return checked([&] { return parse_count(node_->text, min, max); });
}

Bandwidth Field::share() const {
    expect(Type::Number, "a number from 0 to 1, without quotes");
    return checked([&] { return parse_share(node_->text); });
}

Duration Field::unit() const {
    const std::string& name = text();
    return checked([&] { return parse_unit(name); });
}

Duration Field::duration() const {
    if (!is(Type::Number)) {
        expect(Type::String, "a time such as \"1.5ms\"");
    } else if (!document_->time_unit) {
        fail(fmt::format(
            R"({0} has no unit; write "{0}ms", "{0}us" or the like, or state "time_unit" at the top of the file)",
            node_->text));
    }
    return checked([&] {
        return parse_duration(node_->text, is(Type::Number) ? document_->time_unit : std::nullopt);
    });
}

Duration Field::positive_duration() const {
    const Duration time = duration();
    if (time == 0_ns) {
        fail_expecting("a time above 0");
    }
    return time;
}

}  // namespace cbsim
