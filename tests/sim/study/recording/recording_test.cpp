#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/study/recording/common_period.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

#include <random>
#include <sstream>

namespace cbsim::test {
namespace {

constexpr BlockingCall kOnClock{.kind = 1, .is_absolute_sleep = true};
constexpr BlockingCall kOnDelay{.kind = 2};
constexpr BlockingCall kOnFutex{.kind = 3};

/// A made-up recording of process 1.
class MadeUpRun {
public:
    RecordedThread& thread(int id, const std::string& name = "app") {
        auto& threads = recording_.threads;
        const auto found = std::ranges::find(threads, id, &RecordedThread::id);
        return found != threads.end() ? *found : threads.emplace_back(RecordedThread{id, name, 1});
    }

    /// Returns when it ends.
    Duration burst(int id, Duration at, Duration work, BlockingCall from = {}, int waker = 0) {
        thread(id).bursts.push_back({at, at + work, work, waker, from});
        thread(id).cpu_time += work;
        recording_.end = std::max(recording_.end, at + work);
        return at + work;
    }

    Duration up_to(Duration most) {
        return Duration{static_cast<std::int64_t>(dice_() % 1000)} * most.ns() / 1000;
    }

    [[nodiscard]] RecordedProgram result(const RecordRequest& request = {}) const {
        return recorded_program(recording_, request);
    }

