#pragma once

#include "cbsim/sim/engine/contexts/server.hpp"

namespace cbsim::engine {

/// Policy `soft-cbs`: an empty budget is refilled at once, and the deadline moves a period on.
class SoftCbs : public Server {
public:
    using Server::Server;

    void wake(const Visit& visit) override {
        report(visit, EventKind::Wake, cbs::wake_up(state(), reservation(), visit.now));
    }

    void block(const Visit& visit) override { postpone_if_spent(visit); }

    void leave(const Visit& visit, CpuId /*cpu*/) override { postpone_if_spent(visit); }

    void yield(const Visit& visit) override {
        state().budget = std::min(state().budget, 0_ns);
        report(visit, EventKind::Yield);
        postpone_if_spent(visit);
    }

    void review(const Visit& visit) override {
        if (visit.is_tick()) {
            postpone_if_spent(visit);
        }
    }

private:
    void postpone_if_spent(const Visit& visit) {
        if (is_spent()) {
            cbs::replenish(state(), reservation(),
                           (0_ns - state().budget) / reservation().runtime + 1);
            report(visit, EventKind::Postpone);
        }
    }
};

}  // namespace cbsim::engine
