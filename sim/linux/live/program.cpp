#include "cbsim/sim/linux/live/program.hpp"

#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <utility>

namespace cbsim::real {
namespace {

Tid id_in(std::string_view text) { return Tid{static_cast<pid_t>(number_in(std::string{text}))}; }

ThreadStat stat_of(Tid thread) { return parse_stat(read_thread_file(thread, "stat")); }

// Without CONFIG_PROC_CHILDREN, every process must be asked for its parent.
std::vector<Tid> children_of(Tid process, const std::vector<Tid>& threads) {
    static const bool kIsListed = access("/proc/thread-self/children", R_OK) == 0;
    std::vector<Tid> children;
    if (kIsListed) {
        for (const Tid thread : threads) {
            const std::string list = read_thread_file(thread, "children");
            std::ranges::transform(split(list, " "), std::back_inserter(children), id_in);
        }
        return children;
    }
    for (const std::string& name : list_folder("/proc")) {
        if (id_in(name) != Tid{} && stat_of(id_in(name)).parent == process) {
            children.push_back(id_in(name));
        }
    }
    return children;
}

struct DatedThread {
    long long started;
    LiveThread thread;
};

/// `leaders` has each process's name and when it started.
std::vector<LiveThread> placed(std::vector<DatedThread> dated,
                               const std::map<Tid, ThreadStat>& leaders) {
    std::ranges::sort(dated, {}, [](const DatedThread& one) {
        return std::pair{one.started, one.thread.id};
    });
    std::map<std::string, std::size_t> processes_of_name;
    std::map<Tid, std::size_t> process_orders;
    std::map<std::pair<Tid, std::string>, std::size_t> threads_of_name;
    std::vector<LiveThread> threads;
    for (auto& [started, thread] : dated) {
        RealThread& place = thread.place;
        place.process = leaders.at(thread.process).name;
        if (!process_orders.contains(thread.process)) {
            process_orders[thread.process] = processes_of_name[place.process]++;
        }
        place.process_order = process_orders[thread.process];
        place.order = threads_of_name[{thread.process, place.name}]++;
        threads.push_back(std::move(thread));
    }
    return threads;
}

}  // namespace

// As a subreaper, this process becomes the parent of a daemon that the command leaves behind.
RunningProgram::RunningProgram(const std::vector<std::string>& command, std::optional<int> output)
    : command_{std::in_place, command,
               Process::Options{.inherited = {}, .output = output, .paused = true}},
      first_{command_->tid()},
      processes_{{first_, stat_of(first_).started}} {
    prctl(PR_SET_CHILD_SUBREAPER, 1);
}

RunningProgram::RunningProgram(const std::vector<Tid>& ids) : first_{ids.front()} {
    for (const Tid id : ids) {
        const Tid process = id_in(find_value(read_thread_file(id, "status"), "Tgid"));
        processes_[process] = stat_of(process).started;
        if (process != id && std::ranges::count(ids, process) == 0) {
            single_threads_.emplace(process, id);
        }
    }
}

// Each process gets a second in which to end by itself.
RunningProgram::~RunningProgram() {
    constexpr int kStepsToEnd = 100;
    constexpr int kMostSteps = 10 * kStepsToEnd;
    for (int step = 0; command_ && step < kMostSteps && !threads().empty(); ++step) {
        for (const auto& [process, started] : processes_) {
            if (step == 0 || step >= kStepsToEnd || !resumed_at_) {
                kill(static_cast<pid_t>(process), step == 0 && resumed_at_ ? SIGTERM : SIGKILL);
            }
        }
        sleep_for(10_ms);
    }
}

void RunningProgram::resume() {
    if (command_ && !resumed_at_) {
        resumed_at_ = read_clock(CLOCK_MONOTONIC);
        command_->resume();
    }
}

void RunningProgram::adopt_orphans() {
    const Tid self{getpid()};
    for (const Tid child : children_of(self, {self})) {
        if (!Process::is_owned(child) &&
            waitpid(static_cast<pid_t>(child), nullptr, WNOHANG) == 0) {
            processes_.try_emplace(child, stat_of(child).started);
        }
    }
}

std::vector<LiveThread> RunningProgram::threads() {
    if (command_) {
        adopt_orphans();
    }
    std::vector<Tid> unlisted;
    for (const auto& [process, started] : processes_) {
        unlisted.push_back(process);
    }
    std::map<Tid, ThreadStat> leaders;
    std::vector<DatedThread> dated;
    while (!unlisted.empty()) {
        const Tid process = unlisted.back();
        unlisted.pop_back();
        const ThreadStat leader = stat_of(process);
        if (leader.started != processes_.try_emplace(process, leader.started).first->second ||
            leader.name.empty() || process == Tid{getpid()}) {
            processes_.erase(process);
            continue;
        }
        if (!leaders.emplace(process, leader).second) {
            continue;
        }
        const std::vector<Tid> ids = threads_in(process);
        const auto [from, to] = single_threads_.equal_range(process);
        for (const Tid id : ids) {
            const ThreadStat stat = id == process ? leader : stat_of(id);
            const bool is_chosen = from == to || std::any_of(from, to, [&](const auto& one) {
                                       return one.second == id;
                                   });
            if (!stat.has_ended()) {
                dated.push_back(
                    {stat.started, {id, process, {.process = {}, .name = stat.name}, is_chosen}});
            }
        }
        if (from == to) {
            std::ranges::copy(children_of(process, ids), std::back_inserter(unlisted));
        }
    }
    return placed(std::move(dated), leaders);
}

bool RunningProgram::includes(Tid thread) const {
    const std::string status = read_thread_file(thread, "status");
    const Tid process = id_in(find_value(status, "Tgid"));
    if (const auto [from, to] = single_threads_.equal_range(process); from != to) {
        return std::any_of(from, to, [&](const auto& one) { return one.second == thread; });
    }
    if (processes_.contains(process)) {
        return true;
    }
    for (Tid above = id_in(find_value(status, "PPid")); above != Tid{};
         above = stat_of(above).parent) {
        if (processes_.contains(above) && !single_threads_.contains(above)) {
            return true;
        }
    }
    return false;
}

// Signal 0 is not sent, and fails with ESRCH unless the thread is of that process.
bool RunningProgram::is_new_member(Tid thread) const {
    const auto has_it = [&](const auto& process) {
        return tgkill(static_cast<pid_t>(process.first), static_cast<pid_t>(thread), 0) == 0 ||
               errno == EPERM;
    };
    if (std::ranges::any_of(processes_, has_it)) {
        return true;
    }
    const Tid parent = stat_of(thread).parent;
    return processes_.contains(parent) || (command_ && parent == Tid{getpid()});
}

bool RunningProgram::has_new_threads() {
    constexpr int kMostToLookAt = 500;
    if (load_file_.get() < 0) {
        load_file_ = Descriptor{open("/proc/loadavg", O_RDONLY | O_CLOEXEC)};
    }
    const std::string load = load_file_.read_from_start();
    const int last = static_cast<int>(id_in(load.substr(load.rfind(' ') + 1)));
    const int before = std::exchange(last_id_, last);
    const int first = std::exchange(must_recheck_last_id_, last != before) ? before : before + 1;
    if (last < before || last - before > kMostToLookAt) {
        return true;
    }
    for (int id = last; id >= first; --id) {
        if (sched_getscheduler(id) >= 0 && is_new_member(Tid{id})) {
            return true;
        }
    }
    return false;
}

void RunningProgram::send(int signal) {
    if (!status()) {
        kill(static_cast<pid_t>(first_), signal);
        return;
    }
    const Tid self{getpid()};
    for (const Tid child : children_of(self, {self})) {
        kill(static_cast<pid_t>(child), signal);
    }
}

bool RunningProgram::is_launcher() {
    if (!is_launcher_ && status()) {
        is_launcher_ = read_clock(CLOCK_MONOTONIC) - resumed_at_.value_or(0_ns) < 1_s;
    }
    return is_launcher_.value_or(false);
}

bool RunningProgram::is_running() {
    return command_ ? !status() || (is_launcher() && has_threads()) : has_threads();
}

bool RunningProgram::has_threads() {
    constexpr Duration kBetweenFullChecks = 500_ms;
    const Duration now = read_clock(CLOCK_MONOTONIC);
    // Only /proc shows that a thread has ended and its parent has not yet waited for it.
    if (witness_ != Tid{} && now < next_full_check_ &&
        sched_getscheduler(static_cast<pid_t>(witness_)) >= 0) {
        return true;
    }
    next_full_check_ = now + kBetweenFullChecks;
    if (witness_ == Tid{} || stat_of(witness_).has_ended()) {
        const std::vector<LiveThread> living = threads();
        const auto chosen = std::ranges::find_if(living, &LiveThread::is_chosen);
        witness_ = chosen != living.end() ? chosen->id : Tid{};
    }
    return witness_ != Tid{};
}

}  // namespace cbsim::real
