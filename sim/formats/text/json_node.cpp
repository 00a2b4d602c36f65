#include "cbsim/sim/formats/text/json_node.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

using Type = JsonNode::Type;

std::size_t end_of_string(const std::string& text, std::size_t open) {
    std::size_t at = open + 1;
    while (at < text.size() && text[at] != '"' && text[at] != '\n') {
        at += text[at] == '\\' ? 2U : 1U;
    }
    return at;
}

/// The position after a comment that starts at `at`, or `at` if none does.
std::size_t end_of_comment(const std::string& text, std::size_t at) {
    if (text[at] == '#' || text.compare(at, 2, "//") == 0) {
        return std::min(text.find('\n', at), text.size());
    }
    const std::size_t close =
        text.compare(at, 2, "/*") == 0 ? text.find("*/", at + 2) : std::string::npos;
    return close == std::string::npos ? at : close + 2;
}

/// The position of the next token at or after `at`. Comments on the way become spaces.
std::size_t skip_blanks(std::string& text, std::size_t at) {
    while ((at = text.find_first_not_of(" \t\r\n", at)) != std::string::npos &&
           (text[at] == '/' || text[at] == '#')) {
        const std::size_t end = end_of_comment(text, at);
        if (end == at) {
            break;
        }
        std::replace_if(
            &text[at], &text[end], [](char letter) { return letter != '\n'; }, ' ');
    }
    return at;
}

void add_empty_values(std::string& text, const std::vector<std::size_t>& positions) {
    std::string whole;
    std::size_t copied = 0;
    for (const std::size_t position : positions) {
        whole.append(text, copied, position - copied).append(R"(:"")");
        copied = std::min(position, text.size());
    }
    text.replace(0, copied, whole);
}

/// Turns comments and trailing commas into spaces, so that positions stay as they were.
/// rt-app's examples have a "suspend" with no value, which gets an empty one.
/// Returns about the number of values.
std::size_t make_strict(std::string& text) {
    std::size_t values = 1;
    char previous = '[';
    std::string open;
    std::vector<std::size_t> bare_keys;
    for (std::size_t at = skip_blanks(text, 0); at < text.size();) {
        const char letter = text[at];
        const std::size_t next =
            skip_blanks(text, (letter == '"' ? end_of_string(text, at) : at) + 1);
        const bool closes = next >= text.size() || text[next] == '}' || text[next] == ']';
        if (letter == ',' && closes && previous != '[' && previous != '{') {
            text[at] = ' ';
        }
        if (open.ends_with('{') && (previous == '{' || previous == ',') &&
            text.compare(at, 8, "\"suspend") == 0 && (closes || text[next] == ',')) {
            bare_keys.push_back(end_of_string(text, at) + 1);
        }
        if (letter == '[' || letter == '{') {
            open += letter;
        } else if ((letter == ']' || letter == '}') && !open.empty()) {
            open.pop_back();
        }
        values += letter == ',' || letter == '[' || letter == '{' ? 1 : 0;
        previous = letter;
        at = next;
    }
    add_empty_values(text, bare_keys);
    return values;
}

/// Hands the text to the parser, and notes how far the parser has come.
class Cursor {
public:
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = const char&;

    Cursor(const char* at, const char** reached) : at_{at}, reached_{reached} {}

    reference operator*() const { return *at_; }
    Cursor& operator++() {
        *reached_ = at_++;
        return *this;
    }
    bool operator==(const Cursor& other) const { return at_ == other.at_; }

private:
    const char* at_;
    const char** reached_;
};

/// Builds the tree from nlohmann's SAX calls.
class Builder {
public:
    Builder(const std::string& text, const std::string& name, std::size_t first_line)
        : text_{text},
          name_{name},
          line_{first_line},
          counted_{text.data()},
          reached_{text.data()} {}

    JsonNode build() {
        nlohmann::json::sax_parse(Cursor{text_.data(), &reached_},
                                  Cursor{text_.data() + text_.size(), &reached_}, this);
        return std::move(root_);
    }

