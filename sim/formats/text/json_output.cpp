#include "cbsim/sim/formats/text/json_output.hpp"

#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace cbsim {
namespace {

using Type = JsonNode::Type;

constexpr auto needs_no_escape = [](char letter) {
    return letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\';
};

// Text that could steer a terminal is written in escapes.
void write_string(const std::string& text, std::string& out) {
    if (std::ranges::all_of(text, needs_no_escape)) {
        out.append(1, '"').append(text) += '"';
    } else {
        out += nlohmann::json(text).dump(-1, ' ', printable(text) != text,
                                         nlohmann::json::error_handler_t::replace);
    }
}

/// Gives up once `out` is longer than `limit`.
void write_flat(const JsonNode& node, bool spaced, std::size_t limit, std::string& out) {
    if (node.type == Type::String) {
        write_string(node.text, out);
        return;
    }
    if (node.type != Type::Array && node.type != Type::Object) {
        out += node.text;
        return;
    }
    out += node.type == Type::Array ? '[' : '{';
    for (std::size_t i = 0; i < node.children.size() && out.size() <= limit; ++i) {
        if (i > 0) {
            out += spaced ? ", " : ",";
        }
        if (node.type == Type::Object) {
            write_string(node.children[i].key, out);
            out += spaced ? ": " : ":";
        }
        write_flat(node.children[i], spaced, limit, out);
    }
    out += node.type == Type::Array ? ']' : '}';
}

void write_pretty(const JsonNode& node, std::size_t indent, std::string& out) {
    constexpr std::size_t kLineWidth = 100;
    const std::size_t start = out.size();
    const std::size_t limit = out.rfind('\n') + 1 + kLineWidth;
    write_flat(node, true, limit, out);
    if (node.children.empty() || (out.size() < limit && indent > 0)) {
        return;
    }
    out.resize(start + 1);
    for (const JsonNode& child : node.children) {
        out.append(1, '\n').append(indent + 2, ' ');
        if (node.type == Type::Object) {
            write_string(child.key, out);
            out += ": ";
        }
        write_pretty(child, indent + 2, out);
        out += ',';
    }
    out.back() = '\n';
    out += std::string(indent, ' ') + (node.type == Type::Array ? ']' : '}');
}

}  // namespace

Json::Json(double value) {
    if (std::isfinite(value)) {
        node_ = {.type = Type::Number, .text = fmt::format("{}", value)};
    }
}

Json Json::object(std::initializer_list<std::pair<std::string_view, Json>> members) {
    Json object{Type::Object, ""};
    object.node_.children.reserve(members.size());
    for (const auto& [key, value] : members) {
        object.set(key, value);
    }
    return object;
}

Json& Json::set(std::string_view key, Json value) {
    node_.set(key, std::move(value.node_));
    return *this;
}

Json& Json::merge(Json more) {
    node_.children.reserve(node_.children.size() + more.node_.children.size());
    for (JsonNode& member : more.node_.children) {
        const std::string key = std::move(member.key);
        node_.set(key, std::move(member));
    }
    return *this;
}

Json& Json::push(Json value) {
    node_.push(std::move(value.node_));
    return *this;
}

std::string Json::compact() const {
    std::string out;
    write_flat(node_, false, std::string::npos, out);
    return out;
}

std::string Json::pretty() const {
    std::string out;
    write_pretty(node_, 0, out);
    out += '\n';
    return out;
}

}  // namespace cbsim
