#include "cbsim/sim/study/watching/budget_samples.hpp"
#include "cbsim/sim/study/watching/burst_stream.hpp"
#include "cbsim/sim/study/watching/watch_state.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

const Scheduling kThreeInTen{.reservation = Reservation{3_ms, 10_ms, 10_ms}};

/// The events of one deadline thread, on a CPU that is otherwise idle.
class TracedRun {
public:
    explicit TracedRun(const Scheduling& scheduling = kThreeInTen)
        : scheduling_{scheduling}, stream_{[scheduling](int /*id*/) { return scheduling; }} {}

    void wake(Duration at) { add({.kind = Kind::WakeUp, .time = at, .next = kThread}); }
    void enter(Duration at) { add({.time = at, .was_runnable = true, .next = kThread}); }
    void leave(Duration at, bool is_runnable) {
        add({.time = at, .previous = kThread, .was_runnable = is_runnable});
    }
    void call(Duration at, BlockingCall call) {
        add({.kind = Kind::Call, .time = at, .previous = kThread, .call = call});
    }
    void start_timer(Duration at, Duration expires, TimerAddress timer = TimerAddress{1}) {
        add({.kind = Kind::DeadlineTimer,
             .time = at,
             .previous = kThread,
             .timer = timer,
             .expires = expires});
    }
    void run_until_throttled(Duration from, Duration to, Duration replenished_at) {
        enter(from);
        start_timer(to, replenished_at);
        leave(to, true);
    }
    void lose_events() { add({.kind = Kind::Lost}); }

    JobCounts counts(Duration now) {
        const JobRule rule = rule_of(scheduling_);
        JobGauge gauge;
        stream_.drain([&](int /*id*/, const BurstStream::Thread& thread) {
            for (const Burst& burst : thread.bursts) {
                gauge.add(burst, rule);
            }
        });
        if (const auto open = stream_.open_burst(kThread.pid, now)) {
            gauge.add(*open, rule);
        }
        return gauge.counts(rule);
    }

private:
    using Kind = SchedulerEvent::Kind;
    static inline const TracedThread kThread{7, "ctl", -1};

    void add(SchedulerEvent event) { stream_.add(event); }

    Scheduling scheduling_;
    BurstStream stream_;
};

std::vector<std::uint64_t> jobs_overruns_throttles_late(const JobCounts& counts) {
    return {counts.jobs, counts.overruns, counts.throttles, counts.late};
}

using Counts = std::vector<std::uint64_t>;

TEST_CASE("a throttle is the start of the thread's own timer, and a preemption is none") {
    TracedRun run;
    run.wake(0_ms);
    run.enter(50_us);
    run.leave(1_ms, true);
    SECTION("preempted, while the fair server starts its timer") {
        run.enter(2_ms);
        run.start_timer(2500_us, 952_ms, TimerAddress{2});
        run.leave(3_ms, false);
        const JobCounts counts = run.counts(20_ms);
        CHECK(jobs_overruns_throttles_late(counts) == Counts{1, 0, 0, 0});
        CHECK(counts.worst_wakeup == 50_us);
        CHECK(counts.longest_job == 1950_us);
    }
    SECTION("throttled, and so late") {
        run.run_until_throttled(2_ms, 4_ms, 10_ms);
        run.enter(10_ms);
        run.leave(11_ms, false);
        CHECK(jobs_overruns_throttles_late(run.counts(20_ms)) == Counts{1, 1, 1, 1});
    }
    SECTION("lost events end the job uncounted") {
        run.lose_events();
        run.enter(30_ms);
        run.leave(31_ms, false);
        CHECK(jobs_overruns_throttles_late(run.counts(40_ms)) == Counts{0, 0, 0, 0});
    }
}

TEST_CASE("a yield ends a job, and is no throttle") {
    TracedRun run;
    run.wake(0_ms);
    for (int job = 0; job < 4; ++job) {
        const Duration end = 10_ms * job + (job == 2 ? 4_ms : 1_ms);
        run.enter(10_ms * job);
        run.call(end, {.is_yield = true});
        run.start_timer(end, 10_ms * (job + 1));
        run.leave(end, true);
    }
    CHECK(jobs_overruns_throttles_late(run.counts(35_ms)) == Counts{4, 1, 0, 0});
}

