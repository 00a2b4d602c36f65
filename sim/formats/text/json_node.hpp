#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

/// A JSON value as it was written: with its line, its number's own digits, and its members in
/// order, repeated ones included.
struct JsonNode {
    enum class Type : std::uint8_t { Null, Boolean, Number, String, Array, Object };

    Type type = Type::Null;
    /// 0 for a value that the program made.
    std::uint32_t line = 0;
    /// If it is a member of an object.
    std::string key;
    /// A string's content, or the spelling of any other scalar.
    std::string text = "null";
    std::vector<JsonNode> children;

    /// The first member of that name, in any letter case, or null.
    [[nodiscard]] const JsonNode* find(std::string_view name) const;
    JsonNode* find(std::string_view name);

    /// Adds a member, or replaces the one of that name. Returns the member.
    JsonNode& set(std::string_view name, JsonNode value);
    JsonNode& push(JsonNode value) { return children.emplace_back(std::move(value)); }
};

inline constexpr std::size_t kMaxJsonDepth = 64;
inline constexpr std::size_t kMaxJsonValues = 4'000'000;

/// Allows comments and trailing commas. Errors are placed in `name`, counting from `first_line`.
JsonNode parse_json(std::string text, const std::string& name, std::size_t first_line = 1);

}  // namespace cbsim
