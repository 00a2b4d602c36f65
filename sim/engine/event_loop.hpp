#pragma once

// The event loop. At each instant, in each domain, it updates the threads whose timers are due, the
// running ones first, and then dispatches once.

#include "cbsim/core/rules/placement.hpp"
#include "cbsim/sim/engine/contexts/factory.hpp"
#include "cbsim/sim/engine/interrupts.hpp"
#include "cbsim/sim/engine/invariants.hpp"
#include "cbsim/sim/engine/transitions.hpp"

#include <deque>
#include <numeric>

namespace cbsim::engine {

template <class Kind, bool HasSinks>
requires Dispatcher<Kind, Transitions<Kind, HasSinks>>
class EventLoop {
public:
    EventLoop(const Plan& plan, const RunOptions& options)
        : transitions_{plan, options},
          end_{plan.setup.duration},
          thread_count_{plan.setup.tasks.size()},
          plan_{plan},
          options_{options},
          contexts_{plan, timers()} {
        add_domains(plan.setup);
        add_threads(plan);
        add_interrupts(plan.setup);
        timers().start(plan.setup.platform.cpus, domains_.size());
    }

    Summary run() {
        while ((epoch_end_ = timers().begin_epoch(end_)) != Instant::never()) {
            out_of_line([this] { run_epoch(); });
        }
        return finish();
    }

private:
    using Key = TimerQueue::Key;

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

    void add_interrupts(const Setup& setup) {
        for (std::size_t domain = 0; domain < domains_.size(); ++domain) {
            for (Cpu& cpu : domains_[domain].cpus) {
                if (auto sources = InterruptSource::all_on(cpu.id, setup.platform, setup.seed);
                    !sources.empty()) {
                    timers().add(
                        interrupts_.emplace_back(
                            cpu, std::move(sources), timers(), outlets(),
                            [this](Cpu& one, Instant now) { transitions_.reschedule(one, now); }),
                        id_at<DomainId>(domain));
                }
            }
        }
    }

    void add_threads(const Plan& plan) {
        const bool has_latency = has_wakeup_latency(plan.setup.platform);
        const bool is_delayed = has_delays(plan.setup.platform);
        threads_.reserve(thread_count_);
        const CpuList first_cpus = starting_cpus(plan.setup, plan.setup.platform.dispatch);
        std::vector<std::uint32_t> sizes(domains_.size());
        for (const PlacedTask& task : plan.setup.tasks) {
            const auto id = id_at<TaskId>(threads_.size());
            const CpuId first_cpu = first_cpus[index_of(id)];
            Kind& domain = domains_[index_of(task.domain)];
            Thread& thread =
                threads_.emplace_back(Thread{.domain = &domain,
                                             .id = id,
                                             .position = sizes[index_of(task.domain)]++,
                                             .tick = plan.setup.platform.tick,
                                             .own = contexts_.own_context(id, first_cpu),
                                             .script = script_of(id)});
            contexts_.add_shared_contexts(thread, first_cpu);
            interactions().enlist(thread, contexts_.places());
            thread.is_plain = thread.own.is_usual() && thread.script.is_usual() &&
                              thread.lent.empty() && !is_delayed;
            if (has_latency) {
                thread.delay = std::make_unique<WakeUpDelay>(
                    WakeUpDelay{{plan.setup.platform, plan.setup.seed, task.name}});
            }
            thread.timer.due = thread.wake_at = thread.script->first_wake_up();
            timers().add_thread(thread.timer, task.domain);
            domain.add(thread, task, first_cpu);
        }
    }

    Mostly<Script, ReleasedJobs> script_of(TaskId id) {
        const Scenario& scenario = plan_.scenario;
        const Task& task = scenario.tasks[index_of(id)];
        using Owner = Mostly<Script, ReleasedJobs>;
        return has_plain_script(task, scenario) ? Owner{ReleasedJobs{task, scenario}}
                                                : Owner{make_script(task, scenario, script_timers_,
                                                                    interactions().inbox_of(id))};
    }

    // A branch and not a minimum, so that a release need not wait for the dispatch before it.
    void run_epoch() {
        while (timers().next_of_cpus() < timers().next_of_others()
                   ? handle(timers().next_of_cpus(), true)
                   : handle(timers().next_of_others(), false)) {
        }
    }

