#pragma once

#include "cbsim/sim/engine/classes/server.hpp"

namespace cbsim {

/// Policy `soft-cbs`: an empty budget is refilled at once, and the deadline moves a period on.
class SoftCbs : public Server {
public:
    using Server::Server;

    void wake(const Context& context) override {
        report(context, EventKind::Wake, cbs::wake_up(state(), reservation(), context.now));
    }

    void block(const Context& context) override { postpone_if_spent(context); }

    void leave(const Context& context, CpuId /*cpu*/) override { postpone_if_spent(context); }

    void yield(const Context& context) override {
        state().budget = std::min(state().budget, 0_ns);
        report(context, EventKind::Yield);
        postpone_if_spent(context);
    }

    void review(const Context& context) override {
        if (is_tick(context.now)) {
            postpone_if_spent(context);
        }
    }

private:
    void postpone_if_spent(const Context& context) {
        if (is_spent()) {
            cbs::replenish(state(), reservation(),
                           (0_ns - state().budget) / reservation().runtime + 1);
            report(context, EventKind::Postpone);
        }
    }
};

}  // namespace cbsim
