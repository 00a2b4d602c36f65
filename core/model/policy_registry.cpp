#include "cbsim/core/model/policy_registry.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>

namespace cbsim {
namespace {

/// Entries are only added, and each is complete before it is counted, so its descriptor is read
/// without a lock.
struct Registry {
    struct Entry {
        std::string name;
        PolicyDescriptor descriptor;
        PolicyFactory make_rules;
    };

    std::array<Entry, std::size_t{UINT8_MAX} + 1 - kBuiltInPolicies.size()> entries;
    std::atomic<std::size_t> size = 0;
    std::mutex mutex;

    /// Call with the mutex held.
    Policy find_or_add(std::string_view name) {
        std::size_t index = 0;
        while (index < size && entries[index].name != name) {
            ++index;
        }
        if (index == entries.size()) {
            throw InputError{"there are too many policies to add " + in_quotes(name)};
        }
        if (index == size) {
            entries[index].name = name;
            entries[index].descriptor.name = entries[index].name;
            ++size;
        }
        return id_at<Policy>(kBuiltInPolicies.size() + index);
    }

    Entry& entry_of(Policy policy) {
        if (index_of(policy) - kBuiltInPolicies.size() >= size) {
            throw InputError{"policy number " + std::to_string(index_of(policy)) +
                             " is neither built in nor registered"};
        }
        return entries[index_of(policy) - kBuiltInPolicies.size()];
    }
};

Registry& registry() {
    static Registry only;
    return only;
}

void check_policy_name(std::string_view name) {
    constexpr std::size_t kLongestName = 32;
    if (name.empty() || name.size() > kLongestName ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string_view::npos) {
        throw InputError{
            in_quotes(name) +
            " cannot name a policy; use 1 to 32 lower-case letters, digits or hyphens"};
    }
    // The setting `policy` gives these three a meaning of its own.
    if (name == "cbs" || name == "rm" || name == "dm" ||
        std::ranges::count(kBuiltInPolicies, name, &PolicyDescriptor::name) > 0) {
        throw InputError{"policy " + in_quotes(name) + " is built in; choose another name"};
    }
}

}  // namespace

const PolicyDescriptor& descriptor_of_registered(Policy policy) {
    return registry().entry_of(policy).descriptor;
}

Policy register_policy(std::string_view name, PolicyFactory make_rules) {
    check_policy_name(name);
    const std::scoped_lock lock{registry().mutex};
    const Policy policy = registry().find_or_add(name);
    PolicyFactory& registered = registry().entry_of(policy).make_rules;
    if (registered) {
        throw InputError{"policy " + in_quotes(name) +
                         " is registered already; choose another name"};
    }
    registered = std::move(make_rules);
    return policy;
}

Policy policy_of_trace(std::string_view name) {
    check_policy_name(name);
    const std::scoped_lock lock{registry().mutex};
    return registry().find_or_add(name);
}

std::vector<Policy> known_policies() {
    const std::scoped_lock lock{registry().mutex};
    std::vector<Policy> known;
    for (std::size_t index = 0; index < kBuiltInPolicies.size() + registry().size; ++index) {
        const auto policy = id_at<Policy>(index);
        if (!is_custom(policy) || registry().entry_of(policy).make_rules) {
            known.push_back(policy);
        }
    }
    return known;
}

std::unique_ptr<PolicyRules> make_policy_rules(const Task& task) {
    std::unique_lock lock{registry().mutex};
    const Registry::Entry& entry = registry().entry_of(task.scheduling.policy);
    const PolicyFactory make_rules = entry.make_rules;
    lock.unlock();
    std::unique_ptr<PolicyRules> rules = make_rules ? make_rules(task) : nullptr;
    if (rules == nullptr) {
        throw InputError{"this program has no rules for policy " + in_quotes(entry.name) +
                         ", which task " + in_quotes(task.name) + " has"};
    }
    return rules;
}

}  // namespace cbsim
