#pragma once

#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/formats/text/json_node.hpp"

#include <concepts>
#include <initializer_list>
#include <optional>

namespace cbsim {

/// A value to be written. A time becomes a whole number of nanoseconds, and an empty optional null.
class Json {
public:
    Json() = default;
    // NOLINTBEGIN(google-explicit-constructor): members are listed as {"key", value}.
    Json(JsonNode node) : node_{std::move(node)} {}
    Json(bool value) : Json{JsonNode::Type::Boolean, value ? "true" : "false"} {}
    Json(std::integral auto value) : Json{JsonNode::Type::Number, std::to_string(value)} {}
    Json(double value);
    Json(std::string_view text) : Json{JsonNode::Type::String, std::string{text}} {}
    Json(const std::string& text) : Json{std::string_view{text}} {}
    Json(const char* text) : Json{std::string_view{text}} {}
    Json(Duration duration) : Json{duration.ns()} {}
    Json(Instant instant) : Json{instant.ns()} {}
    template <class Value>
    Json(const std::optional<Value>& value) : Json{value ? Json(*value) : Json{}} {}
    template <class Value>
    Json(const std::vector<Value>& values) : Json{array()} {
        for (const auto& value : values) {
            push(value);
        }
    }
    // NOLINTEND(google-explicit-constructor)

    static Json object(std::initializer_list<std::pair<std::string_view, Json>> members = {});
    static Json array() { return {JsonNode::Type::Array, ""}; }

    /// An array of `convert(item)` for each item.
    template <class Range, class Convert>
    static Json array_of(const Range& items, Convert convert) {
        Json all = array();
        for (const auto& item : items) {
            all.push(convert(item));
        }
        return all;
    }

    Json& set(std::string_view key, Json value);
    /// Leaves the key out if there is no value.
    template <class Value>
    Json& set_if(std::string_view key, const std::optional<Value>& value) {
        return value ? set(key, *value) : *this;
    }
    /// Sets every member that the object `more` has.
    Json& merge(Json more);
    Json& push(Json value);

    [[nodiscard]] const JsonNode& node() const& { return node_; }
    JsonNode node() && { return std::move(node_); }

    /// On one line, with no spaces.
    [[nodiscard]] std::string compact() const;
    /// Indented, with short values kept on one line. Ends in a newline.
    [[nodiscard]] std::string pretty() const;

private:
    Json(JsonNode::Type type, std::string text) : node_{.type = type, .text = std::move(text)} {}

    JsonNode node_;
};

}  // namespace cbsim