TEST_CASE("the jobs of a thread that is too late to sleep are still measured one by one") {
    TracedRun run;
    run.wake(0_ms);
    Duration work;
    for (int period = 0; period < 8; ++period) {
        run.enter(10_ms * period);
        if (const Duration left = 4_ms - work % 4_ms; left < 3_ms || (left == 4_ms && period > 0)) {
            run.call(10_ms * period + left % 4_ms, {.is_absolute_sleep = true});
        }
        work += 3_ms;
        run.start_timer(10_ms * period + 3_ms, 10_ms * (period + 1));
        run.leave(10_ms * period + 3_ms, true);
    }
    const JobCounts counts = run.counts(75_ms);
    CHECK(jobs_overruns_throttles_late(counts) == Counts{6, 6, 8, 6});
    CHECK(counts.longest_job == 4_ms);
}

TEST_CASE("a wake-up between the deadline and the next period is a throttle, and no overrun") {
    TracedRun run{{.reservation = Reservation{2_ms, 50_ms, 10_ms}}};
    run.wake(25_ms);
    run.start_timer(25_ms + 4_us, 50_ms);
    run.enter(50_ms);
    run.leave(51_ms, false);
    CHECK(jobs_overruns_throttles_late(run.counts(60_ms)) == Counts{1, 0, 1, 1});
}

TEST_CASE("a job is late by its own deadline or by its chain's") {
    Scenario scenario = scenario_of(
        R"({"name": "a", "period": 10, "exec": 1}, {"name": "b", "after": "a", "exec": 1})");
    scenario.expectations.push_back({TaskId{1}, Metric::MaxLatency, {}, 10_ms});
    const JobRule first_rule = rule_of(scenario, 0);
    const JobRule second_rule = rule_of(scenario, 1);
    JobGauge first;
    JobGauge second;
    for (int job = 0; job < 10; ++job) {
        const Duration handed_on = 20_ms * job + (job == 3 ? 11_ms : 6_ms);
        first.add({20_ms * job, handed_on, 1_ms}, first_rule);
        second.add({handed_on, handed_on + (job == 5 ? 5_ms : 1_ms), 1_ms}, second_rule, &first);
    }
    CHECK(jobs_overruns_throttles_late(first.counts(first_rule)) == Counts{10, 0, 0, 1});
    CHECK(second.counts(second_rule).late == 2);
    CHECK(second.counts(second_rule).worst_latency == 12_ms);
}

TEST_CASE("a job that is split over periods overruns only beyond all of them") {
    const JobRule rule = rule_of(
        scenario_of(R"({"period": 40, "exec": 10, "reservation": {"runtime": 3, "period": 10}})"),
        0);
    JobGauge gauge;
    gauge.add({.woke_at = 0_ms, .ended_at = 31_ms, .cpu_time = 10_ms, .throttles = 3}, rule);
    gauge.add({.woke_at = 40_ms, .ended_at = 81_ms, .cpu_time = 13_ms, .throttles = 4}, rule);
    CHECK(jobs_overruns_throttles_late(gauge.counts(rule)) == Counts{2, 1, 7, 1});
}

TEST_CASE("samples count each overdrawn period once, and no yield") {
    OverrunCounter counter;
    using Sample = std::pair<int, int>;
    for (const auto& [budget, deadline] :
         {Sample{-1, 10}, {-1, 10}, {0, 20}, {900, 30}, {-2, 30}, {-2, 30}, {-1, 40}}) {
        counter.add({1_ms * deadline, 0_ns, 1_us * budget, 1_ms * deadline},
                    *kThreeInTen.reservation);
    }
    CHECK(counter.count() == 2);
}

TEST_CASE("a runtime is proposed only from a job whose length is known") {
    WatchState state;
    WatchedThread& thread = state.threads.emplace_back(WatchedThread{.scheduling = kThreeInTen});
    thread.rule = rule_of(kThreeInTen);
    thread.counts = {.jobs = 1, .overruns = 1, .throttles = 9, .longest_job = 5_ms};
    CHECK(findings_of(state, nullptr).at(0).runtime == 5750_us);
    SECTION("and not from one that has not ended") { thread.is_longest_unfinished = true; }
    SECTION("or from one that fits") { thread.counts->longest_job = 2900_us; }
    CHECK_FALSE(findings_of(state, nullptr).at(0).runtime);
    CHECK_FALSE(is_healthy(state, {}));
}

}  // namespace
}  // namespace cbsim::test
