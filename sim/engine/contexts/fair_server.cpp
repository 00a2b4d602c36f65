#include "cbsim/sim/engine/contexts/fair_server.hpp"

namespace cbsim::engine {

void FairServerContext::add_member(TaskId task, Timer& of_thread) {
    members_.emplace(task, Member{&of_thread, resting_.insert(resting_.end(), task)});
}

Instant FairServerContext::run_limit(const Visit& visit) const {
    return members_.at(visit.task).inherits ? Instant::never() : server_.spent_at();
}

void FairServerContext::review(const Visit& visit) {
    const auto before = server_.lent_deadline();
    advance(visit.now);
    const bool is_lead = leads(visit.task);
    if (server_.lent_deadline() != before && !is_lead && !queue_.empty()) {
        visit.ask_to_review(queue_.front());
    }
    const auto lent = is_lead ? server_.lent_deadline() : std::nullopt;
    if (lent != (serves(visit.task) ? std::optional{boost_->deadline} : std::nullopt)) {
        boost_ = lent ? std::optional{Boost{visit.task, *lent}} : std::nullopt;
        visit.emit(
            {.kind = lent ? EventKind::Boost : EventKind::Unboost, .server = &server_.state()});
    }
    // Any member uses up the budget, even while the one that leads waits.
    if (is_lead) {
        timers_.set(timer, lent && draining_ > 0 ? server_.spent_at() : server_.alarm());
    }
}

void FairServerContext::expire(Instant now) {
    timers_.set(*members_.at(queue_.front()).timer, now);
}

void FairServerContext::end_turn(const Visit& visit) {
    if (members_.at(visit.task).is_queued()) {
        move_to_tail_of(queue_, visit);
    }
}

void FairServerContext::note_idle(bool is_idle, Instant now) {
    advance(now);
    server_.set_idle(is_idle);
}

void FairServerContext::set(bool Member::*flag, bool value, const Visit& visit) {
    Member& member = members_.at(visit.task);
    const Member before = member;
    member.*flag = value;
    if (member.drains() != before.drains()) {
        advance(visit.now);
        member.drains() ? ++draining_ : --draining_;
    }
    if (member.is_queued() && !before.is_queued()) {
        if (queue_.empty()) {
            advance(visit.now);
            server_.start(visit.now);
        }
        queue_.splice(queue_.end(), resting_, member.node);
        review(visit);
    } else if (before.is_queued() && !member.is_queued()) {
        move_to_tail_of(resting_, visit);
        if (queue_.empty()) {
            server_.rest();
        }
    }
}

// If the lead passes to another member, so does the server's deadline.
void FairServerContext::move_to_tail_of(std::list<TaskId>& list, const Visit& visit) {
    const bool led = leads(visit.task);
    list.splice(list.end(), queue_, members_.at(visit.task).node);
    review(visit);
    if (led && !leads(visit.task)) {
        timers_.set(timer, Instant::never());
        if (!queue_.empty()) {
            visit.ask_to_review(queue_.front());
        }
    }
}

}  // namespace cbsim::engine
