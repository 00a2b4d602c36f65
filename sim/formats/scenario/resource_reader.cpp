#include "cbsim/sim/formats/scenario/resource_reader.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/rules/sharing.hpp"

#include <fmt/core.h>

namespace cbsim {

ResourceReader::ResourceReader(const std::optional<Field>& locks, std::optional<Protocol> protocol,
                               std::vector<Resource>& resources)
    : protocol_{protocol}, resources_{resources} {
    for (const Field& field : locks ? locks->members() : std::vector<Field>{}) {
        field.allow_keys(words("protocol", "ceiling"));
        const std::size_t known = resources_.size();
        if (index_of(find_or_add(ResourceKind::Lock, field.node().key, field)) < known) {
            field.fail("is given twice; keep one");
        }
        const Protocol stated =
            if_given(field.find("protocol"), &Field::choice<Protocol>).value_or(Protocol::None);
        resources_.back().protocol = protocol.value_or(stated);
        if (const auto ceiling = field.find("ceiling")) {
            if (stated != Protocol::Ceiling) {
                ceiling->fail(R"(only goes with "protocol": "ceiling")");
            }
            resources_.back().ceiling = static_cast<int>(ceiling->count(1, kTopPriority));
        }
    }
}

ResourceId ResourceReader::find_or_add(ResourceKind kind, const std::string& name,
                                       const Field& place) {
    if (name.empty() || name.size() > kMaxNameBytes) {
        place.fail(fmt::format("needs a name of 1 to {} bytes", kMaxNameBytes));
    }
    const auto [entry, is_new] = ids_.try_emplace({kind, name}, id_at<ResourceId>(ids_.size()));
    if (is_new) {
        resources_.push_back(
            {name, kind,
             kind == ResourceKind::Lock ? protocol_.value_or(Protocol::None) : Protocol::None});
    }
    return entry->second;
}

Step ResourceReader::read_step(StepKind kind, const Field& value) {
    const auto named = [&](ResourceKind wanted, const Field& name) {
        return find_or_add(wanted, name.text(), name);
    };
    if (kind != StepKind::Await || !value.is(JsonNode::Type::Object)) {
        return {.kind = kind, .resource = named(resource_kind_of(kind), value)};
    }
    value.allow_keys(words("condition", "lock"));
    return {.kind = kind,
            .resource = named(ResourceKind::Condition, value.required("condition")),
            .lock = if_given(value.find("lock"),
                             [&](const Field& name) { return named(ResourceKind::Lock, name); })};
}

void ResourceReader::check_locking(const Body& body, const Field& steps) const {
    if (const auto misuse = find_lock_misuse(body)) {
        const Step& step = body[misuse->step];
        steps.items()[misuse->step].fail(
            describe(resources_[index_of(step.lock.value_or(step.resource))]) + " " + misuse->what);
    }
}

}  // namespace cbsim
