#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/text/field.hpp"

#include <map>

namespace cbsim {

/// Gives each name in the steps its resource. Only locks with a protocol need to be declared.
class ResourceReader {
public:
    /// `protocol` replaces every lock's.
    ResourceReader(const std::optional<Field>& locks, std::optional<Protocol> protocol,
                   std::vector<Resource>& resources);

    /// `value` is that of a step of this kind.
    Step read_step(StepKind kind, const Field& value);
    /// Fails at the step, unless the body releases just the locks that it takes.
    void check_locking(const Body& body, const Field& steps) const;

private:
    ResourceId find_or_add(ResourceKind kind, const std::string& name, const Field& place);

    std::optional<Protocol> protocol_;
    std::vector<Resource>& resources_;
    std::map<std::pair<ResourceKind, std::string>, ResourceId> ids_;
};

}  // namespace cbsim
