#pragma once

// The event loop. At each instant, in each domain, it updates the tasks whose timers are due, the
// running ones first, and then dispatches once.

#include "cbsim/core/rules/placement.hpp"
#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/transitions.hpp"

#include <cassert>

namespace cbsim::engine {

template <class Kind, bool HasSinks>
requires Dispatcher<Kind, Transitions<Kind, HasSinks>>
class EventLoop {
public:
    EventLoop(const Plan& plan, const RunOptions& options)
        : transitions_{plan, options},
          end_{plan.setup.duration},
          outgrows_cache_{plan.setup.tasks.size() * sizeof(Entity) > kCacheBytes},
          setup_{plan.setup},
          scenario_{plan.scenario},
          options_{options},
          classes_{plan.setup} {
        add_domains(plan.setup);
        add_entities(plan);
    }

    Summary run() {
        while (begin_epoch()) {
            out_of_line([this] { run_epoch(); });
        }
        return finish();
    }

private:
    void add_domains(const Setup& setup) {
        std::vector<std::size_t> sizes(setup.domains.size());
        for (const PlacedTask& task : setup.tasks) {
            ++sizes[index_of(task.domain)];
        }
        domains_.reserve(setup.domains.size());
        for (const CpuList& ids : setup.domains) {
            domains_.emplace_back(ids, sizes[domains_.size()]);
        }
    }

    void add_entities(const Plan& plan) {
        entities_.reserve(plan.setup.tasks.size());
        const CpuList first_cpus = starting_cpus(plan.setup, plan.setup.platform.dispatch);
        std::vector<std::uint32_t> sizes(domains_.size());
        for (const PlacedTask& task : plan.setup.tasks) {
            const auto id = id_at<TaskId>(entities_.size());
            Kind& domain = domains_[index_of(task.domain)];
            Entity& entity =
                entities_.emplace_back(Entity{.domain = &domain,
                                              .id = id,
                                              .position = sizes[index_of(task.domain)]++,
                                              .tag = events().tag(task.domain, id),
                                              .policy = classes_.make(id),
                                              .script = script_of(id, plan.scenario)});
            entity.is_usual = entity.policy.is_usual() && entity.script.is_usual();
            interactions().enlist(entity, plan.scenario.tasks[index_of(id)], classes_.places());
            entity.due = entity.state.wake_at = entity.script->first_wake_up();
            domain.add(entity, task, first_cpus[index_of(id)]);
        }
    }

    Mostly<Script, ReleasedJobs> script_of(TaskId id, const Scenario& scenario) {
        const Task& task = scenario.tasks[index_of(id)];
        using Owner = Mostly<Script, ReleasedJobs>;
        return has_plain_script(task, scenario)
                   ? Owner{ReleasedJobs{task, scenario}}
                   : Owner{make_script(task, scenario, timers_, interactions().inbox_of(id))};
    }

    /// Returns false if nothing more is due in the run.
    bool begin_epoch() {
        Instant first = Instant::never();
        for (const Entity& entity : entities_) {
            first = std::min({first, entity.due, entity.cpu != nullptr ? entity.cpu->due : first});
        }
        if (first > end_) {
            return false;
        }
        epoch_end_ = events().begin_epoch(first, end_);
        for (const Entity& entity : entities_) {
            events().set_task_timer(entity.id, entity.due, entity.tag);
            if (entity.cpu != nullptr) {
                events().set_cpu_timer(entity.cpu->id, entity.cpu->due, entity.tag);
            }
        }
        return true;
    }

    // A branch and not a minimum, so that a release need not wait for the dispatch before it.
    void run_epoch() {
        while (events().next_of_cpus() < events().next_of_tasks()
                   ? handle(events().next_of_cpus(), true)
                   : handle(events().next_of_tasks(), false)) {
        }
    }

