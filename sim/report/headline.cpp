#include "cbsim/sim/report/headline.hpp"

#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbsim {
namespace {

std::string headline_ending_in(const std::vector<std::string>& wordings, const std::string& end) {
    const std::size_t room = kLongestHeadline - display_width(end);
    const auto fitting = std::ranges::find_if(
        wordings, [&](const std::string& wording) { return display_width(wording) <= room; });
    return fitted(fitting != wordings.end() ? *fitting : wordings.back(), room) + end;
}

}  // namespace

std::string short_name(std::string_view name) { return shortened(name, 28); }

std::string short_list(const std::vector<std::string>& names) {
    constexpr std::size_t kRoom = 44;
    constexpr std::size_t kMostNames = 5;
    std::string text;
    for (std::size_t count = std::min(names.size(), kMostNames); count > 0; --count) {
        std::vector<std::string> items;
        std::ranges::transform(std::span{names}.first(count), std::back_inserter(items),
                               short_name);
        if (count < names.size()) {
            items.push_back(std::to_string(names.size() - count) + " more");
        }
        if (text = listed(items); display_width(text) <= kRoom) {
            break;
        }
    }
    return text;
}

std::string headline(const std::vector<std::string>& wordings) {
    return headline_ending_in(wordings, ".");
}

Document headed(std::string title, const std::vector<std::string>& wordings,
                const std::vector<std::string>& assumptions, std::optional<bool> is_good) {
    Document document{std::move(title), headline(wordings), is_good, {}};
    if (assumptions.empty()) {
        return document;
    }
    for (const std::string& wording : wordings) {
        document.verdict =
            fmt::format("{}, assuming {}.", wording, fmt::join(assumptions, " and "));
        if (display_width(document.verdict) <= kLongestHeadline) {
            return document;
        }
    }
    document.verdict =
        headline_ending_in(wordings, assumptions.size() > 1 ? ", on the assumptions below."
                                                            : ", on the assumption below.");
    for (const std::string& assumption : assumptions) {
        document.blocks.emplace_back("Assuming " + assumption + '.');
    }
    return document;
}

Document headed_in_brief(std::string title, const std::string& full, const std::string& brief,
                         const std::vector<std::string>& assumptions, std::optional<bool> is_good) {
    Document document = headed(std::move(title), {full, brief}, assumptions, is_good);
    if (!document.verdict.starts_with(full)) {
        document.blocks.emplace_back(full + '.');
    }
    return document;
}

}  // namespace cbsim
