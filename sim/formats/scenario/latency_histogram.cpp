#include "cbsim/sim/formats/scenario/latency_histogram.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/formats/scenario/tool_histogram.hpp"

namespace cbsim {
namespace {

/// The reader's advice names a scenario's keys, for which the command has flags.
std::string with_flags_for_keys(std::string message) {
    for (const auto& [key, flag] :
         {std::pair<std::string_view, std::string_view>{R"("column":)", "--column"},
          {R"("column")", "--column"},
          {R"("unit")", "--unit"}}) {
        for (std::size_t at = 0; (at = message.find(key, at)) != std::string::npos;) {
            message.replace(at, key.size(), flag);
        }
    }
    return message;
}

}  // namespace

std::vector<HistogramBin> read_latency_histogram(const Text& text, const TimesLayout& layout,
                                                 std::vector<std::string>& warnings) {
    if (text.content.find("# RTLA osnoise") != std::string::npos) {
        throw InputError{text.name +
                         ": is rtla osnoise's histogram of interruptions, and not of wake-up "
                         "latency; run `rtla timerlat hist`"};
    }
    if (!is_tool_histogram(text.content)) {
        throw InputError{text.name +
                         ": is not a latency histogram; give all the text that `cyclictest -q -h "
                         "1000` or `rtla timerlat hist` prints"};
    }
    std::vector<HistogramBin> samples;
    std::vector<std::string> caveats;
    double total = 0;
    try {
        for (const auto& [time, count] : read_tool_histogram(text, layout, caveats)) {
            if ((total += count) > 1e18) {
                throw InputError{text.name + ": counts more than 1e18 samples, which cannot be"};
            }
            samples.push_back({time, static_cast<std::uint64_t>(count)});
        }
    } catch (const InputError& error) {
        throw InputError{with_flags_for_keys(error.what())};
    }
    if (samples.empty()) {
        throw InputError{text.name + ": has no samples; let the tool run for longer"};
    }
    for (const std::string& caveat : caveats) {
        warnings.push_back(with_flags_for_keys(caveat));
    }
    return samples;
}

}  // namespace cbsim
