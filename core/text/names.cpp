#include "cbsim/core/text/names.hpp"

#include "cbsim/core/model/policy_registry.hpp"

namespace cbsim {

Policy parse_policy(std::string_view text, std::span<const std::string_view> aliases) {
    const std::string typed = lower_case(trimmed(text));
    std::vector<std::string_view> names{aliases.begin(), aliases.end()};
    for (const Policy policy : known_policies()) {
        if (names.emplace_back(name_of(policy)) == typed) {
            return policy;
        }
    }
    throw InputError{in_quotes(text) + " is not known; " + suggestion(text, names)};
}

}  // namespace cbsim
