#include "cbsim/sim/linux/backend/worker.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"

#include <sched.h>
#include <sys/prctl.h>

#include <algorithm>
#include <csignal>
#include <utility>

namespace cbsim::real {
namespace {

// Orders and answers count the calls of `take_policy`, and then go through these.
constexpr std::uint32_t kCommitted = UINT32_MAX;
constexpr std::uint32_t kParked = UINT32_MAX - 1;
constexpr std::uint32_t kDismissed = UINT32_MAX - 2;

constexpr Duration kMostCredit = 100_us;

// The collector comes every second at least, and may be starved for most of another. If nothing
// protects it, it may be starved for the whole run.
std::size_t queue_length(const Workload& workload, const Setup& setup) {
    const Duration span = has_fair_server(setup.platform) ? 3_s : std::max(setup.duration, 3_s);
    const Duration shortest_job = std::max(execution_time(workload).shortest, 1_ns);
    return static_cast<std::size_t>(std::clamp<std::int64_t>(span / shortest_job, 256, 1 << 16)) +
           (workload.after.empty() ? 0 : workload.queue);
}

}  // namespace

Worker::Worker(const Plan& plan, TaskId task, Stage& stage, Supervisor& supervisor)
    : stage_{stage},
      name_{printable(plan.setup.tasks[index_of(task)].name)},
      scheduling_{plan.setup.tasks[index_of(task)].scheduling},
      drops_late_jobs_{plan.setup.platform.late_jobs == LateJobs::Drop},
      reports_releases_{!is_released_by_clock(plan.setup.tasks[index_of(task)])},
      inbox_{stage.chains.inbox_of(task)},
      doorbell_{stage.doorbells[index_of(task)]},
      followers_{stage.chains.links_from(task)},
      script_{
          make_script(plan.scenario.tasks[index_of(task)], plan.scenario, stage.timers, inbox_)},
      sharer_{stage, *script_},
      clock_{plan.setup.platform.tick == 0_ns},
      records_{queue_length(*plan.scenario.tasks[index_of(task)].workload, plan.setup)} {
    const PlacedTask& placed = plan.setup.tasks[index_of(task)];
    if (is_adaptive(scheduling_)) {
        adaptive_.emplace(placed, supervisor);
    }
    // A small stack, since all of it is locked in memory; and no signals, which would wake it.
    constexpr std::size_t kStackBytes = std::size_t{256} << 10U;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, kStackBytes);
    sigset_t all;
    sigfillset(&all);
    pthread_attr_setsigmask_np(&attributes, &all);
    pthread_t thread{};
    const int error = pthread_create(
        &thread, &attributes,
        [](void* self) -> void* {
            static_cast<Worker*>(self)->main();
            return nullptr;
        },
        this);
    pthread_attr_destroy(&attributes);
    if (error != 0) {
        throw Refusal{"cannot start a thread for task " + in_quotes(placed.name) + ": " +
                      describe_errno(error) + "; use fewer tasks, or raise `ulimit -u`"};
    }
    thread_ = thread;
    answers_.wait_while(0);
}

int Worker::take_policy(int home) {
    home_ = home;
    const std::uint32_t answered = answers_.value();
    orders_.set(answered);
    answers_.wait_while(answered);
    return error_;
}

void Worker::commit() { orders_.set(kCommitted); }

// This thread does it and not that one, which could be throttled between the two calls.
void Worker::join() {
    if (thread_) {
        commit();
        for (std::uint32_t answer = 0; (answer = answers_.value()) != kParked;) {
            answers_.wait_while(answer);
        }
        leave_deadline(tid_);
        orders_.set(kDismissed);
        pthread_join(*std::exchange(thread_, std::nullopt), nullptr);
    }
}

void Worker::main() {
    tid_ = own_tid();
    prctl(PR_SET_NAME, name_.c_str());
    prctl(PR_SET_TIMERSLACK, 1);
    if (await_orders()) {
        if (stage_.is_traced && scheduling_.reservation) {
            sched_yield();
        }
        const Duration cpu_at_start = read_clock(CLOCK_THREAD_CPUTIME_ID);
        work_done_at_ = clock_.read();
        follow_script();
        sharer_.release_all();
        cpu_time_ = read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_at_start;
    }
    // Exiting costs CPU time, so it waits until no one is being measured.
    stage_.phase.wait_while(Stage::Running);
    publish_backlog();
    answers_.set(kParked);
    orders_.wait_while(kCommitted);
}

bool Worker::await_orders() {
    for (std::uint32_t order = 0; order != kCommitted; order = orders_.value()) {
        if (order > 0) {
            go_home();
            error_ = set_scheduling({}, scheduling_);
        }
        answers_.set(order + 1);
        orders_.wait_while(order);
    }
    return stage_.phase.value() == Stage::Running;
}

void Worker::go_home() const {
    if (const HostCpus allowed = allowed_cpus(); std::ranges::binary_search(allowed, home_)) {
        set_affinity({}, {home_});
        set_affinity({}, allowed);
    }
}

// The collector knows the releases that come by the clock.
void Worker::follow_script() {
    using Kind = Script::Stretch::Kind;
    for (bool goes_on = idle_until(script_->first_wake_up()) == Outcome::Done; goes_on;) {
        const auto [kind, until] = script_->next_stretch(stage_.now());
        if (kind == Kind::Job) {
            const Job& job = script_->job();
            if (reports_releases_) {
                publish({.kind = EventKind::Release, .job = job});
                ++released_;
            }
            const Outcome outcome = run_stretch(drops_late_jobs_ ? job.deadline : Instant::never());
            end_job(job, outcome);
            goes_on = outcome != Outcome::Over;
        } else {
            goes_on = (kind == Kind::Idle ? idle_until(until) : run_stretch(Instant::never())) !=
                      Outcome::Over;
            give_last();
        }
    }
}

