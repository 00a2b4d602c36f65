#pragma once

#include "cbsim/core/jobs/chains.hpp"
#include "cbsim/sim/engine/entity.hpp"

namespace cbsim::engine {

class Borrower;
class Participant;

/// A task that interacts, as the others see it.
struct Party {
    /// A waiter's place in a resource's queue: its level, then the order of arrival.
    using Place = std::pair<Rank, std::uint64_t>;

    Entity* entity = nullptr;
    Borrower* borrower = nullptr;
    Participant* script = nullptr;
    const Scheduling* scheduling = nullptr;
    std::vector<Chains::Link> followers;

    bool is_in_chain = false;
    std::vector<ResourceId> held{};
    /// What its step in hand is trying to get.
    std::optional<ResourceId> wanted;
    /// Given while it is in that one's queue.
    std::optional<Place> place;
    /// Given from when another task ends its wait until it acts on that.
    std::optional<Instant> roused_at;
    /// Its wait completed a deadlock, so nothing is passed on through it.
    bool closes_cycle = false;

    /// How it stays awake while it waits: as on Linux, or for bandwidth inheritance.
    enum class Spin : std::uint8_t { No, Going, Lending, GivenUp };
    Spin spin = Spin::No;

    /// The waiter on whose CPU it works, if it has none of its own.
    const Party* patron = nullptr;
    const Cpu* borrowed_cpu = nullptr;
    Instant waiting_since{};
    /// Its last step may have changed who should run, so its next waits for a dispatch.
    bool needs_dispatch = false;
    bool is_paused = false;
    /// What it inherits must be worked out again.
    bool is_stale = false;
    /// When another task last changed any of this, until the engine has updated it.
    Instant poked_at = Instant::never();

    /// Whether its class and script are in their Borrower and Participant. These would change
    /// nothing while it only takes free locks, so it may be run without them.
    bool is_wrapped = false;
    /// Those two while it is not wrapped, and what they displace while it is.
    std::unique_ptr<SchedulingClass> spare_class{};
    std::unique_ptr<Script> spare_script{};

    void wrap();
    void swap_spares() {
        is_wrapped = !is_wrapped;
        entity->policy.swap(spare_class);
        entity->script.swap(spare_script);
        entity->is_usual = entity->policy.is_usual() && entity->script.is_usual();
    }

    [[nodiscard]] TaskId id() const { return entity->id; }
    [[nodiscard]] bool has_cpu() const { return entity->cpu != nullptr || patron != nullptr; }
    /// When its step ends on a patron's CPU.
    [[nodiscard]] Instant borrows_until() const {
        return patron != nullptr ? entity->charged_to + entity->state.remaining : Instant::never();
    }
};

}  // namespace cbsim::engine