    bool null() { return add(Type::Null, "null"); }
    bool boolean(bool value) { return add(Type::Boolean, value ? "true" : "false"); }
    bool number_integer(std::int64_t value) { return add(Type::Number, std::to_string(value)); }
    bool number_unsigned(std::uint64_t value) { return add(Type::Number, std::to_string(value)); }
    bool number_float(double /*rounded*/, const std::string& digits) {
        return add(Type::Number, digits);
    }
    bool string(std::string& value) { return add(Type::String, value); }
    static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }
    bool start_object(std::size_t /*size*/) { return add(Type::Object, ""); }
    bool start_array(std::size_t /*size*/) { return add(Type::Array, ""); }
    bool end_array() { return end_object(); }

    bool end_object() {
        open_.pop_back();
        return true;
    }

    bool key(std::string& name) {
        key_ = name;
        return true;
    }

    [[noreturn]] bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                                  const std::exception& error) {
        std::string_view reason = error.what();
        const std::size_t dash = reason.find(" - ");
        reason.remove_prefix(dash != std::string_view::npos ? dash + 3 : reason.find("] ") + 2);
        reason = reason.substr(0, std::min(reason.find("; last read"), reason.find(" parsing '")));

        constexpr std::size_t kShownBefore = 30;
        const auto at = static_cast<std::size_t>(reached_ - text_.data());
        const std::size_t line_start = at == 0 ? 0 : text_.rfind('\n', at - 1) + 1;
        const std::size_t from = std::max(line_start, std::max(at, kShownBefore) - kShownBefore);
        const std::string_view near =
            trimmed(std::string_view{text_}.substr(from, text_.find('\n', at) - from));
        throw InputError{fmt::format("{}:{}:{}: not valid JSON: {}, near {}; {}", name_, line(),
                                     at - line_start + 1, printable(reason), in_quotes(near),
                                     hint(reason))};
    }

private:
    static std::string_view hint(std::string_view reason) {
        if (reason.starts_with("unexpected end of input")) {
            return "the file is cut short, or a bracket is not closed";
        }
        return reason.starts_with("invalid")
                   ? "a value is a finite number, true, false, or text in straight double quotes"
                   : "look for a missing comma or bracket here or just before";
    }

    std::size_t line() {
        line_ += static_cast<std::size_t>(std::count(counted_, reached_, '\n'));
        counted_ = reached_;
        return line_;
    }

    bool add(Type type, std::string text) {
        JsonNode node{
            type, static_cast<std::uint32_t>(line()), std::exchange(key_, {}), std::move(text), {}};
        JsonNode& placed =
            open_.empty() ? (root_ = std::move(node)) : open_.back()->push(std::move(node));
        if (type == Type::Array || type == Type::Object) {
            if (open_.size() == kMaxJsonDepth) {
                throw InputError{
                    fmt::format("{}:{}: brackets are nested too deeply; the limit is {}", name_,
                                line(), kMaxJsonDepth)};
            }
            open_.push_back(&placed);
        }
        return true;
    }

    const std::string& text_;
    const std::string& name_;
    std::size_t line_;
    const char* counted_;
    const char* reached_;
    JsonNode root_;
    std::vector<JsonNode*> open_;
    std::string key_;
};

}  // namespace

const JsonNode* JsonNode::find(std::string_view name) const {
    const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
    const auto found = std::ranges::find_if(children, [&](const JsonNode& child) {
        return std::ranges::equal(child.key, name, {}, lower, lower);
    });
    return type != Type::Object || found == children.end() ? nullptr : &*found;
}

JsonNode* JsonNode::find(std::string_view name) {
    const JsonNode* found = std::as_const(*this).find(name);
    return found == nullptr ? nullptr
                            : &children[static_cast<std::size_t>(found - children.data())];
}

JsonNode& JsonNode::set(std::string_view name, JsonNode value) {
    value.key = name;
    JsonNode* existing = find(name);
    return existing != nullptr ? (*existing = std::move(value)) : push(std::move(value));
}

JsonNode parse_json(std::string text, const std::string& name, std::size_t first_line) {
    if (make_strict(text) > kMaxJsonValues) {
        throw InputError{
            fmt::format("{}: holds too many values; the limit is {}", name, kMaxJsonValues)};
    }
    if (trimmed(text).empty()) {
        throw InputError{name + ": is empty"};
    }
    return Builder{text, name, first_line}.build();
}

}  // namespace cbsim
