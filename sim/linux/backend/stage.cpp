#include "cbsim/sim/linux/backend/stage.hpp"

namespace cbsim::real {

RealResource::RealResource(const Resource& resource) : users{resource.users} {
    constexpr std::array kProtocols{PTHREAD_PRIO_NONE, PTHREAD_PRIO_INHERIT, PTHREAD_PRIO_PROTECT};
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, kProtocols[index_of(resource.protocol)]);
    if (resource.protocol == Protocol::Ceiling) {
        pthread_mutexattr_setprioceiling(&attributes, resource.ceiling);
    }
    pthread_mutex_init(&mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

Stage::Stage(const Plan& plan)
    : end{plan.setup.duration}, chains{plan.scenario}, doorbells(plan.setup.tasks.size()) {
    for (const Resource& resource : plan.setup.resources) {
        resources.emplace_back(resource);
    }
}

void Stage::close() {
    phase.set(Over);
    for (RealResource& resource : resources) {
        resource.changes.advance(Signal::kAll);
    }
    for (Signal& doorbell : doorbells) {
        doorbell.advance(Signal::kAll);
    }
}

}  // namespace cbsim::real
