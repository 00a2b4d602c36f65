#include "cbsim/sim/linux/live/applier.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"

#include <fmt/format.h>

#include <utility>

namespace cbsim::real {

Applier::Applier(Setup setup, Tid process)
    : setup_{std::move(setup)}, process_{process}, holdings_(setup_.tasks.size()) {
    require_linux_policies(setup_);
    for (const PlacedTask& task : setup_.tasks) {
        if (is_adaptive(task.scheduling)) {
            throw InputError{"task " + in_quotes(task.name) +
                             " is adaptive, and apply sets fixed reservations; use `cbsim adapt` "
                             "for that thread"};
        }
    }
    layout_ = plan_layout(setup_, process);
}

std::vector<std::string> Applier::steps(const ThreadMatch& threads) const {
    std::vector<std::string> lines;
    for (const Reversible& step : layout_.changes) {
        if (step.change) {
            lines.push_back(to_string(*step.change));
        }
    }
    for (std::size_t index = 0; index < threads.size(); ++index) {
        const PlacedTask& task = setup_.tasks[index];
        lines.push_back(fmt::format(
            "give thread {}{} CPUs {}{}, and what `{}` gives",
            threads[index] ? fmt::format("{} ", static_cast<int>(*threads[index])) : "",
            in_quotes(task.name), to_string(host_cpus_of(layout_, task)),
            task.scheduling.reservation && task.scheduling.reservation->reclaim ? ", reclaiming"
                                                                                : "",
            chrt_line(task.scheduling)));
    }
    return lines;
}

// Partitions narrow the CPUs of every thread outside them, so what the threads had is noted first.
void Applier::prepare(const ThreadMatch& threads) {
    if (journal_) {
        return;
    }
    journal_.emplace(layout_.changes.empty() ? fmt::format("threads-{}", static_cast<int>(process_))
                                             : "cpusets");
    if (layout_.changes.empty()) {
        return;
    }
    own_cpus_before_ = affinity_as_it_is(own_tid()).value;
    for (const auto& thread : threads) {
        if (thread) {
            journal_->undo_last(cpus_before_[*thread] = affinity_as_it_is(*thread));
        }
    }
    make_root_domains(layout_, *journal_);
}

// A later thread that has the same CPUs as this one was narrowed in the same way.
Change Applier::old_cpus_of(Tid thread) const {
    Change now = affinity_as_it_is(thread);
    if (const auto noted = cpus_before_.find(thread);
        noted != cpus_before_.end() && noted->second.path == now.path) {
        return noted->second;
    }
    if (!layout_.changes.empty() && now.value == affinity_as_it_is(own_tid()).value) {
        now.value = own_cpus_before_;
    }
    return now;
}

void Applier::give(std::size_t task, Tid thread) {
    const Holding& holding =
        holdings_[task].emplace(Holding{thread, policy_as_it_is(thread), old_cpus_of(thread)});
    // Its CPUs come last of all, when the thread is back in its cpuset.
    journal_->undo_last(holding.old_cpus);
    try {
        set_policy(setup_.tasks[task], holding);
    } catch (const Refusal&) {
        release(task);
        throw;
    }
}

void Applier::release(std::size_t task) {
    const bool has_our_policy = is_in_force(task);
    const Holding holding = *std::exchange(holdings_[task], std::nullopt);
    if (!has_our_policy || !undo(holding.old_policy)) {
        journal_->forget(holding.old_policy);
    }
    if (!get_scheduling(holding.thread) || (layout_.changes.empty() && !undo(holding.old_cpus))) {
        journal_->forget(holding.old_cpus);
    }
}

void Applier::release_all() {
    std::ranges::fill(holdings_, std::nullopt);
    journal_.reset();
}

std::optional<Tid> Applier::thread_of(std::size_t task) const {
    return holdings_[task] ? std::optional{holdings_[task]->thread} : std::nullopt;
}

bool Applier::is_in_force(std::size_t task) const {
    return holdings_[task] &&
           get_scheduling(holdings_[task]->thread) == setup_.tasks[task].scheduling;
}

// A sleeper stays in its old root domain until it runs, and until then Linux gives EPERM.
void Applier::set_policy(const PlacedTask& task, const Holding& holding) {
    constexpr Duration kLongestSleep = 5_s;
    const Tid thread = holding.thread;
    const Layout::Domain& domain = layout_.domains[index_of(task.domain)];
    for (const Reversible& step :
         domain.join_file.empty() ? std::vector<Reversible>{} : joining(domain, thread)) {
        journal_->apply(step);
    }
    journal_->apply({std::nullopt, holding.old_policy});
    const bool keeps_cpus =
        layout_.changes.empty() && task.cpus.empty() && !task.scheduling.reservation;
    if (const int error = keeps_cpus ? 0 : set_affinity(thread, host_cpus_of(layout_, task));
        error != 0) {
        throw Refusal{fmt::format("thread {} cannot be moved to CPUs {}: {}", in_quotes(task.name),
                                  to_string(host_cpus_of(layout_, task)), describe_errno(error))};
    }
    int error = leave_deadline_cleanly(thread, task.scheduling);
    for (Duration waited; error == EPERM && !layout_.changes.empty() && waited < kLongestSleep;
         waited += 10_ms) {
        sleep_for(10_ms);
        error = set_scheduling(thread, task.scheduling);
    }
    if (error == EPERM && has_sys_nice() && (!task.cpus.empty() || !layout_.changes.empty())) {
        throw Refusal{task.cpus.empty() ? "thread " + in_quotes(task.name) +
                                              " has not woken in 5s, and Linux moves it to its "
                                              "partition only then; apply this while it is at work"
                                        : describe_narrow_mask(task)};
    }
    if (error != 0) {
        throw Refusal{
            "Linux refuses thread " + in_quotes(task.name) + " with " +
            explain_refusal(error, {task.scheduling, domain.cpus, {{task.name, task.load}}})};
    }
}

}  // namespace cbsim::real
