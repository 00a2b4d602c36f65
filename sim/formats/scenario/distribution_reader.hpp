#pragma once

#include "cbsim/core/model/distribution.hpp"
#include "cbsim/sim/formats/scenario/measured_times.hpp"
#include "cbsim/sim/formats/text/field.hpp"

#include <map>

namespace cbsim {

/// Reads a time or a distribution. Each column of measured times is loaded once.
class DistributionReader {
public:
    /// Files of measured times are found from `folder`.
    DistributionReader(std::string folder, std::string legacy_encoding)
        : folder_{std::move(folder)}, legacy_encoding_{std::move(legacy_encoding)} {}

    Distribution read(const Field& field);
    /// Fails if every draw would be 0.
    Distribution read_positive(const Field& field);

    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

private:
    Markov read_markov(const Field& field);
    Distribution read_measured(const Field& field);

    std::string folder_;
    std::string legacy_encoding_;
    /// By path and layout.
    std::map<std::pair<std::string, TimesLayout>, Distribution> loaded_;
    std::size_t times_loaded_ = 0;
    std::vector<std::string> warnings_;
};

}  // namespace cbsim
