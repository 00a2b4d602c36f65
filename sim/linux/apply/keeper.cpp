#include "cbsim/sim/linux/apply/keeper.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

namespace cbsim::real {
namespace {

constexpr Duration kLongestStart = 10_s;
constexpr Duration kEagerPause = 15_ms;
constexpr std::size_t kChecksInStep = 4;

/// A command has this process's cgroup and CPUs, and may end before what it has started.
Tid home_of(const RunningProgram& program) {
    return program.is_command() ? Tid{getpid()} : program.first();
}

}  // namespace

Keeper::Keeper(const Plan& plan, RunningProgram& program, Log log, Duration all_or_nothing)
    : program_{program},
      log_{std::move(log)},
      matcher_{plan.scenario.tasks},
      applier_{plan.setup, home_of(program)},
      tasks_{plan.scenario.tasks},
      states_(tasks_.size()),
      match_(tasks_.size()),
      now_{read_clock(CLOCK_MONOTONIC)},
      started_{now_},
      all_or_nothing_{all_or_nothing} {}

bool Keeper::needs_thread(std::size_t task) const {
    return !is_ordinary(applier_.setup().tasks[task].scheduling.policy);
}

bool Keeper::lacks_thread() const {
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (!applier_.thread_of(task) && (needs_thread(task) || states_[task].has_had_thread)) {
            return true;
        }
    }
    return false;
}

bool Keeper::holds_any_thread() const {
    return std::ranges::any_of(match_, &std::optional<Tid>::has_value);
}

bool Keeper::has_changed_any() const {
    return std::ranges::any_of(states_, &TaskState::has_had_thread);
}

bool Keeper::is_all_or_nothing() const {
    return !is_complete_ &&
           (is_first_step_ || now_ - started_ <= all_or_nothing_ || !has_sys_nice());
}

std::vector<std::string> Keeper::absent_tasks() const {
    std::vector<std::string> names;
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (needs_thread(task) && !states_[task].has_been_found) {
            names.push_back(in_quotes(tasks_[task].name));
        }
    }
    return names;
}

std::string Keeper::advice_on_absence() const {
    constexpr std::size_t kMostNames = 40;
    std::vector<std::string> present;
    for (const auto& [name, thread] : told_apart(threads_)) {
        present.push_back(present.size() < kMostNames ? in_quotes(name) : "...");
    }
    present.resize(std::min(present.size(), kMostNames + 1));
    return fmt::format("record this program, or name each task after one of its threads{}{}",
                       present.empty() ? "" : ": ", fmt::join(present, ", "));
}

void Keeper::list_threads() {
    std::vector<LiveThread> threads = program_.threads();
    match_ = matcher_.match(threads);
    for (std::size_t task = 0; task < states_.size(); ++task) {
        states_[task].has_been_found |= match_[task].has_value();
    }
    threads_ = threads.empty() ? std::move(threads_) : std::move(threads);
    last_listing_ = now_;
}

bool Keeper::find_threads() {
    const Duration end = read_clock(CLOCK_MONOTONIC) + matcher_.time_to_tell_apart() * 2;
    for (list_threads(); !absent_tasks().empty() && read_clock(CLOCK_MONOTONIC) < end;
         list_threads()) {
        sleep_for(kEagerPause);
    }
    return absent_tasks().empty();
}

// A new thread bears its parent's name until it takes its own, so one that has a namesake must be
// found twice.
//
// Loading and setting up can take seconds of CPU time, which a reservation for the steady state
// would stretch tenfold. So as a command starts, a recorded thread also keeps its policy while it
// uses more than it would be given.
bool Keeper::is_ready(std::size_t task) {
    TaskState& state = states_[task];
    const Tid thread = *match_[task];
    const auto sample = ThreadProbe{thread}.sample();
    if (!sample) {
        return false;
    }
    const auto before = std::exchange(state.newcomer, std::pair{thread, *sample});
    const bool is_starting = program_.is_command() && tasks_[task].thread &&
                             !state.has_had_thread && now_ - started_ < kLongestStart;
    if (!before || before->first != thread) {
        state.waits_since = now_;
        state.retry_after = 0_ns;
        const std::string& name = std::ranges::find(threads_, thread, &LiveThread::id)->place.name;
        const auto has_name = [&](const LiveThread& one) { return one.place.name == name; };
        return is_first_step_ ? !program_.is_command()
                              : !is_starting && std::ranges::count_if(threads_, has_name) == 1;
    }
    if (state.retry_after > 0_ns) {
        return now_ - state.refused_at >= state.retry_after;
    }
    const auto& reservation = applier_.setup().tasks[task].scheduling.reservation;
    const Duration elapsed = std::max(sample->at - before->second.at, 1_ns);
    return !reservation || !is_starting || now_ - state.waits_since >= kLongestStart / 2 ||
           Bandwidth{sample->cpu_time - before->second.cpu_time, elapsed} <=
               bandwidth_of(*reservation);
}

