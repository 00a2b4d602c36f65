#include "cbsim/sim/cli/shared/margin_flags.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

namespace cbsim::cli {

void MarginFlags::declare(Flags& flags) {
    flags.in(Section::Common)
        .option("--headroom", "SHARE|TIME", headroom_,
                "Add this to each runtime, as in 20% or 100us");
    flags.in(Section::Tuning)
        .option("--catch-up", "TIME|none", catch_up_,
                "How soon a task must clear its backlog after the machine stalls (default: 2s "
                "under Linux's rules)");
    flags.option("--stall", "TIME", stall_, "The length of that stall (default: 100ms)");
}

Invocation MarginFlags::typed_flags() const {
    return Invocation{}
        .add("--headroom", headroom_)
        .add("--catch-up", catch_up_)
        .add("--stall", stall_);
}

SizeRequest MarginFlags::request() const {
    constexpr Duration kLongestStall = 3600_s;
    SizeRequest request;
    located("--headroom", [&] {
        const std::string text = lower_case(trimmed(headroom_.value_or("0")));
        if (text.ends_with('s')) {
            request.margin = parse_duration(text);
        } else {
            request.headroom = parse_share(text);
        }
    });
    if (catch_up_) {
        request.catch_up =
            lower_case(*catch_up_) == "none"
                ? kLongestDuration
                : located("--catch-up", [&] { return parse_positive_duration(*catch_up_); });
    }
    if (stall_) {
        request.stall = located("--stall", [&] { return parse_positive_duration(*stall_); });
    }
    if (request.stall > kLongestStall) {
        throw InputError{"--stall: " + to_string(request.stall) + " is over an hour; give less"};
    }
    return request;
}

}  // namespace cbsim::cli
