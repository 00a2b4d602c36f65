#include "cbsim/sim/formats/scenario/real_thread.hpp"

#include "cbsim/core/model/limits.hpp"

namespace cbsim {
namespace {

Reservation read_present_reservation(const Field& field) {
    field.allow_keys(words("runtime", "period", "deadline", "reclaim"));
    const Duration period = field.required("period").positive_duration();
    return {field.required("runtime").positive_duration(), period,
            if_given(field.find("deadline"), &Field::positive_duration).value_or(period),
            if_given(field.find("reclaim"), &Field::boolean).value_or(false)};
}

std::optional<Scheduling> read_present(const Field& thread) {
    if (!thread.find("policy") && !thread.find("priority") && !thread.find("reservation")) {
        return std::nullopt;
    }
    const Field field = thread.required("policy");
    Scheduling present{field.choice<Policy>()};
    if (is_hard_cbs(present.policy)) {
        present.reservation = read_present_reservation(thread.required("reservation"));
    } else if (has_priority(present.policy)) {
        present.priority = static_cast<int>(thread.required("priority").count(1, kTopPriority));
    } else if (!is_ordinary(present.policy)) {
        field.fail_expecting("one of Linux's policies: deadline, fifo, rr or other");
    }
    return present;
}

}  // namespace

RealThread read_real_thread(const Field& field) {
    field.allow_keys(
        words("process", "process_order", "name", "order", "policy", "priority", "reservation"));
    const auto position = [&](std::string_view key) {
        return if_given(field.find(key), [](const Field& it) { return it.count(0, kMaxTasks); });
    };
    return {.process = if_given(field.find("process"), &Field::text).value_or(""),
            .name = field.required("name").text(),
            .order = position("order"),
            .process_order = position("process_order").value_or(0),
            .present = read_present(field)};
}

Json real_thread_json(const RealThread& thread) {
    Json json = Json::object();
    if (!thread.process.empty()) {
        json.set("process", thread.process);
    }
    if (thread.process_order > 0) {
        json.set("process_order", thread.process_order);
    }
    json.set("name", thread.name);
    if (thread.order) {
        json.set("order", *thread.order);
    }
    if (!thread.present) {
        return json;
    }
    json.set("policy", name_of(thread.present->policy));
    if (has_priority(thread.present->policy)) {
        json.set("priority", thread.present->priority);
    }
    if (const auto& reservation = thread.present->reservation) {
        json.set("reservation", Json::object({{"runtime", to_string(reservation->runtime)},
                                              {"period", to_string(reservation->period)},
                                              {"deadline", to_string(reservation->deadline)},
                                              {"reclaim", reservation->reclaim}}));
    }
    return json;
}

}  // namespace cbsim
