#include "cbsim/sim/linux/apply/applier.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/refusal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace cbsim::real {

void require_fixed_linux_policies(const Setup& setup) {
    require_linux_policies(setup);
    for (const PlacedTask& task : setup.tasks) {
        if (is_adaptive(task.scheduling)) {
            throw InputError{"task " + in_quotes(task.name) +
                             " is adaptive, and apply sets fixed reservations; use `cbsim adapt` "
                             "for that thread"};
        }
    }
}

Applier::Applier(Setup setup, Tid process)
    : setup_{std::move(setup)}, process_{process}, holdings_(setup_.tasks.size()) {
    require_fixed_linux_policies(setup_);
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
            "give thread {}{} CPUs {}{}, and the policy of `{}`",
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
    require_nothing_kept(process_);
    // The machine may have changed since the first plan.
    if (std::exchange(has_been_prepared_, true)) {
        layout_ = plan_layout(setup_, process_);
    }
    if (layout_.changes.empty()) {
        journal_ =
            Journal::can_keep_files()
                ? std::make_unique<Journal>(fmt::format("threads-{}", static_cast<int>(process_)))
                : std::make_unique<Journal>();
        return;
    }
    auto journal = std::make_unique<Journal>("cpusets");
    own_cpus_before_ = affinity_as_it_is(own_tid()).value;
    for (const auto& thread : threads) {
        if (thread) {
            journal->undo_last(cpus_before_[*thread] = affinity_as_it_is(*thread));
        }
    }
    make_root_domains(layout_, *journal);
    journal_ = std::move(journal);
}

std::optional<std::string> Applier::find_broken_partition() const {
    return journal_ ? real::find_broken_partition(layout_) : std::nullopt;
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
    journal_->forget(holding.old_cpus);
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
    leave_domain(layout_, holding.thread);
    // A partition narrows the old CPUs, so they are set once more when it has gone.
    const bool is_back = !undo(holding.old_cpus) && layout_.changes.empty();
    if (is_back || !get_scheduling(holding.thread)) {
        journal_->forget(holding.old_cpus);
    }
}

void Applier::release_all() {
    std::ranges::fill(holdings_, std::nullopt);
    cpus_before_.clear();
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
    join_domain(layout_, domain, thread);
    journal_->apply({std::nullopt, holding.old_policy});
    const bool keeps_cpus =
        setup_.platform.mode == Mode::Global && task.cpus.empty() && !task.scheduling.reservation;
    if (const int error = keeps_cpus ? 0 : set_affinity(thread, host_cpus_of(layout_, task));
        error != 0) {
        throw Refusal{fmt::format("thread {} cannot be moved to CPUs {}: {}", in_quotes(task.name),
                                  to_string(host_cpus_of(layout_, task)), describe_errno(error))};
    }
    const auto is_elsewhere = [&] {
        return task.scheduling.reservation && has_sys_nice() &&
               !std::ranges::binary_search(domain.cpus,
                                           parse_stat(read_thread_file(thread, "stat")).cpu);
    };
    int error = leave_deadline_cleanly(thread, task.scheduling);
    bool may_pass = error == EPERM && task.scheduling.reservation;
    for (Duration waited; error == EPERM && may_pass; waited += 10_ms) {
        if (waited >= kLongestSleep) {
            throw Refusal{"thread " + in_quotes(task.name) +
                          " has slept for 5s, and Linux moves a thread to its partition only when "
                          "it wakes; run this again while the thread is at work"};
        }
        may_pass = is_elsewhere();
        sleep_for(may_pass ? 10_ms : 0_ms);
        error = set_scheduling(thread, task.scheduling);
    }
    if (error != 0) {
        refuse(task, thread, error);
    }
    refusals_.erase(task.name);
}

void Applier::refuse(const PlacedTask& task, Tid thread, int error) {
    if (error == EPERM && has_sys_nice() && task.scheduling.reservation && !task.cpus.empty()) {
        throw Refusal{describe_narrow_mask(task)};
    }
    auto& [explained, explanation] = refusals_[task.name];
    if (std::exchange(explained, error) != error) {
        explanation = explain_refusal(error, {task.scheduling,
                                              layout_.domains[index_of(task.domain)].cpus,
                                              {{task.name, task.load}},
                                              thread});
    }
    throw Refusal{"Linux refuses thread " + in_quotes(task.name) + " with " + explanation};
}

}  // namespace cbsim::real
