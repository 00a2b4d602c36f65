#include "cbsim/sim/linux/live/keeper.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace cbsim::real {
namespace {

constexpr Duration kLongestStart = 10_s;

}  // namespace

Keeper::Keeper(const Plan& plan, RunningProgram& program, Log log)
    : program_{program},
      log_{std::move(log)},
      matcher_{plan.scenario.tasks},
      applier_{plan.setup, program.first()},
      applies_one_by_one_{
          program.is_command() &&
          std::ranges::any_of(plan.scenario.tasks,
                              [](const Task& task) { return task.thread.has_value(); })},
      states_(plan.setup.tasks.size()),
      match_(plan.setup.tasks.size()),
      started_{read_clock(CLOCK_MONOTONIC)},
      last_change_{started_} {}

bool Keeper::needs_thread(std::size_t task) const {
    return !is_ordinary(applier_.setup().tasks[task].scheduling.policy);
}

bool Keeper::has_changed_any() const {
    return std::ranges::any_of(states_, &TaskState::has_had_thread);
}

std::vector<std::string> Keeper::absent_tasks() const {
    std::vector<std::string> names;
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (needs_thread(task) && !states_[task].has_had_thread &&
            (applies_one_by_one_ || !match_[task])) {
            names.push_back(applier_.setup().tasks[task].name);
        }
    }
    return names;
}

void Keeper::fail_for_absent_task() {
    std::vector<std::string> present;
    for (const auto& [name, thread] : told_apart(program_.threads())) {
        present.push_back(in_quotes(name));
    }
    const std::vector<std::string> absent = absent_tasks();
    throw InputError{fmt::format(
        "no thread is named {}, so nothing was changed; {}",
        in_quotes(absent.empty() ? applier_.setup().tasks.front().name : absent.front()),
        present.empty() ? "the program has ended"
                        : fmt::format("record this program, or name each task after one of {}",
                                      fmt::join(present, ", ")))};
}

// A program that has just been started needs time to make and name its threads, and until it has, a
// new thread may bear its parent's name. So the match must hold twice.
bool Keeper::find_threads() {
    const ThreadMatch before = std::exchange(match_, matcher_.match(program_.threads()));
    const Duration patience =
        program_.is_command() ? kLongestStart : matcher_.time_to_tell_apart() * 2;
    const bool may_wait = read_clock(CLOCK_MONOTONIC) - started_ < patience;
    if (!absent_tasks().empty() && !may_wait) {
        fail_for_absent_task();
    }
    return absent_tasks().empty() && (!may_wait || !program_.is_command() || before == match_);
}

// Loading and setting up can take seconds of CPU time, which a reservation for the steady state
// would stretch tenfold. So a new thread keeps its policy while it uses more than it would be
// given.
bool Keeper::is_past_start_up(std::size_t task) {
    TaskState& state = states_[task];
    const Tid thread = *match_[task];
    const auto now = ThreadProbe{thread}.sample();
    if (!now) {
        return false;
    }
    const auto before = std::exchange(state.newcomer, std::pair{thread, *now});
    if (!before || before->first != thread) {
        state.waits_since = now->at;
        return false;
    }
    const auto& reservation = applier_.setup().tasks[task].scheduling.reservation;
    const Duration elapsed = std::max(now->at - before->second.at, 1_ns);
    return !reservation || now->at - state.waits_since >= kLongestStart / 2 ||
           Bandwidth{now->cpu_time - before->second.cpu_time, elapsed} <=
               bandwidth_of(*reservation);
}

void Keeper::give(std::size_t task) {
    TaskState& state = states_[task];
    const Tid thread = *match_[task];
    try {
        applier_.prepare(match_);
        applier_.give(task, thread);
    } catch (const Refusal& refusal) {
        if (!get_scheduling(thread) && has_changed_any()) {
            return;
        }
        if (!is_complete_) {
            applier_.release_all();
            throw Refusal{std::string{failed_undos().empty() ? "nothing was changed: " : ""} +
                          refusal.what()};
        }
        if (std::exchange(state.last_refusal, refusal.what()) != refusal.what()) {
            log_(state.last_refusal + "; it will be tried again");
        }
        return;
    }
    if (is_complete_) {
        log_(fmt::format("thread {} now has the settings of task {}", static_cast<int>(thread),
                         in_quotes(applier_.setup().tasks[task].name)));
    }
    state = {.has_had_thread = true};
    last_change_ = read_clock(CLOCK_MONOTONIC);
}

// Asking for a thread's policy is cheap, and listing the threads is not. So they are listed often
// only after a change, when an older namesake may still come or go.
void Keeper::step() {
    const Duration now = read_clock(CLOCK_MONOTONIC);
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (applier_.thread_of(task) && !applier_.is_in_force(task)) {
            applier_.release(task);
            next_listing_ = last_change_ = now;
        }
    }
    if (now < next_listing_) {
        return;
    }
    const bool all_at_once = !is_complete_ && !applies_one_by_one_;
    if (all_at_once && !find_threads()) {
        return;
    }
    match_ = all_at_once ? match_ : matcher_.match(program_.threads());
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (applier_.thread_of(task) && applier_.thread_of(task) != match_[task]) {
            applier_.release(task);
        }
    }
    for (std::size_t task = 0; task < states_.size(); ++task) {
        if (match_[task] && !applier_.thread_of(task) && (all_at_once || is_past_start_up(task))) {
            give(task);
        }
    }
    is_complete_ = is_complete_ || absent_tasks().empty();
    next_listing_ = now + time_to_next_listing(now - last_change_);
}

Duration Keeper::time_to_next_listing(Duration quiet) const {
    bool has_newcomer = false;
    bool lacks_thread = false;
    for (std::size_t task = 0; task < states_.size(); ++task) {
        const bool waits = !applier_.thread_of(task) && needs_thread(task);
        has_newcomer =
            has_newcomer || (waits && match_[task] && states_[task].last_refusal.empty());
        lacks_thread = lacks_thread || waits;
    }
    if (has_newcomer) {
        return 0_ms;
    }
    return lacks_thread && quiet < kLongestStart ? 50_ms : quiet < 2_s ? 200_ms : 1_s;
}

}  // namespace cbsim::real
