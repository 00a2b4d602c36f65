#include "cbsim/core/text/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace cbsim {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j < row.size(); ++j) {
            const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
            diagonal = row[j];
            row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string counted(std::uint64_t count, std::string_view one, std::string_view many) {
    if (count == 1) {
        return fmt::format("1 {}", one);
    }
    return many.empty() ? fmt::format("{} {}s", count, one) : fmt::format("{} {}", count, many);
}

std::string lower_case(std::string_view text) {
    std::string lower{text};
    for (char& letter : lower) {
        if (letter >= 'A' && letter <= 'Z') {
            letter = static_cast<char>(letter - 'A' + 'a');
        }
    }
    return lower;
}

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view kBlanks = " \t\r\n";
    constexpr std::string_view kHardSpace = "\u00a0";
    for (std::size_t before = 0; std::exchange(before, text.size()) != text.size();) {
        text.remove_prefix(text.starts_with(kHardSpace)
                               ? kHardSpace.size()
                               : std::min(text.size(), text.find_first_not_of(kBlanks)));
        text = text.substr(0, text.ends_with(kHardSpace) ? text.size() - kHardSpace.size()
                                                         : text.find_last_not_of(kBlanks) + 1);
    }
    return text;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> parts;
    while (!text.empty()) {
        const std::size_t end = std::min(text.find_first_of(separators), text.size());
        if (const std::string_view part = trimmed(text.substr(0, end)); !part.empty()) {
            parts.push_back(part);
        }
        text.remove_prefix(std::min(end + 1, text.size()));
    }
    return parts;
}

std::string suggestion(std::string_view word, std::span<const std::string_view> choices) {
    constexpr std::size_t kLongestCompared = 300;
    constexpr std::size_t kMostListed = 32;
    const std::string typed = lower_case(word.substr(0, kLongestCompared));
    std::string_view nearest;
    std::size_t least = std::max<std::size_t>(typed.size() / 3, typed.size() > 3 ? 2 : 1) + 1;
    for (const std::string_view choice : choices) {
        const bool same_stem = std::min(typed.size(), choice.size()) >= 4 &&
                               (typed.starts_with(choice) || choice.starts_with(typed));
        const std::string known = lower_case(choice);
        const bool letters_swapped = typed != known && std::ranges::is_permutation(typed, known);
        const std::size_t distance = edit_distance(typed, known) - (letters_swapped ? 1 : 0);
        if (const std::size_t score = same_stem ? std::min<std::size_t>(distance, 2) : distance;
            score < least) {
            least = score;
            nearest = choice;
        }
    }
    if (!nearest.empty()) {
        return fmt::format("did you mean {}?", in_quotes(nearest));
    }
    const auto listed = choices.first(std::min(choices.size(), kMostListed));
    return printable(fmt::format("use one of: {}{}", fmt::join(listed, ", "),
                                 listed.size() < choices.size() ? ", ..." : ""));
}

}  // namespace cbsim
