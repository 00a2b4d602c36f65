#include "cbsim/sim/linux/watch/watcher.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace cbsim::real {
namespace {

// Each watched thread keeps a file of /proc open.
void allow_many_files() {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

// Reading a domain's limit is costly, so it is done only for one that is new.
std::vector<WatchedDomain> empty_domains(const std::vector<WatchedDomain>& known) {
    std::vector<WatchedDomain> domains;
    for (const HostCpus& cpus : root_domains()) {
        WatchedDomain& domain = domains.emplace_back();
        std::ranges::transform(cpus, std::back_inserter(domain.cpus),
                               [](int cpu) { return static_cast<CpuId>(cpu); });
        if (const auto same = std::ranges::find(known, domain.cpus, &WatchedDomain::cpus);
            same != known.end()) {
            domain.limit = same->limit;
            domain.is_limit_assumed = same->is_limit_assumed;
        } else if (const AdmissionLimit limit = admission_limit(cpus, MayDisturb::No);
                   limit.limit) {
            domain.limit = limit.per_cpu() * static_cast<double>(cpus.size());
            domain.is_limit_assumed = !limit.was_read;
        }
    }
    return domains;
}

// A thread that has ended keeps its policy, with no runtime and no period.
double reserved_cpus(const std::optional<Reservation>& reservation) {
    return reservation && reservation->runtime > 0_ns ? bandwidth_of(*reservation).approximate()
                                                      : 0;
}

std::size_t domain_with(const std::vector<WatchedDomain>& domains, int cpu) {
    const auto found = std::ranges::find_if(domains, [&](const WatchedDomain& domain) {
        return std::ranges::binary_search(domain.cpus, static_cast<CpuId>(cpu));
    });
    return found == domains.end() ? 0 : static_cast<std::size_t>(found - domains.begin());
}

}  // namespace

Watcher::Watcher(const Options& options)
    : plan_{options.plan},
      is_whole_machine_{options.ids.empty()},
      untraced_because_{TraceInstance::obstacle()},
      now_{read_clock(CLOCK_MONOTONIC)} {
    if (options.keeps_first_miss && untraced_because_) {
        throw Refusal{"--trace: a miss is seen only by tracing, and " + *untraced_because_};
    }
    allow_many_files();
    // Every process but the kernel's own descends from the first.
    program_.emplace(is_whole_machine_ ? std::vector{Tid{1}} : options.ids);
    if (plan_ != nullptr) {
        const std::vector<Task>& tasks = plan_->scenario.tasks;
        matcher_.emplace(tasks);
        last_matched_.resize(tasks.size());
        is_in_chain_.resize(tasks.size());
        for (std::size_t task = 0; task < tasks.size(); ++task) {
            if (const auto source = rule_of(plan_->scenario, task).source) {
                is_in_chain_[task] = is_in_chain_[*source] = true;
            }
        }
        eager_until_ = now_ + matcher_->time_to_tell_apart() * 2;
    }
    if (options.keeps_first_miss) {
        recorder_.emplace();
    }
    domains_ = empty_domains({});
    try {
        if (!untraced_because_) {
            tracer_.emplace();
        }
    } catch (const Refusal& refusal) {
        untraced_because_ = refusal.what();
    }
    if (tracer_) {
        censuses_ = {1000, 1_s};
        samples_ = {1000, 500_ms};
    }
    started_ = read_clock(CLOCK_MONOTONIC);
    step();
}

// A thread that holds a lock for a real-time one is traced with that one's priority, and is still
// an ordinary thread.
ThreadAccount* Watcher::account_for(Tid thread, const BurstStream::Thread* traced) {
    const auto id = static_cast<int>(thread);
    if (const auto known = accounts_.find(id); known != accounts_.end()) {
        return &known->second;
    }
    const auto scheduling = get_scheduling(thread);
    const bool has_task = std::ranges::count(match_, thread) > 0;
    if (strangers_.contains(id) || (scheduling ? is_ordinary(scheduling->policy) && !has_task
                                               : traced == nullptr || !is_whole_machine_)) {
        return nullptr;
    }
    if (!is_whole_machine_ && !has_task && !program_->includes(thread)) {
        strangers_.insert(id);
        return nullptr;
    }
    WatchedThread known{.id = id,
                        .process = static_cast<int>(
                            number_in(find_value(read_thread_file(thread, "status"), "Tgid"))),
                        .name = scheduling ? read_thread_file(thread, "comm") : traced->name,
                        .scheduling = scheduling ? *scheduling : scheduling_at(traced->priority),
                        .rule = {.shows_throttles = tracer_ && tracer_->sees_throttles()}};
    ThreadAccount& account =
        accounts_.try_emplace(id, std::move(known), tracer_.has_value()).first->second;
    account.set_domain(domain_with(domains_, account.refresh_place()));
    return &account;
}

// Of the threads that have ended, those that overran or were late are listed longest.
void Watcher::close_account(int thread) {
    constexpr std::size_t kMostEnded = 100;
    ThreadAccount& account = accounts_.at(thread);
    for (const HeldBurst& held : held_) {
        if (held.thread == thread) {
            count(account, held.burst);
        }
    }
    std::erase_if(held_, [&](const HeldBurst& held) { return held.thread == thread; });
    account.end();
    ended_.push_back(account.state({}, true, now_));
    accounts_.erase(thread);
    if (ended_.size() > kMostEnded) {
        auto oldest = std::ranges::find_if_not(ended_, &WatchedThread::has_fault);
        oldest = oldest == ended_.end() ? ended_.begin() : oldest;
        ++forgotten_threads_;
        forgotten_with_fault_ += oldest->has_fault() ? 1U : 0U;
        ended_.erase(oldest);
    }
}

// It finds the threads that are asleep, and without tracing, all.
void Watcher::take_census() {
    domains_ = empty_domains(domains_);
    strangers_.clear();
    for (const auto& [thread, process, scheduling] : real_time_threads()) {
        ThreadAccount* const account = account_for(thread);
        const int cpu = account != nullptr ? account->refresh_place()
                                           : parse_stat(read_thread_file(thread, "stat")).cpu;
        const std::size_t domain = domain_with(domains_, cpu);
        if (account != nullptr && cpu >= 0) {
            account->set_domain(domain);
        }
        if (account == nullptr && !is_schedutil_thread(read_thread_file(thread, "comm"))) {
            domains_[domain].admitted += reserved_cpus(scheduling.reservation);
        }
    }
    std::vector<int> gone;
    for (auto& [id, account] : accounts_) {
        if (!account.refresh_policy()) {
            gone.push_back(id);
        }
    }
    // The last events of a thread that has just ended are still to be read.
    for (const int id : std::exchange(gone_, gone)) {
        if (std::ranges::count(gone, id) > 0) {
            close_account(id);
        }
    }
    if (tracer_) {
        tracer_->stream().forget_if([](int thread) {
            const auto scheduling = get_scheduling(Tid{thread});
            return scheduling && is_ordinary(scheduling->policy);
        });
    }
}

void Watcher::match_tasks() {
    listed_at_ = now_;
    const ThreadMatch before = std::exchange(match_, matcher_->match(program_->threads()));
    for (std::size_t task = 0; task < match_.size(); ++task) {
        const auto former = task < before.size() && before[task] && before[task] != match_[task]
                                ? accounts_.find(static_cast<int>(*before[task]))
                                : accounts_.end();
        if (former != accounts_.end() && get_scheduling(*before[task]) &&
            std::ranges::count(match_, before[task]) == 0 &&
            !parse_stat(read_thread_file(*before[task], "stat")).has_ended()) {
            former->second.set_task({}, *plan_, now_);
        }
        if (ThreadAccount* const account = match_[task] ? account_for(*match_[task]) : nullptr) {
            const bool is_new = account->thread().task != task;
            account->set_task(task, *plan_, before.empty() ? now_ - 1_s : now_);
            account->refresh_policy();
            if (is_new) {
                account->refresh_place();
            }
            last_matched_[task] = now_;
        }
    }
}

void Watcher::take_bursts(int thread, const BurstStream::Thread& traced) {
    const bool is_new = !accounts_.contains(thread);
    ThreadAccount* const account = account_for(Tid{thread}, &traced);
    if (account == nullptr) {
        return;
    }
    // A new thread may be a task's, whose jobs have another deadline than its reservation.
    if (is_new && plan_ != nullptr && listed_at_ != now_) {
        listings_.spend(now_, [&] { match_tasks(); });
    }
    // Only a burst that may be a fault is worth a system call, to be judged by the present policy.
    if (std::ranges::any_of(traced.bursts,
                            [&](const Burst& burst) { return account->may_be_fault(burst); })) {
        account->refresh_policy();
    }
    const auto task = account->thread().task;
    for (const Burst& burst : traced.bursts) {
        if (task && is_in_chain_[*task]) {
            held_.push_back({thread, burst});
        } else {
            count(*account, burst);
        }
    }
    if (traced.has_ended) {
        close_account(thread);
    }
}

void Watcher::pass_on_held_bursts(Duration until) {
    std::ranges::stable_sort(held_, {}, [](const HeldBurst& held) { return held.burst.woke_at; });
    const auto later = std::ranges::find_if(
        held_, [&](const HeldBurst& held) { return held.burst.woke_at > until; });
    std::for_each(held_.begin(), later,
                  [&](const HeldBurst& held) { count(accounts_.at(held.thread), held.burst); });
    held_.erase(held_.begin(), later);
}

void Watcher::count(ThreadAccount& account, const Burst& burst) {
    const auto task = account.thread().rule.source;
    const auto source =
        task && match_[*task] ? accounts_.find(static_cast<int>(*match_[*task])) : accounts_.end();
    account.add(burst, source != accounts_.end() ? &source->second.gauge() : nullptr);
    if (recorder_ && worst_fault_ != Fault::Late) {
        note_fault(account, account.gauge().faults(), burst);
    }
}

// The picture starts some periods before the job, and shows how that ends.
void Watcher::note_fault(const ThreadAccount& account, const JobCounts& counts,
                         const Burst& burst) {
    const Fault fault = counts.late > 0       ? Fault::Late
                        : counts.overruns > 0 ? Fault::Overrun
                                              : Fault::None;
    if (fault > worst_fault_) {
        const JobRule& rule = account.thread().rule;
        const Duration period = std::min(rule.period.value_or(rule.deadline), 1_s);
        worst_fault_ = fault;
        fault_window_ = {burst.woke_at - period * 8,
                         burst.woke_at + std::min(rule.deadline, 4_s) + period * 2};
    }
}

void Watcher::keep_first_miss() {
    std::map<int, RealSchedule::KnownThread> threads;
    const auto add = [&](const WatchedThread& thread) {
        const Duration deadline = thread.rule.deadline;
        threads[thread.id] = {
            thread.name, thread.scheduling,
            deadline == kLongestDuration ? std::nullopt : std::optional{deadline}};
    };
    std::ranges::for_each(ended_, add);
    for (const auto& [id, account] : accounts_) {
        add(account.thread());
    }
    const auto [from, to] = *std::exchange(fault_window_, std::nullopt);
    first_miss_ = recorder_->schedule(from, to, threads);
}

std::optional<Burst> Watcher::open_burst(int thread) {
    return tracer_ ? tracer_->stream().open_burst(thread, tracer_->read_until()) : std::nullopt;
}

void Watcher::step() {
    constexpr Duration kLongestLinkOfChain = 300_ms;
    now_ = read_clock(CLOCK_MONOTONIC);
    if (tracer_) {
        recorder_ ? tracer_->read([&](const SchedulerEvent& event) { recorder_->add(event); })
                  : tracer_->read();
    }
    if (plan_ != nullptr && (now_ < eager_until_ || listings_.is_due(now_))) {
        listings_.spend(now_, [&] { match_tasks(); });
    }
    if (tracer_) {
        tracer_->stream().drain(
            [&](int thread, const auto& traced) { take_bursts(thread, traced); });
        pass_on_held_bursts(now_ - kLongestLinkOfChain);
    }
    samples_.spend_if_due(now_, [&] {
        for (auto& [id, account] : accounts_) {
            account.sample();
        }
    });
    censuses_.spend_if_due(now_, [&] { take_census(); });
    for (auto& [id, account] : accounts_) {
        if (const auto open =
                recorder_ && worst_fault_ != Fault::Late ? open_burst(id) : std::nullopt;
            open && account.may_be_fault(*open) && account.refresh_policy()) {
            note_fault(account, account.counts(open), *open);
        }
    }
    if (fault_window_ && tracer_->read_until() > fault_window_->second) {
        keep_first_miss();
    }
}

WatchState Watcher::state(bool is_final) {
    if (is_final) {
        pass_on_held_bursts(kLongestDuration);
        if (fault_window_) {
            keep_first_miss();
        }
    }
    WatchState state{.elapsed = now_ - started_,
                     .threads = {ended_.begin(), ended_.end()},
                     .domains = domains_,
                     .untraced_because = untraced_because_,
                     .counts_throttles = tracer_ && tracer_->sees_throttles(),
                     .has_lost_events = tracer_ && tracer_->stream().has_lost_events(),
                     .forgotten_threads = forgotten_threads_,
                     .forgotten_with_fault = forgotten_with_fault_};
    for (auto& [id, account] : accounts_) {
        // Of a thread that has become an ordinary one, the end of the last burst is not traced.
        const bool lives = account.refresh_policy();
        const bool is_traced = lives && !is_ordinary(account.thread().scheduling.policy);
        state.threads.push_back(
            account.state(is_traced ? open_burst(id) : std::nullopt, is_final, now_));
        WatchedThread& thread = state.threads.back();
        thread.has_ended = !lives;
        thread.domain = std::min(thread.domain, domains_.size() - 1);
        state.domains[thread.domain].admitted += lives ? reserved_cpus(thread.rule.reservation) : 0;
    }
    for (std::size_t task = 0; task < last_matched_.size(); ++task) {
        state.is_vacant.push_back(
            !match_[task] &&
            (!last_matched_[task] || (now_ - *last_matched_[task] > 2_s && has_subject())));
    }
    return state;
}

}  // namespace cbsim::real
