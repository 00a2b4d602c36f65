#include "cbsim/sim/formats/scenario/tool_histogram.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace cbsim {
namespace {

using Words = std::vector<std::string_view>;
using Numbers = std::vector<std::uint64_t>;

/// A histogram in the tool's own numbers. A *series* is the column of one thread or CPU.
struct PrintedHistogram {
    /// rtla's, by series. cyclictest has none.
    Words titles;
    std::optional<Duration> unit;
    bool is_of_rtla = false;
    /// The lower edge of each bucket.
    Numbers buckets;
    /// By series, then by bucket.
    std::vector<Numbers> counts;
    // By series, if printed.
    Numbers overflows;
    Numbers shortest;
    Numbers longest;
};

bool is_digits(std::string_view word) {
    return word.find_first_not_of("0123456789") == std::string_view::npos;
}

Words words_of(std::string_view line) { return split(line, " \t,;"); }

bool is_rtla_header(const Words& words) {
    return !words.empty() && words.back().size() >= 7 && is_digits(words.back().substr(4)) &&
           std::ranges::count(split("irq- thr- usr- cpu-", " "),
                              lower_case(words.back().substr(0, 4))) > 0;
}

// rtla prints a dash for a CPU that has no samples.
Numbers numbers_in(std::span<const std::string_view> words) {
    Numbers numbers;
    for (const std::string_view word : words) {
        numbers.push_back(word == "-" ? 0 : parse_count(word, 0, INT64_MAX));
    }
    return numbers;
}

void add_bucket(const Words& words, PrintedHistogram& printed) {
    const Numbers row = numbers_in(words);
    if (printed.buckets.empty()) {
        printed.counts.resize(printed.titles.empty() ? std::max<std::size_t>(row.size(), 2) - 1
                                                     : printed.titles.size());
    } else if (row.front() <= printed.buckets.back()) {
        throw InputError{
            "the buckets do not rise here; keep one histogram to a file, and leave out rtla's "
            "--no-index"};
    }
    if (row.size() != printed.counts.size() + 1) {
        throw InputError{
            fmt::format("this row has {}, and should have a time and {}; the output may be cut "
                        "short, or made with rtla's --no-index",
                        counted(row.size(), "number"), counted(printed.counts.size(), "count"))};
    }
    printed.buckets.push_back(row.front());
    for (std::size_t series = 0; series < printed.counts.size(); ++series) {
        printed.counts[series].push_back(row[series + 1]);
    }
}

// Other lines are passed over: both tools print progress and warnings before the histogram.
void read_printed_line(std::string_view line, PrintedHistogram& printed) {
    const Words words = words_of(line);
    const std::size_t colon = line.find(':');
    const std::string label = lower_case(trimmed(line.substr(0, colon)));
    const auto summary = [&](Numbers& numbers) {
        // rtla repeats these rows for all CPUs together.
        numbers = numbers.empty() ? numbers_in(words_of(line.substr(colon + 1))) : numbers;
    };
    if (label.starts_with("# time unit is ")) {
        printed.unit = unit_of_label(words.back());
    } else if (colon == std::string_view::npos && is_rtla_header(words)) {
        printed.titles = {words.begin() + (lower_case(words.front()) == "index" ? 1 : 0),
                          words.end()};
        printed.is_of_rtla = true;
    } else if (colon == std::string_view::npos) {
        if (!words.empty() && looks_numeric(words.front())) {
            add_bucket(words, printed);
        }
    } else if (label == "# histogram overflows" || label == "over") {
        summary(printed.overflows);
        printed.is_of_rtla = label == "over";
    } else if (label == "# min latencies" || label == "min") {
        summary(printed.shortest);
    } else if (label == "# max latencies" || label == "max") {
        summary(printed.longest);
    }
}

PrintedHistogram read_printed(const Text& text) {
    PrintedHistogram printed;
    std::string_view rest = text.content;
    for (std::size_t line = 1; !rest.empty(); ++line) {
        try {
            read_printed_line(take_line(rest), printed);
        } catch (const InputError& error) {
            throw InputError{fmt::format("{}:{}: {}", text.name, line, error.what())};
        }
    }
    // If every sample overflowed, there may be no bucket.
    if (printed.buckets.empty()) {
        printed.counts.resize(printed.overflows.size());
    }
    return printed;
}

/// Every thread's. Of rtla's three, that is the latency nearest to a program's: a user thread's,
/// else a kernel thread's, else the interrupt's.
std::vector<std::size_t> usual_series(const PrintedHistogram& printed) {
    std::vector<std::size_t> chosen;
    for (const std::string_view kind : {"usr", "thr"}) {
        for (std::size_t series = 0;
             series < std::min(printed.titles.size(), printed.counts.size()); ++series) {
            if (lower_case(printed.titles[series]).starts_with(kind)) {
                chosen.push_back(series);
            }
        }
        if (!chosen.empty()) {
            return chosen;
        }
    }
    // The last column of cyclictest -H sums the others, and has no minimum.
    const bool ends_in_sum =
        printed.counts.size() == printed.shortest.size() + 1 && !printed.shortest.empty();
    chosen.resize(printed.counts.size() - (ends_in_sum ? 1 : 0));
    std::iota(chosen.begin(), chosen.end(), 0);
    return chosen;
}

std::vector<std::size_t> choose_series(const PrintedHistogram& printed, const Column& column) {
    std::vector<std::string> titles{printed.titles.begin(), printed.titles.end()};
    if (!titles.empty()) {
        titles.insert(titles.begin(), "Index");
    }
    const std::size_t position = position_of(column, titles).value_or(0);
    if (position > printed.counts.size()) {
        throw InputError{fmt::format("there is no column {}; the counts are in columns 1 to {}",
                                     position, printed.counts.size())};
    }
    return position == 0 ? usual_series(printed) : std::vector{position - 1};
}

/// rtla does not print its bucket size, but every edge is a multiple of it. Extremes that lie on
/// edges show that the common factor is chance.
std::uint64_t bucket_width(const PrintedHistogram& printed) {
    const std::uint64_t factor =
        std::accumulate(printed.buckets.begin(), printed.buckets.end(), std::uint64_t{0},
                        std::gcd<std::uint64_t, std::uint64_t>);
    if (!printed.is_of_rtla || factor <= 1) {
        return 1;
    }
    const auto is_edge = [&](std::uint64_t time) {
        return time % factor == 0 || time >= printed.buckets.back() + factor;
    };
    return !printed.shortest.empty() && std::ranges::all_of(printed.shortest, is_edge) &&
                   std::ranges::all_of(printed.longest, is_edge)
               ? 1
               : factor;
}

/// By time, in the tool's unit.
using RawCounts = std::map<std::uint64_t, double>;

void add_series(const PrintedHistogram& printed, std::size_t series, std::uint64_t width,
                RawCounts& all) {
    const auto longest =
        series < printed.longest.size() ? std::optional{printed.longest[series]} : std::nullopt;
    RawCounts own;
    for (std::size_t row = 0; row < printed.buckets.size(); ++row) {
        const std::uint64_t edge = printed.buckets[row];
        if (const std::uint64_t count = printed.counts[series][row]; count > 0) {
            own[std::max(edge, std::min(edge + width - 1, longest.value_or(UINT64_MAX)))] +=
                static_cast<double>(count);
        }
    }
    const std::uint64_t overflows =
        series < printed.overflows.size() ? printed.overflows[series] : 0;
    if (overflows > 0 && !longest) {
        throw InputError{
            "some samples are past the last bucket, and no maximum says how far; keep the summary "
            "that the tool prints"};
    }
    if (overflows > 0 || (longest && !own.empty() && *longest > own.rbegin()->first)) {
        own[*longest] += static_cast<double>(std::max<std::uint64_t>(overflows, 1));
    }
    for (const auto& [time, count] : own) {
        all[time] += count;
    }
}

std::vector<std::string> caveats_on(const PrintedHistogram& printed,
                                    std::span<const std::size_t> chosen, std::uint64_t width,
                                    Duration unit) {
    std::vector<std::string> caveats;
    std::uint64_t overflows = 0;
    for (const std::size_t series : chosen) {
        overflows += series < printed.overflows.size() ? printed.overflows[series] : 0;
    }
    if (chosen.size() > 1) {
        const std::string kind = printed.titles.empty()
                                     ? ""
                                     : ' ' + printable(printed.titles[chosen.front()].substr(0, 3));
        caveats.push_back(fmt::format(
            R"(the counts of its {}{} columns are added up; "column" chooses one, as in "column": {})",
            chosen.size(), kind, chosen.front() + 1));
    }
    if (overflows > 0) {
        caveats.push_back(fmt::format(
            "it has {} past the last bucket, each taken to be as long as the maximum; measure with "
            "more buckets ({}) to be less pessimistic",
            counted(overflows, "sample"), printed.is_of_rtla ? "rtla's -E" : "cyclictest's -h"));
    }
    if (printed.longest.empty() && printed.overflows.empty()) {
        caveats.emplace_back(
            "it has no summary, so any samples past the last bucket are missing; keep all that the "
            "tool prints");
    }
    if (width > 1) {
        caveats.push_back(
            fmt::format("its buckets are {} wide, so each sample is taken at the top of its bucket",
                        to_string(parse_duration(std::to_string(width), unit))));
    }
    return caveats;
}

}  // namespace

