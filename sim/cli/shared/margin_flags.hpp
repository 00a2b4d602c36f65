#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/report/invocation.hpp"
#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim::cli {

/// What `size` and `tune` add to a runtime beyond its work.
class MarginFlags {
public:
    void declare(Flags& flags);

    /// Throws an InputError for a bad value.
    [[nodiscard]] SizeRequest request() const;
    [[nodiscard]] Invocation typed_flags() const;

private:
    std::optional<std::string> headroom_;
    std::optional<std::string> catch_up_;
    std::optional<std::string> stall_;
};

}  // namespace cbsim::cli
