#pragma once

#include "cbsim/core/model/ids.hpp"

#include <optional>
#include <string>

namespace cbsim {

/// The admission test of one domain.
struct Admission {
    DomainId domain{};
    /// The first task, in file order, that takes the sum over the limit.
    std::optional<TaskId> refused;
    /// In CPUs, for display. The limit is what the kernel's own servers leave.
    double reserved = 0;
    double limit = 0;
    /// The sum and the limit, written out.
    std::string arithmetic;
};

}  // namespace cbsim