    /// Returns false if the timer is beyond the epoch.
    bool handle(Key key, bool is_of_cpu) {
        const Instant now = timers().time_of(key);
        if (now > epoch_end_) [[unlikely]] {
            return false;
        }
        timers().note_expired(key);
        if (!is_of_cpu && timers().thread_of(key) >= thread_count_) [[unlikely]] {
            rarely([this, key, now] { ring(key, now); });
            return true;
        }
        Thread& thread = threads_[timers().thread_of(key)];
        if (is_of_cpu) {
            transitions_.update_running(thread, now);
        } else if (thread.cpu == nullptr) [[likely]] {
            transitions_.update_off_cpu(thread, now);
            prefetch_next_waker();
        } else {
            transitions_.update(thread, now);
        }
        if (timers().ends_batch(key)) [[likely]] {
            end_batch(transitions_.dispatcher_of(thread), now);
        }
        return true;
    }

    void ring(Key key, Instant now) {
        timers().ring(key);
        if (timers().ends_batch(key)) {
            end_batch(domains_[index_of(timers().domain_of(key))], now);
        }
    }

    // A thread that runs was touched lately, and one that wakes a period ago.
    void prefetch_next_waker() {
        if (thread_count_ > kCacheBytes / sizeof(Thread)) [[unlikely]] {
            const std::size_t next = timers().thread_of(timers().next_of_others());
            const Thread& thread = threads_[std::min(next, thread_count_ - 1)];
            prefetch(&thread, &thread.tally + 1, Histogram::kBatchBytes);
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
        if (timers().has_postponed()) [[unlikely]] {
            timers().set_postponed(now);
        }
        if constexpr (kChecksInvariants) {
            for (const Cpu& cpu : domain.cpus) {
                check_invariants(cpu, plan_.setup);
            }
        }
        if (--batches_to_poll_ == 0) [[unlikely]] {
            rarely([this, now] { poll(now); });
        }
    }

    void review_others(Instant now) {
        while (!outlets().to_review.empty()) {
            Thread& thread = threads_[index_of(outlets().to_review.back())];
            outlets().to_review.pop_back();
            transitions_.update(thread, now);
        }
        interactions().end_pauses(now);
    }

    // It ends a nanosecond on, since threads may have started at this instant.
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
                        .stall = interactions().stall()};
        for (Thread& thread : threads_) {
            transitions_.end_run(thread, end_);
            summary.tasks.push_back(
                thread.tally.summary(plan_.setup.tasks[index_of(thread.id)].scheduling, end_));
        }
        outlets().forward({.at = end_,
                           .kind = EventKind::End,
                           .detail = interrupted_ ? Detail::Interrupted : Detail::Ended});
        summary.cpu_busy = outlets().cpu_busy;
        assert(std::transform_reduce(summary.cpu_busy.begin(), summary.cpu_busy.end(), Wide{},
                                     std::plus<Wide>{},
                                     std::mem_fn(&Duration::ns)) == transitions_.charged() &&
               "the contexts have paid for all the time that the CPUs ran, and no more");
        return summary;
    }

    TimerQueue& timers() { return transitions_.timers(); }
    Outlets& outlets() { return transitions_.outlets(); }
    Interactions& interactions() { return transitions_.interactions(); }

    static constexpr unsigned kBatchesBetweenPolls = 1U << 12U;

    Transitions<Kind, HasSinks> transitions_;
    unsigned batches_to_poll_ = kBatchesBetweenPolls;
    Instant epoch_end_;
    Instant end_;
    bool interrupted_ = false;
    std::size_t thread_count_;
    const Plan& plan_;
    const RunOptions& options_;
    ContextFactory contexts_;
    Timers script_timers_;
    std::vector<Kind> domains_;
    std::vector<Thread> threads_;
    std::deque<CpuInterrupts> interrupts_;
};

/// Without sinks, the same loop is compiled with nothing to pass its events to.
template <class Kind>
Summary run_with(const Plan& plan, const RunOptions& options) {
    return options.sinks.empty() ? EventLoop<Kind, false>{plan, options}.run()
                                 : EventLoop<Kind, true>{plan, options}.run();
}

// These are compiled apart from the ideal dispatcher's loop.
Summary run_with_masks(const Plan& plan, const RunOptions& options);
Summary run_as_linux(const Plan& plan, const RunOptions& options);

}  // namespace cbsim::engine