    /// Returns false if the timer is beyond the epoch.
    bool handle(EventQueue::Timer timer, bool is_of_cpu) {
        const Instant now = events().time_of(timer);
        if (now > epoch_end_) [[unlikely]] {
            return false;
        }
        assert(now >= std::exchange(latest_, now));
        const TaskId task = events().task_of(timer);
        Entity& entity = entities_[index_of(task)];
        if (is_of_cpu) {
            transitions_.update_running(entity, now);
        } else if (entity.cpu == nullptr) [[likely]] {
            transitions_.update_off_cpu(entity, now);
            prefetch_owner(events().next_of_tasks());
        } else {
            transitions_.update(entity, now);
        }
        if (events().ends_batch(timer)) [[likely]] {
            end_batch(transitions_.dispatcher_of(entity), now);
        }
        return true;
    }

    // A task that runs was touched lately, and one that wakes a period ago.
    void prefetch_owner(EventQueue::Timer timer) {
        if (outgrows_cache_) [[unlikely]] {
            const Entity& owner =
                entities_[std::min(index_of(events().task_of(timer)), entities_.size() - 1)];
            prefetch(&owner, sizeof(Entity) - Histogram::kBatchBytes);
        }
    }

    /// A batch is the timers of one instant and domain. Work that ends at the run's last instant
    /// has finished, but nothing starts then.
    void end_batch(Kind& domain, Instant now) {
        if (!outlets().to_review.empty()) [[unlikely]] {
            rarely([this, now] { review_others(now); });
        }
        if (domain.needs_dispatch() && now < end_) [[likely]] {
            domain.dispatch(transitions_, now);
        }
        if (interactions().has_pokes_abroad()) [[unlikely]] {
            interactions().poke_abroad(now);
        }
        if (--batches_to_poll_ == 0) [[unlikely]] {
            rarely([this, now] { poll(now); });
        }
    }

    void review_others(Instant now) {
        while (!outlets().to_review.empty()) {
            Entity& entity = entities_[index_of(outlets().to_review.back())];
            outlets().to_review.pop_back();
            transitions_.update(entity, now);
        }
        interactions().end_pauses(now);
    }

    // It ends a nanosecond on, since tasks may have started at this instant.
    void poll(Instant now) {
        batches_to_poll_ = kBatchesBetweenPolls;
        if (options_.keep_going && now + 1_ns < end_ && !options_.keep_going(now)) {
            interrupted_ = true;
            end_ = now + 1_ns;
            epoch_end_ = std::min(epoch_end_, end_);
        }
    }

    Summary finish() {
        Summary summary{.elapsed = end_.since_start(),
                        .interrupted = interrupted_,
                        .deadlock = interactions().first_deadlock(),
                        .stall = interactions().stall(scenario_)};
        for (Entity& entity : entities_) {
            transitions_.end_run(entity, end_);
            summary.tasks.push_back(
                entity.tally.summary(setup_.tasks[index_of(entity.id)].scheduling, end_));
        }
        outlets().forward({.at = end_,
                           .kind = EventKind::End,
                           .detail = interrupted_ ? Detail::Interrupted : Detail::Ended});
        summary.cpu_busy = outlets().cpu_busy;
        return summary;
    }

    EventQueue& events() { return transitions_.events(); }
    Outlets& outlets() { return transitions_.outlets(); }
    Interactions& interactions() { return transitions_.interactions(); }

    static constexpr unsigned kBatchesBetweenPolls = 1U << 12U;

    Transitions<Kind, HasSinks> transitions_;
    unsigned batches_to_poll_ = kBatchesBetweenPolls;
    /// Kept only for the assertion that time never goes back.
    Instant latest_;
    Instant epoch_end_;
    Instant end_;
    bool interrupted_ = false;
    bool outgrows_cache_;
    const Setup& setup_;
    const Scenario& scenario_;
    const RunOptions& options_;
    ClassFactory classes_;
    Timers timers_;
    std::vector<Kind> domains_;
    std::vector<Entity> entities_;
};

template <class Kind>
Summary run_with(const Plan& plan, const RunOptions& options) {
    return options.sinks.empty() ? EventLoop<Kind, false>{plan, options}.run()
                                 : EventLoop<Kind, true>{plan, options}.run();
}

// These are compiled apart from the ideal dispatcher's loop.
Summary run_with_masks(const Plan& plan, const RunOptions& options);
Summary run_as_linux(const Plan& plan, const RunOptions& options);

}  // namespace cbsim::engine
