#include "cbsim/sim/linux/backend/sharer.hpp"

#include <cerrno>

namespace cbsim::real {

Outcome Sharer::state(Instant drop_at) const {
    if (stage_.is_over()) {
        return Outcome::Over;
    }
    return stage_.now() >= drop_at ? Outcome::Late : Outcome::Done;
}

Outcome Sharer::perform(const Step& step, Instant drop_at) {
    RealResource& resource = stage_.resources[index_of(step.resource)];
    switch (step.kind) {
    case StepKind::Lock:
        return lock(step.resource, drop_at);
    case StepKind::Wait:
        return take(resource, drop_at);
    case StepKind::Await:
    case StepKind::Barrier:
        return await(step, drop_at);
    case StepKind::Unlock:
        unlock(step.resource);
        break;
    default:
        resource.count += step.kind == StepKind::Post ? 1 : 0;
        wake(resource, step.kind == StepKind::Broadcast ? Signal::kAll : 1);
    }
    return state(Instant::never());
}

// Nothing else can end the wait of a deadlocked thread, so it looks up once a second.
Outcome Sharer::lock(ResourceId id, Instant drop_at) {
    Outcome outcome = state(Instant::never());
    for (; outcome == Outcome::Done; outcome = state(drop_at)) {
        const timespec until = to_timespec(on_clock(std::min(drop_at, stage_.now() + 1_s)));
        const int error =
            pthread_mutex_clocklock(&stage_.resources[index_of(id)].mutex, CLOCK_MONOTONIC, &until);
        if (error == 0) {
            held_.push_back(id);
            break;
        }
        if (error != ETIMEDOUT) {
            stage_.lock_error = error;
            return Outcome::Over;
        }
    }
    return outcome;
}

void Sharer::unlock(ResourceId id) {
    if (std::erase(held_, id) > 0) {
        pthread_mutex_unlock(&stage_.resources[index_of(id)].mutex);
    }
}

void Sharer::release_all() {
    while (!held_.empty()) {
        unlock(held_.back());
    }
}

void Sharer::wake(RealResource& resource, int waiters) {
    resource.changed_at = stage_.now();
    resource.changes.advance(waiters);
}

Outcome Sharer::take(RealResource& semaphore, Instant drop_at) {
    bool has_waited = false;
    const Outcome outcome = wait(semaphore.changes, drop_at, [&] {
        std::uint64_t count = semaphore.count;
        while (count > 0 && !semaphore.count.compare_exchange_weak(count, count - 1)) {
        }
        has_waited |= count == 0;
        return count > 0;
    });
    if (has_waited) {
        script_.note_woken(semaphore.changed_at);
    }
    return outcome;
}

Outcome Sharer::await(const Step& step, Instant drop_at) {
    RealResource& resource = stage_.resources[index_of(step.resource)];
    const std::uint32_t seen = resource.changes.value();
    const bool is_barrier = step.kind == StepKind::Barrier;
    if (is_barrier && ++resource.count == resource.users) {
        resource.count = 0;
        wake(resource, Signal::kAll);
        return state(Instant::never());
    }
    if (step.lock) {
        unlock(*step.lock);
    }
    const Outcome outcome =
        wait(resource.changes, drop_at, [&] { return resource.changes.value() != seen; });
    if (outcome != Outcome::Done) {
        resource.count -= is_barrier ? 1 : 0;
        return outcome;
    }
    script_.note_woken(resource.changed_at);
    return step.lock ? lock(*step.lock, drop_at) : outcome;
}

}  // namespace cbsim::real