    /// Each task as "name period longest", and "<source" if it comes after one.
    [[nodiscard]] std::string tasks(const RecordRequest& request = {}) const {
        const RecordedProgram program = result(request);
        std::string text;
        for (const Task& task : program.scenario.tasks) {
            const Workload& workload = *task.workload;
            text += (text.empty() ? "" : ", ") + task.name + ' ' +
                    to_string(fixed_period(workload).value_or(0_ns)) + ' ' +
                    to_string(execution_time(workload).planned);
            for (const TaskId source : workload.after) {
                text += " <" + program.scenario.tasks[index_of(source)].name;
            }
        }
        return text;
    }

private:
    Recording recording_{.lists_sleepers = true};
    std::minstd_rand dice_{7};  // NOLINT(cert-msc32-c,cert-msc51-cpp): a test repeats.
};

TEST_CASE("common periods are found exactly through jitter, and never rounded up") {
    for (const auto& [period, expected] : {std::pair{1_ms, 1_ms},
                                           {1_s / 30, 33'333_us},
                                           {1_s * 256 / 48'000, 5333_us},
                                           {1_s * 1024 / 44'100, 23'219_us},
                                           {1001_ms / 30, 33'366_us},
                                           {250_us, 250_us},
                                           {7300_us, 7300_us},
                                           {1_s / 60, 16'666_us}}) {
        MadeUpRun made;
        for (int job = 0; job < 400; ++job) {
            made.burst(1, period * job + made.up_to(period / 20), 20_us);
        }
        CHECK(fixed_period(*made.result().scenario.tasks.at(0).workload) == expected);
    }
    CHECK(common_period(33'360_us, 50_us) == 33'333_us);
    CHECK(common_period(Duration{12'345'678}, 1_us) == 12'340_us);
}

TEST_CASE("a timer that is often late, and then skips periods, keeps its period") {
    for (const Duration period : {100_us, 500_us, 1_ms}) {
        MadeUpRun made;
        for (Duration due; due < 2_s; due += period) {
            const Duration late = made.up_to(10_ns) < 3_ns ? made.up_to(600_us) : 0_ns;
            made.burst(1, due + late, 20_us);
            due += period * ((late + 20_us) / period);
        }
        CHECK(made.tasks() == Containing{"app " + to_string(period) + ' '});
    }
}

TEST_CASE("a job that blocks several times is one job") {
    MadeUpRun made;
    SECTION("by the long sleep before it") {
        for (int job = 0; job < 100; ++job) {
            for (int step = 0; step < 5; ++step) {
                made.burst(1, 10_ms * job + 1500_us * step, 200_us);
            }
        }
        CHECK(made.tasks() == "app 10ms 1ms");
    }
    SECTION("by the call that it waits in, even if all gaps are alike") {
        for (int job = 0; job < 100; ++job) {
            made.burst(1, 9_ms * job, 100_us, kOnClock);
            made.burst(1, 9_ms * job + 3_ms, 100_us, kOnDelay);
            made.burst(1, 9_ms * job + 6_ms, 100_us, kOnDelay);
        }
        CHECK(made.tasks() == "app 9ms 300us");
        CHECK(suspends_itself(*made.result().scenario.tasks[0].workload));
    }
}

TEST_CASE("what happens in every fourth job does not make the period four times as long") {
    MadeUpRun made;
    for (unsigned job = 0; job < 200; ++job) {
        const Duration end = made.burst(1, 10_ms * job, job % 4 == 0 ? 4_ms : 100_us,
                                        {.subject = job % 5, .kind = kOnFutex.kind});
        if (job % 4 == 0) {
            made.burst(1, end + 100_us, 50_us, kOnDelay);
        }
    }
    CHECK(made.tasks() == "app 10ms 4.05ms");
}

TEST_CASE("a thread that polls for frames, and the pool that it feeds, have the frame's period") {
    for (const std::int64_t rate : {25, 30, 50, 60}) {
        MadeUpRun made;
        Duration now;
        for (std::int64_t frame = 0; frame < 240;) {
            const bool is_due = now >= 1_s * frame / rate;
            now = made.burst(1, now, is_due ? 2_ms : 25_us, kOnDelay);
            for (int worker = 2; worker <= 3 && is_due; ++worker) {
                now = made.burst(worker, now, 20_us, kOnFutex, 1);
                now = made.burst(worker, now + 30_us, 500_us, kOnFutex, 1);
            }
            frame += is_due ? 1 : 0;
            now += 10'060_us;
        }
        const Scenario found = made.result().scenario;
        REQUIRE(found.tasks.size() == 3);
        for (const Task& task : found.tasks) {
            CHECK(fixed_period(*task.workload) == 1_us * (1'000'000 / rate));
            CHECK(execution_time(*task.workload).planned < 2100_us);
        }
        CHECK(found.expectations.size() == 2);
    }
}

// Each file has 8 s of `ffmpeg -re` in a slow guest, a burst to a line: the thread; its sleep,
// length and CPU time in microseconds; its waker; and the call and the subject that it woke from.
TEST_CASE("ffmpeg has its frame's period when workers wake it, skip frames or catch up") {
    for (const auto& [name, period] : {std::pair{"29.97-fps", 33'366_us},
                                       {"30-fps", 33'333_us},
                                       {"60-fps", 16'666_us},
                                       {"60-fps-catching-up", 16'666_us}}) {
        MadeUpRun made;
        LineReader lines{
            source_path("tests/cases/recordings/ffmpeg-" + std::string{name} + ".txt.gz")};
        while (const auto line = lines.next()) {
            std::istringstream fields{std::string{*line}};
            std::array<int, 5> numbers{};
            std::ranges::for_each(numbers, [&](int& number) { fields >> number; });
            const auto [id, sleep, length, work, waker] = numbers;
            BlockingCall from;
            fields >> from.kind >> from.subject;
            const std::vector<Burst>& bursts = made.thread(id).bursts;
            const Duration at = (bursts.empty() ? 0_ns : bursts.back().ended_at) + 1_us * sleep;
            made.burst(id, at, 1_us * work, from, waker);
            made.thread(id).bursts.back().ended_at = at + 1_us * length;
        }
        CAPTURE(made.tasks());
        const Scenario found = made.result().scenario;
        REQUIRE(found.tasks.size() >= 3);
        for (const Task& task : found.tasks) {
            // 30 frames a second may stand for 29.97, as the shorter period is safe.
            const Duration recorded = fixed_period(*task.workload).value_or(0_ns);
            CHECK((recorded <= period && recorded >= period - period / 1000));
            CHECK(task.workload->after.empty() == (&task == &found.tasks.front()));
        }
    }
}

TEST_CASE("a pool whose members take frames at random has their period") {
    MadeUpRun made;
    for (int frame = 0; frame < 400; ++frame) {
        made.burst(1 + static_cast<int>(made.up_to(4_ns).ns()), 20_ms * frame, 3_ms, kOnFutex, 99);
    }
    for (const Task& task : made.result().scenario.tasks) {
        CHECK(fixed_period(*task.workload) == 20_ms);
    }
    CHECK(made.result().scenario.tasks.size() == 4);
}

TEST_CASE("start-up, exit and one-off work are no jobs, and no thread goes unmentioned") {
    MadeUpRun made;
    for (int step = 0; step < 30; ++step) {
        made.burst(1, 100_us * step * step, 40_us * step);
        made.burst(2, 50_us * step, 40_us);
    }
    for (int job = 0; job < 500; ++job) {
        const bool is_edge = job == 1 || job == 498;
        made.burst(1, 100_ms + 10_ms * job, job == 250 ? 30_ms : (is_edge ? 6_ms : 1_ms));
    }
    for (Duration now; now < 5_s; now += 1_ms + made.up_to(6_ms) * made.up_to(9_ns).ns()) {
        made.burst(3, now, 500_us);
    }
    made.thread(4);
    made.thread(1).born_at = 0_ns;
    made.thread(1).exited_at = 5100_ms;
    const RecordedProgram program = made.result();
    CHECK(made.tasks() == "app-0 10ms 1ms");
    CHECK(program.origins[0].longest_at_edge == 6_ms);
    CHECK(program.scenario.warnings.at(0) == Containing{"1 job of more than its period"});
    std::map<int, Unreserved> reasons;
    for (const UnreservedThread& thread : program.unreserved) {
        reasons[thread.id] = thread.reason;
    }
    CHECK(reasons == std::map<int, Unreserved>{{2, Unreserved::OneOff},
                                               {3, Unreserved::NoRhythm},
                                               {4, Unreserved::HardlyRuns}});
    CHECK(made.tasks({.threads = {"3"}, .periods = {{"app-2", 50_ms}}}) ==
          Containing{"app-2 50ms"});
}

TEST_CASE("several lives of a thread are one task, found by its order") {
    MadeUpRun made;
    made.thread(1, "server");
    made.thread(2, "worker");
    for (int life = 0; life < 3; ++life) {
        RecordedThread& thread = made.thread(10 + life, "worker");
        thread.born_at = 1_s * life;
        thread.exited_at = 1_s * life + 990_ms;
        for (int job = 0; job < 90; ++job) {
            made.burst(10 + life, 1_s * life + 10_ms * job, 1_ms);
        }
    }
    const RecordedProgram program = made.result();
    REQUIRE(program.scenario.tasks.size() == 1);
    CHECK(program.origins[0].ids == std::vector{10, 11, 12});
    CHECK(program.scenario.tasks[0].thread == RealThread{"server", "worker", 1});
}

TEST_CASE("a stated period or deadline holds for the whole chain") {
    MadeUpRun made;
    for (int job = 0; job < 100; ++job) {
        made.burst(3, made.burst(2, made.burst(1, 10_ms * job, 1_ms), 1_ms, {}, 1), 1_ms, {}, 2);
    }
    CHECK(made.tasks({.periods = {{"1", 9900_us}}}) ==
          "app-0 9.9ms 1ms, app-1 9.9ms 1ms <app-0, app-2 9.9ms 1ms <app-1");
    const Scenario assumed = made.result().scenario;
    CHECK(assumed.tasks[0].workload->is_deadline_assumed);
    CHECK(assumed.expectations.at(0).max == Measurement{10_ms});
    const Scenario stated = made.result({.deadlines = {{"3", 4_ms}}}).scenario;
    CHECK_FALSE(stated.tasks[0].workload->is_deadline_assumed);
    CHECK(stated.tasks[0].workload->deadline == 4_ms);
    CHECK(stated.expectations.at(0).max == Measurement{4_ms});
    CHECK(error_of([&] {
              static_cast<void>(made.result({.deadlines = {{"ap-1", 4_ms}}}));
          }) == Containing{"app-1"});
}

TEST_CASE("a long recording keeps a bounded number of bursts, with the longest among them") {
    using Kind = SchedulerEvent::Kind;
    BurstFinder finder;
    const TracedThread fast{5, "fast"};
    for (int job = 0; job < 200'000; ++job) {
        const Duration at = 100_us * job;
        finder.add({.kind = Kind::WakeUp, .time = at, .next = fast});
        finder.add({.time = at, .next = fast});
        finder.add({.time = at + (job == 77'777 ? 90_us : 10_us), .previous = fast});
    }
    const Recording recording = std::move(finder).recording();
    CHECK(recording.threads.at(0).bursts.size() <= 12'288);
    const Scenario found = recorded_program(recording, {}).scenario;
    CHECK(fixed_period(*found.tasks.at(0).workload) == 100_us);
    CHECK(execution_time(*found.tasks[0].workload).planned == 90_us);
    CHECK(found.warnings.at(0) == Containing{"more jobs than are kept"});
}

}  // namespace
}  // namespace cbsim::test
