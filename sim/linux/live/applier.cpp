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

namespace cbsim::real {

Applier::Applier(Plan plan, Tid target)
    : setup_{std::move(plan.setup)}, target_{target}, threads_(setup_.tasks.size()) {
    require_linux_policies(setup_);
    for (const PlacedTask& task : setup_.tasks) {
        if (is_adaptive(task.scheduling)) {
            throw InputError{"task " + in_quotes(task.name) +
                             " is adaptive, and apply sets fixed reservations; use `cbsim adapt` "
                             "for that thread"};
        }
    }
    layout_ = plan_layout(setup_, target);
}

std::optional<MissingThread> Applier::match() {
    const ThreadNames present = told_apart(threads_of(target_));
    ThreadNames left = present;
    for (std::size_t index = 0; index < threads_.size(); ++index) {
        const PlacedTask& task = setup_.tasks[index];
        if ((threads_[index] = find_thread(left, task.name))) {
            left.erase(*threads_[index]);
        } else if (!is_ordinary(task.scheduling.policy)) {
            MissingThread missing{task.name, {}};
            std::ranges::transform(present, std::back_inserter(missing.present),
                                   [](const auto& entry) { return entry.second; });
            return missing;
        }
    }
    return std::nullopt;
}

std::vector<std::string> Applier::steps() const {
    std::vector<std::string> lines;
    for (const Reversible& step : layout_.changes) {
        if (step.change) {
            lines.push_back(to_string(*step.change));
        }
    }
    for (std::size_t index = 0; index < threads_.size(); ++index) {
        const PlacedTask& task = setup_.tasks[index];
        lines.push_back(fmt::format(
            "give thread {}{} CPUs {}{}, and what `{}` gives",
            threads_[index] ? fmt::format("{} ", static_cast<int>(*threads_[index])) : "",
            in_quotes(task.name), to_string(host_cpus_of(layout_, task)),
            task.scheduling.reservation && task.scheduling.reservation->reclaim ? ", reclaiming"
                                                                                : "",
            chrt_line(task.scheduling)));
    }
    return lines;
}

void Applier::apply() {
    try {
        journal_.emplace(layout_.changes.empty()
                             ? fmt::format("threads-{}", static_cast<int>(target_))
                             : "cpusets");
        // Last of all, when each thread is back in its cpuset.
        for (const auto& thread : threads_) {
            if (thread) {
                journal_->apply({std::nullopt, affinity_as_it_is(*thread)});
            }
        }
        if (!layout_.changes.empty()) {
            make_root_domains(layout_, *journal_);
        }
        for (std::size_t index = 0; index < threads_.size(); ++index) {
            if (threads_[index]) {
                apply_to(setup_.tasks[index], *threads_[index]);
            }
        }
    } catch (const Refusal& refusal) {
        journal_.reset();
        throw Refusal{std::string{failed_undos().empty() ? "nothing was changed: " : ""} +
                      refusal.what()};
    }
}

// A sleeper stays in its old root domain until it runs, and until then Linux gives EPERM.
void Applier::apply_to(const PlacedTask& task, Tid thread) {
    constexpr Duration kLongestSleep = 5_s;
    const Layout::Domain& domain = layout_.domains[index_of(task.domain)];
    if (!domain.join_file.empty()) {
        journal_->apply(joining(domain, thread));
    }
    journal_->apply({std::nullopt, policy_as_it_is(thread)});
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