void Keeper::give(std::size_t task) {
    TaskState& state = states_[task];
    const Tid thread = *match_[task];
    try {
        applier_.give(task, thread);
    } catch (const Refusal& refusal) {
        if (!get_scheduling(thread)) {
            return;
        }
        if (is_all_or_nothing()) {
            applier_.release_all();
            throw Refusal{std::string{failed_undos().empty() ? "nothing was changed: " : ""} +
                          refusal.what()};
        }
        if (state.retry_after == 0_ns) {
            log_(fmt::format("task {} lacks its settings, and will be tried again: {}",
                             in_quotes(tasks_[task].name), refusal.what()));
        }
        state.retry_after = std::clamp(state.retry_after * 2, kEagerPause, 1_s);
        state.refused_at = now_;
        return;
    }
    const Scheduling& scheduling = applier_.setup().tasks[task].scheduling;
    log_(fmt::format("thread {} now has the settings of task {}: {}", static_cast<int>(thread),
                     in_quotes(tasks_[task].name), describe_in_full(scheduling)));
    state = {.has_had_thread = true, .has_been_found = true};
}

void Keeper::follow_match() {
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (applier_.thread_of(task) && applier_.thread_of(task) != match_[task]) {
            applier_.release(task);
        }
    }
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (!match_[task] || applier_.thread_of(task)) {
            states_[task].newcomer.reset();
        } else if (is_ready(task)) {
            give(task);
        }
    }
    bool has_all = true;
    for (std::size_t task = 0; task < states_.size(); ++task) {
        has_all =
            has_all && (states_[task].has_had_thread || (!needs_thread(task) && !match_[task]));
    }
    is_complete_ = is_complete_ || has_all;
}

// A thread needs a moment to take its name, and namesakes some periods to be told apart.
void Keeper::expect_changes() { eager_until_ = now_ + 300_ms + matcher_.time_to_tell_apart() * 2; }

// A few threads at each step, so that the cost does not grow with their number.
void Keeper::release_lost_threads() {
    const std::size_t count =
        now_ < eager_until_ ? states_.size() : std::min(states_.size(), kChecksInStep);
    for (std::size_t checked = 0; checked < count; ++checked) {
        const std::size_t task = next_to_check_++ % states_.size();
        const auto thread = applier_.thread_of(task);
        if (!thread || applier_.is_in_force(task)) {
            continue;
        }
        if (const auto now = get_scheduling(*thread);
            now && !(now->reservation && now->reservation->runtime == 0_ns) &&
            !parse_stat(read_thread_file(*thread, "stat")).has_ended()) {
            log_(fmt::format("thread {} of task {} has been given other settings: {}",
                             static_cast<int>(*thread), in_quotes(tasks_[task].name),
                             describe_in_full(*now)));
        }
        applier_.release(task);
        expect_changes();
    }
}

void Keeper::mend_partitions() {
    next_partition_check_ = now_ + 500_ms;
    if (const auto fault = applier_.find_broken_partition()) {
        log_("a partition is lost, and will be made again: " + *fault +
             ". If systemd did that, give the service Delegate=cpuset");
        applier_.release_all();
        expect_changes();
    }
}

bool Keeper::prepare() {
    try {
        applier_.prepare(match_);
    } catch (const Refusal& refusal) {
        if (is_all_or_nothing()) {
            throw Refusal{std::string{failed_undos().empty() ? "nothing was changed: " : ""} +
                          refusal.what()};
        }
        if (std::exchange(last_partition_fault_, refusal.what()) != refusal.what()) {
            log_("no thread has its settings, and that will be tried again: " +
                 last_partition_fault_);
        }
        next_partition_check_ = now_ + 5_s;
        return false;
    }
    last_partition_fault_.clear();
    return true;
}

// Listing the threads is costly, so it is done often only after one has ended or started. One that
// takes its name long after its start is found by a listing that is rationed.
bool Keeper::is_listing_due() const {
    const bool is_newcomer_due = std::ranges::any_of(states_, [&](const TaskState& state) {
        return state.newcomer && now_ - state.refused_at >= state.retry_after;
    });
    if (is_first_step_ || is_newcomer_due) {
        return true;
    }
    if (lacks_thread()) {
        return now_ < eager_until_ || listings_.is_due(now_);
    }
    return listings_.is_due(now_) &&
           now_ - last_listing_ >= (now_ < eager_until_ + 1_s ? 200_ms : 1_s);
}

void Keeper::step() {
    now_ = read_clock(CLOCK_MONOTONIC);
    if (now_ >= next_partition_check_) {
        mend_partitions();
    } else if (!last_partition_fault_.empty()) {
        return;
    }
    if ((lacks_thread() || states_.size() > kChecksInStep) && program_.has_new_threads()) {
        expect_changes();
    }
    release_lost_threads();
    if (is_listing_due()) {
        listings_.spend(now_, [&] { list_threads(); });
        if (prepare()) {
            follow_match();
        }
    }
    if (std::exchange(is_first_step_, false)) {
        started_ = now_ = read_clock(CLOCK_MONOTONIC);
        expect_changes();
    }
}

Duration Keeper::pause() const {
    const bool has_newcomer = std::ranges::any_of(states_, [](const TaskState& state) {
        return state.newcomer && state.retry_after < 100_ms;
    });
    return has_newcomer || (now_ < eager_until_ && lacks_thread()) ? kEagerPause : 45_ms;
}

}  // namespace cbsim::real
