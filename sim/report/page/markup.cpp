#include "cbsim/sim/report/page/markup.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <map>

namespace cbsim {
namespace {

using Letters = std::vector<std::string>;

/// With an empty letter at the end, so that a name also differs from one that continues it.
Letters letters_of(const std::string& name) {
    const std::string text = printable(name);
    Letters letters;
    for (std::size_t at = 0; at < text.size(); at += letters.back().size()) {
        letters.push_back(text.substr(at, utf8_length(std::string_view{text}.substr(at))));
    }
    letters.emplace_back();
    return letters;
}

/// For each name, the positions at which another name with the same beginning goes on differently.
std::vector<std::vector<std::size_t>> forks_of(const std::vector<Letters>& names) {
    std::vector<std::map<std::string, std::size_t>> trie(1);
    for (const Letters& name : names) {
        std::size_t node = 0;
        for (const std::string& letter : name) {
            node = trie[node].emplace(letter, trie.size()).first->second;
            trie.resize(std::max(trie.size(), node + 1));
        }
    }
    std::vector<std::vector<std::size_t>> forks;
    for (const Letters& name : names) {
        forks.emplace_back();
        for (std::size_t at = 0, node = 0; at < name.size(); node = trie[node].at(name[at++])) {
            if (trie[node].size() > 1) {
                forks.back().push_back(at);
            }
        }
    }
    return forks;
}

std::string with_ellipses(const Letters& name, const std::vector<bool>& is_kept) {
    std::string text;
    for (std::size_t at = 0; at + 1 < name.size(); ++at) {
        if (is_kept[at]) {
            text += name[at];
        } else if (at == 0 || is_kept[at - 1]) {
            text += "…";
        }
    }
    return text;
}

/// Keeps the letters nearest to a fork or to either end, and prefers those that follow a fork.
std::string cut_around(const Letters& name, const std::vector<std::size_t>& forks,
                       std::size_t width) {
    std::vector<bool> is_kept(name.size(), true);
    if (std::string whole = with_ellipses(name, is_kept); display_width(whole) <= width) {
        return whole;
    }
    std::vector<std::pair<std::size_t, std::size_t>> by_distance;
    for (std::size_t at = 0; at < name.size(); ++at) {
        std::size_t distance = std::min(at * 2 + 1, (name.size() - at) * 4);
        for (const std::size_t fork : forks) {
            distance = std::min(distance, at >= fork ? (at - fork) * 2 : (fork - at) * 6);
        }
        by_distance.emplace_back(distance, at);
    }
    std::ranges::sort(by_distance);
    is_kept.flip();
    for (const auto& [distance, at] : by_distance) {
        is_kept[at] = true;
        if (display_width(with_ellipses(name, is_kept)) > width) {
            is_kept[at] = false;
            break;
        }
    }
    return with_ellipses(name, is_kept);
}

}  // namespace

std::vector<std::string> distinct_labels(const std::vector<std::string>& names, std::size_t width) {
    std::vector<Letters> spelt;
    std::ranges::transform(names, std::back_inserter(spelt), letters_of);
    const auto forks = forks_of(spelt);
    std::vector<std::string> labels;
    labels.reserve(names.size());
    for (std::size_t name = 0; name < names.size(); ++name) {
        labels.push_back(cut_around(spelt[name], forks[name], width));
    }
    return labels;
}

std::string script_safe(std::string_view json) {
    std::string safe;
    for (const char letter : json) {
        safe += letter == '<' ? "\\u003c" : std::string_view{&letter, 1};
    }
    return safe;
}

std::string escaped(std::string_view text) {
    std::string safe;
    for (const char letter : printable(text)) {
        if (std::string_view{"&<>\"'"}.find(letter) != std::string_view::npos) {
            safe += fmt::format("&#{};", int{letter});
        } else {
            safe += letter;
        }
    }
    return safe;
}

void Svg::rect(double x, double y, double width, double height, std::string_view style) {
    body_ += fmt::format(R"(<rect x="{:.2f}" y="{:.1f}" width="{:.2f}" height="{:.1f}" {}/>)", x, y,
                         width, height, style) +
             '\n';
}

void Svg::path(std::string_view steps, std::string_view style) {
    body_ += fmt::format(R"(<path d="{}" {}/>)", steps, style) + '\n';
}

void Svg::line(double x1, double y1, double x2, double y2, std::string_view style) {
    path(fmt::format("M{:.2f} {:.2f}L{:.2f} {:.2f}", x1, y1, x2, y2), style);
}

void Svg::text(double x, double y, std::string_view content, Anchor anchor,
               std::string_view style) {
    constexpr std::array kAnchors{"start", "middle", "end"};
    body_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", x, y,
                         kAnchors[static_cast<std::size_t>(anchor)], style, escaped(content)) +
             '\n';
}

std::string Svg::finish(double width, double height, std::string_view title, bool on_white) const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="currentColor"{2}><title>{3}</title>{4})"
        "\n{5}</svg>\n",
        width, height, on_white ? R"( color="#222")" : "", escaped(title),
        on_white ? R"(<rect width="100%" height="100%" fill="#fff"/>)" : "", body_);
}

}  // namespace cbsim
