#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/verify/fragility.hpp"

namespace cbsim {

struct Validation {
    struct Pairing {
        std::string expected;
        std::string actual;
        Agreement agreement;
    };

    Scenario scenario;
    Setup setup;
    Duration tolerance;
    double min_share = 0;
    /// The last decides: the kernel against the simulation, or one kernel against the other.
    std::vector<Pairing> pairings;
    /// With one kernel, what else than a wrong prediction may explain a difference.
    std::vector<std::string> departures;
    std::optional<Fragility> fragility;

    [[nodiscard]] bool passed() const {
        return pairings.back().agreement.jobs > 0 && pairings.back().agreement.share() >= min_share;
    }
};

Document validation_document(const Validation& validation);
Json validation_json(const Validation& validation);

}  // namespace cbsim
