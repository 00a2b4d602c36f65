#pragma once

#include "cbsim/core/model/time.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/text/json_node.hpp"

#include <concepts>
#include <functional>
#include <optional>
#include <span>

namespace cbsim {

struct JsonDocument {
    /// The file's name, fit for messages.
    std::string name;
    JsonNode root;
    /// What a bare number counts, where a time is expected.
    std::optional<Duration> time_unit;
    /// It was made from a file of another format, which has the same lines but not the same paths.
    bool is_converted = false;
};

/// A value in a document, read as a given type. Every error names the file, line and JSON path.
class Field {
public:
    explicit Field(const JsonDocument& document) : Field{document, document.root} {}
    Field(const JsonDocument& document, const JsonNode& node)
        : document_{&document}, node_{&node} {}

    [[nodiscard]] const JsonNode& node() const { return *node_; }
    [[nodiscard]] bool is(JsonNode::Type type) const { return node_->type == type; }

    /// "file:line: tasks[2].exec", or in a converted document "file:line: task "a", its cpu".
    [[nodiscard]] std::string place() const;
    [[noreturn]] void fail(std::string_view message) const;
    /// Fails with "expected ..., not" this value.
    [[noreturn]] void fail_expecting(std::string_view expected) const;

    /// Fails unless this is an object whose keys are all among `known`, once each.
    void allow_keys(std::span<const std::string_view> known) const;
    [[nodiscard]] std::optional<Field> find(std::string_view key) const;
    [[nodiscard]] Field required(std::string_view key) const;
    [[nodiscard]] std::vector<Field> members() const;
    /// Fails unless this is an array with at least one item.
    [[nodiscard]] std::vector<Field> items() const;

    [[nodiscard]] const std::string& text() const;
    [[nodiscard]] bool boolean() const;
    [[nodiscard]] double real() const;
    [[nodiscard]] std::uint64_t count(std::uint64_t min, std::uint64_t max) const;
    /// A count whose limit is a size is a size too, as with `parse_count`.
    template <std::same_as<std::size_t> Size>
    [[nodiscard]] Size count(std::uint64_t min, Size max) const {
        return static_cast<Size>(count(min, std::uint64_t{max}));
    }
    [[nodiscard]] Bandwidth share() const;
    [[nodiscard]] Duration unit() const;
    [[nodiscard]] Duration duration() const;
    [[nodiscard]] Duration positive_duration() const;

    template <class Enum>
    [[nodiscard]] Enum choice() const {
        const std::string& word = text();
        return checked([&] { return parse_name<Enum>(word); });
    }

    /// Calls `parse`, and places any InputError here.
    template <class Parse>
    auto checked(Parse parse) const {
        try {
            return parse();
        } catch (const InputError& error) {
            fail(error.what());
        }
    }

private:
    [[nodiscard]] std::vector<Field> children() const;
    void expect(JsonNode::Type type, std::string_view expected) const;

    const JsonDocument* document_;
    const JsonNode* node_;
};

/// `read(*field)`, or nothing if the field is absent.
template <class Read>
auto if_given(const std::optional<Field>& field, Read read) {
    return field ? std::optional{std::invoke(read, *field)} : std::nullopt;
}

}  // namespace cbsim
