#include "cbsim/sim/engine/classes/background.hpp"

namespace cbsim {

Background::Background(TaskId task, Duration slice, std::uint64_t& last_round, FairGroup* group)
    : slice_{slice, 0_ns}, last_round_{&last_round}, group_{group} {
    if (group_ != nullptr) {
        node_ = group_->blocked.insert(group_->blocked.end(), task);
    }
}

// Any of the server's tasks uses up its budget, even while the one that leads waits.
Instant Background::alarm() const {
    if (!leads()) {
        return Instant::never();
    }
    return boosted_ && group_->running > 0 ? group_->server.spent_at() : group_->server.alarm();
}

Instant Background::run_limit(Instant now) const {
    return std::min(slice_.end(now),
                    group_ != nullptr ? group_->server.spent_at() : Instant::never());
}

void Background::wake(const Context& context) {
    round_ = std::max(round_, *last_round_);
    SchedulingClass::wake(context);
    if (group_ != nullptr) {
        if (group_->awake.empty()) {
            advance_server(context.now);
            group_->server.start(context.now);
        }
        group_->awake.splice(group_->awake.end(), group_->blocked, node_);
        review(context);
    }
}

void Background::block(const Context& context) {
    if (group_ != nullptr) {
        move_to_tail_of(group_->blocked, context);
        if (group_->awake.empty()) {
            group_->server.rest();
        }
    }
}

void Background::yield(const Context& context) {
    SchedulingClass::yield(context);
    end_turn(context);
}

void Background::charge(const Context& context, Duration time) {
    if (slice_.use(context.now, time)) {
        context.emit({.kind = EventKind::Requeue});
        end_turn(context);
    }
}

void Background::review(const Context& context) {
    if (group_ == nullptr) {
        return;
    }
    const FairServer& server = group_->server;
    const auto before = server.lent_deadline();
    advance_server(context.now);
    if (server.lent_deadline() != before && !leads() && !group_->awake.empty()) {
        context.ask_to_review(group_->awake.front());
    }
    const auto lent = leads() ? server.lent_deadline() : std::nullopt;
    if (lent != boosted_) {
        boosted_ = lent;
        context.emit(
            {.kind = lent ? EventKind::Boost : EventKind::Unboost, .server = &server.state()});
    }
}

void Background::note_idle(bool is_idle, Instant now) {
    if (group_ != nullptr) {
        advance_server(now);
        group_->server.set_idle(is_idle);
    }
}

void Background::enter(const Context& context, CpuId /*cpu*/) {
    if (group_ != nullptr) {
        advance_server(context.now);
        ++group_->running;
    }
}

void Background::leave(const Context& context, CpuId /*cpu*/) {
    if (group_ != nullptr) {
        advance_server(context.now);
        --group_->running;
    }
}

void Background::end_turn(const Context& context) {
    *last_round_ = std::max(*last_round_, round_++);
    if (group_ != nullptr) {
        move_to_tail_of(group_->awake, context);
    }
}

void Background::advance_server(Instant now) { group_->server.advance(now, group_->running > 0); }

// If the lead passes to another task, so do the server's timer and its deadline.
void Background::move_to_tail_of(std::list<TaskId>& queue, const Context& context) {
    const bool led = leads();
    queue.splice(queue.end(), group_->awake, node_);
    review(context);
    if (led && !leads() && !group_->awake.empty()) {
        context.ask_to_review(group_->awake.front());
    }
}

}  // namespace cbsim