bool is_tool_histogram(std::string_view text) {
    constexpr std::size_t kPadded = 6;
    bool is_first_row = true;
    while (!text.empty()) {
        const std::string_view line = trimmed(take_line(text));
        if (looks_numeric(line)) {
            // With its comments removed, cyclictest's shows by the zeros that pad each number.
            const Words words = std::exchange(is_first_row, false) ? split(line, " \t") : Words{};
            if (words.size() > 1 && words[1].starts_with('0') &&
                std::ranges::all_of(words, [](std::string_view word) {
                    return word.size() == kPadded && is_digits(word);
                })) {
                return true;
            }
        } else if (line.starts_with("# Max Latencies:") ||
                   line.starts_with("# Histogram Overflows:") || line.starts_with("over:") ||
                   (line.starts_with("# RTLA") && line.ends_with("histogram")) ||
                   (line.starts_with("Index") && is_rtla_header(words_of(line)))) {
            return true;
        }
    }
    return false;
}

CountsByTime read_tool_histogram(const Text& text, const TimesLayout& layout,
                                 std::vector<std::string>& warnings) {
    const PrintedHistogram printed = read_printed(text);
    return located(text.name, [&] {
        if (printed.unit && layout.unit && printed.unit != layout.unit) {
            throw InputError{fmt::format(
                R"(says that it counts in steps of {}, and "unit" says {}; remove "unit")",
                to_string(*printed.unit), to_string(*layout.unit))};
        }
        const Duration unit = printed.unit.value_or(layout.unit.value_or(1_us));
        if (!printed.unit && !layout.unit) {
            warnings.push_back(
                text.name +
                R"(: is read in microseconds, as the tool prints by default; "unit" states that, or "ns" for cyclictest -N)");
        }
        const std::vector<std::size_t> chosen = choose_series(
            printed,
            std::holds_alternative<std::monostate>(layout.counts) ? layout.times : layout.counts);
        const std::uint64_t width = bucket_width(printed);
        RawCounts samples;
        for (const std::size_t series : chosen) {
            add_series(printed, series, width, samples);
        }
        for (const std::string& caveat : caveats_on(printed, chosen, width, unit)) {
            warnings.push_back(text.name + ": " + caveat);
        }
        CountsByTime histogram;
        for (const auto& [time, count] : samples) {
            histogram[parse_duration(std::to_string(time), unit)] = count;
        }
        return histogram;
    });
}

}  // namespace cbsim
