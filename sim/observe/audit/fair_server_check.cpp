// A fair server lends its deadline to one `other` task at a time, for no more than its runtime
// in a period, and leaves none of its tasks without a CPU or a boost for a whole period. A task
// that inherits is not one of its tasks for that long.

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {
namespace {

constexpr std::string_view kFairServerRule = "fair server";

class FairServerCheck final : public Check {
public:
    explicit FairServerCheck(const State& state)
        : Check{state}, homes_{deal_cpus(state.setup)}, servers_(platform().cpus) {}

    void inspect(const Event& event, const TaskState& task) override {
        if (!is_ordinary(task.policy()) || !has_fair_server(platform())) {
            require(event.kind != EventKind::Boost && event.kind != EventKind::Unboost,
                    kFairServerRule, task, "is boosted, though no fair server serves it");
            return;
        }
        Server& server = servers_[index_of(homes_[index_of(task.id)])];
        catch_up(server, task);
        const bool is_member = !task.donor;
        switch (event.kind) {
        case EventKind::Wake:
        case EventKind::Block:
            count(server, is_member, false, event.kind == EventKind::Wake);
            break;
        case EventKind::Run:
        case EventKind::Stop:
            count(server, false, is_member, event.kind == EventKind::Run);
            break;
        case EventKind::Inherit:
        case EventKind::Restore:
            if (is_member == (event.kind == EventKind::Inherit)) {
                count(server, task.awake, task.cpu.has_value(), !is_member);
            }
            break;
        case EventKind::Boost:
            inspect_boost(event, task, server);
            break;
        case EventKind::Unboost:
            require(server.boosted == &task, kFairServerRule, task,
                    "loses a boost that it does not have");
            server.boosted = nullptr;
            break;
        default:
            break;
        }
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            require(!task->donor || servers_[index_of(homes_[index_of(task->id)])].boosted != task,
                    kFairServerRule, *task, "stays boosted while it inherits");
        }
    }

private:
    struct Server {
        std::size_t awake = 0;
        std::size_t running = 0;
        const TaskState* boosted = nullptr;
        ServerState lent;
        Instant counted_to;
        /// Since when it has had tasks, and since when they have had neither a CPU nor a boost.
        Instant waiting_since;
        Instant starved_since;
    };

    /// Counts one task more, or one less, among the awake, the running or both.
    void count(Server& server, bool awake, bool running, bool more) const {
        if (awake && more && server.awake++ == 0) {
            server.starved_since = server.waiting_since = now();
        } else if (awake && !more) {
            --server.awake;
        }
        if (running) {
            more ? ++server.running : --server.running;
        }
    }

    void catch_up(Server& server, const TaskState& task) const {
        if (server.boosted != nullptr && server.running > 0) {
            server.lent.budget -= now() - server.counted_to;
            require(server.lent.budget >= 0_ns, kFairServerRule, *server.boosted,
                    "runs past the server's budget");
        }
        if (server.boosted != nullptr || server.running > 0) {
            server.starved_since = now();
        }
        require(server.awake == 0 || now() - server.starved_since <= platform().fair_server_period,
                kFairServerRule, task, "was starved for more than the server's period");
        server.counted_to = now();
    }

    void inspect_boost(const Event& event, const TaskState& task, Server& server) const {
        const Duration runtime = platform().fair_server_runtime;
        const Duration period = platform().fair_server_period;
        require(
            event.server && task.awake && (server.boosted == nullptr || server.boosted == &task),
            kFairServerRule, task, "is boosted while blocked, or beside another task");
        if (platform().dispatch == Dispatch::Linux && *event.server != server.lent) {
            // It has lasted across its tasks' sleeps, and may have stepped in during one.
            // Its wake-up check is coarse, so the share that is left may be a little more than q.
            const auto [budget, deadline] = *event.server;
            const bool is_share =
                Wide{budget.ns()} * period.ns() <= Wide{(deadline - now()).ns()} * runtime.ns();
            require(
                deadline >= now() && deadline <= now() + period &&
                    (is_share ||
                     budget <= (deadline == server.lent.deadline ? server.lent.budget : runtime)),
                kFairServerRule, task, "is boosted with a wrong budget or deadline");
        } else if (event.server->deadline == server.lent.deadline) {
            require(*event.server == server.lent, kFairServerRule, task,
                    "is boosted with a wrong budget");
        } else {
            require(*event.server == ServerState{runtime, now() + period}, kFairServerRule, task,
                    "is boosted with a wrong budget or deadline");
            require(now() - server.waiting_since >= period - runtime, kFairServerRule, task,
                    "is boosted before it has been starved");
            server.waiting_since = now();
        }
        server.lent = *event.server;
        server.boosted = &task;
    }

    std::vector<CpuId> homes_;
    std::vector<Server> servers_;
};

}  // namespace

std::unique_ptr<Check> make_fair_server_check(const State& state) {
    return std::make_unique<FairServerCheck>(state);
}

}  // namespace cbsim::audit