Outcome Worker::idle_until(Instant instant) {
    if (inbox_ == nullptr) {
        return sleep_until(instant) ? Outcome::Done : Outcome::Over;
    }
    return sharer_.wait(doorbell_, Instant::never(),
                        [&] { return inbox_->released() > inbox_->started(); });
}

void Worker::give_last() {
    if (const Step* step = std::exchange(last_gift_, nullptr)) {
        sharer_.perform(*step, Instant::never());
    }
}

void Worker::hand_on(Token token) {
    if (inbox_ != nullptr) {
        publish({.kind = EventKind::Deliver, .origin = token.origin});
    }
    give_last();
    for (const auto& [follower, inbox, source] : followers_) {
        if (!inbox->offer(source, token)) {
            publish({.kind = EventKind::Overflow, .follower = follower});
        } else if (inbox->released() > inbox->started()) {
            stage_.doorbells[index_of(follower)].advance(1);
        }
    }
}

// Jobs that it never got to were released all the same.
void Worker::publish_backlog() {
    while (const auto job = inbox_ != nullptr ? script_->take_unfinished() : std::nullopt) {
        if (job->index >= released_) {
            publish({.kind = EventKind::Release, .job = *job});
        }
    }
}

Outcome Worker::run_stretch(Instant drop_at) {
    Outcome outcome = Outcome::Done;
    while (outcome == Outcome::Done && script_->has_step()) {
        outcome = perform(script_->next_step(stage_.now()), drop_at);
    }
    if (outcome == Outcome::Late) {
        sharer_.release_all();
        script_->abandon(stage_.now());
    }
    return outcome;
}

Outcome Worker::perform(DrawnStep step, Instant drop_at) {
    if (is_work(step.kind)) {
        return work(step, drop_at);
    }
    if (only_gives(step.kind) && !script_->has_step()) {
        last_gift_ = step.source;
        return Outcome::Done;
    }
    if (is_interaction(step.kind)) {
        const Outcome outcome = sharer_.perform(*step.source, drop_at);
        // Spinning for a lock is no part of the next work.
        if (const Duration cpu = clock_.read(); cpu - work_done_at_ > kMostCredit) {
            work_done_at_ = cpu;
        }
        return outcome;
    }
    if (step.kind == StepKind::Yield) {
        sched_yield();
        return stage_.now() < stage_.end ? Outcome::Done : Outcome::Over;
    }
    const Instant until = stage_.now() + step.length;
    if (!sleep_until(std::min(until, drop_at))) {
        return Outcome::Over;
    }
    return until > drop_at ? Outcome::Late : Outcome::Done;
}

// What sleeping and waking cost counts towards the next work, so a task uses what it is given and
// no more.
Outcome Worker::work(DrawnStep step, Instant drop_at) {
    const Duration cpu_before = clock_.read();
    const bool spins = step.kind == StepKind::Spin;
    const Instant spin_end = spins ? stage_.now() + step.length : Instant::never();
    const Duration target = spins ? kLongestDuration * 2
                                  : std::max(work_done_at_, cpu_before - kMostCredit) + step.length;
    while (true) {
        let_other_cpus_run();
        const Duration cpu = clock_.read();
        const Instant now = stage_.now();
        if (now >= stage_.end || stage_.phase.value() != Stage::Running) {
            return Outcome::Over;
        }
        if (cpu >= target || now >= std::min(spin_end, drop_at)) {
            work_done_at_ = std::min(cpu, target);
            job_demand_ += cpu - cpu_before;
            return cpu >= target || now >= spin_end ? Outcome::Done : Outcome::Late;
        }
    }
}

/// Returns false if the run is over first.
bool Worker::sleep_until(Instant instant) {
    if (instant < stage_.end && stage_.now() < instant) {
        stage_.phase.wait_while(Stage::Running, stage_.origin + instant.since_start());
    }
    return instant < stage_.end && stage_.phase.value() == Stage::Running;
}

void Worker::end_job(const Job& job, Outcome outcome) {
    if (outcome == Outcome::Over) {
        return;
    }
    const Instant ended = publish(
        {.kind = outcome == Outcome::Done ? EventKind::Finish : EventKind::Drop, .job = job});
    if (outcome == Outcome::Done) {
        hand_on({ended, script_->origin()});
    }
    const Duration demand = std::exchange(job_demand_, 0_ns);
    if (adaptive_) {
        // The kernel does not tell its deadline; the end of the period that began at the release
        // and holds this moment stands for it.
        Reservation& reservation = *scheduling_.reservation;
        const Instant served_by =
            job.release + reservation.period * ((ended - job.release) / reservation.period) +
            reservation.deadline;
        const Duration old = std::exchange(
            reservation.runtime,
            adaptive_->after_job(demand, served_by - std::min(job.deadline, served_by)));
        if (reservation.runtime != old && set_scheduling({}, scheduling_) == 0) {
            publish({.kind = EventKind::Resize, .runtime = reservation.runtime});
        } else {
            reservation.runtime = old;
        }
    }
}

// The thread may be preempted between reading the clock and pushing; `stamping_` covers that gap.
Instant Worker::publish(Record record) {
    stamping_ = last_stamp_.ns();
    last_stamp_ = stage_.now();
    record.at =
        record.kind == EventKind::Release && inbox_ != nullptr ? record.job.release : last_stamp_;
    record.cpu = sched_getcpu();
    if (!records_.push(record)) {
        lost_ = true;
    }
    stamping_ = Instant::never().ns();
    return last_stamp_;
}

}  // namespace cbsim::real
