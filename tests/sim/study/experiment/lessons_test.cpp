// Each workload shows what its description says that it shows.

#include "cbsim/sim/report/compare_report.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

std::string verdict(const std::string& name, std::string_view axis) {
    Comparison comparison =
        plan_comparison(ScenarioFile::open(source_path("workloads/" + name + ".json")), {},
                        parse_axis(axis, "--vary"));
    for (Outcome& outcome : comparison.outcomes) {
        outcome.summary = outcome.plan ? simulate(*outcome.plan) : Summary{};
    }
    return judge(comparison).sentence;
}

}  // namespace

TEST_CASE("Dhall's effect, as in the kernel's sched-deadline.rst") {
    CHECK(run(workload("../tests/golden/plain-dhall")).finishes(0).at(0) == 11);
    CHECK(verdict("dhall", "mode=global,partitioned") ==
          Containing{"partitioned did better, with fewer deadline misses (0 against 9)"});
}

TEST_CASE("a mode that cannot place the tasks is a result") {
    CHECK(verdict("global-only", "mode=global,partitioned") ==
          "global did better: it ran the tasks, with no deadline missed; partitioned could not "
          "take them.");
    CHECK(verdict("clusters", "mode=global,clustered,partitioned") ==
          Containing{"global and clustered did equally well"});
}

TEST_CASE("RM misses where EDF does not") {
    CHECK(verdict("rm-vs-edf", "policy=rm,edf,cbs") ==
          "edf and cbs did best, ahead of rm with fewer deadline misses (0 against 4).");
}

TEST_CASE("one overrun topples plain EDF and not CBS") {
    const Run edf = run(workload("domino"));
    const Run cbs = run(workload("domino", "policy=cbs"));
    for (const std::size_t neighbour : {1U, 2U}) {
        CHECK(edf.task(neighbour).misses > 0);
        CHECK(cbs.task(neighbour).misses == 0);
    }
}

TEST_CASE("a FIFO busy loop starves the machine unless something protects it") {
    CHECK(run(workload("fifo-starvation")).finishes(1) == Times{2510, 2520, 2530});
    CHECK(run(workload("fifo-starvation", "protection=throttling")).misses() == 0);
    CHECK(run(workload("fifo-starvation", "protection=fair-server")).misses() == 0);
}

TEST_CASE("throttling breaks a set that is otherwise guaranteed") {
    CHECK(verdict("rt-throttling", "rt_runtime=950ms,none") ==
          Containing{"rt_runtime=none did better, with fewer deadline misses (0 against 8)"});
}

TEST_CASE("the deferrable server's back-to-back budgets cause a miss and CBS does not") {
    CHECK(run(workload("deferrable")).task(1).misses == 1);
    CHECK(run(workload("deferrable", "policy=cbs")).misses() == 0);
}

TEST_CASE("GRUB shortens responses") {
    CHECK(run(workload("grub")).task(0).response->mean * 3 <
          run(workload("grub", "reclaim=false")).task(0).response->mean * 2);
}

TEST_CASE("the textbook and Linux differ") {
    CHECK(verdict("textbook-vs-linux", "rules=textbook,linux") ==
          Containing{"textbook did better, with fewer deadline misses (0 against 1)"});
}

TEST_CASE("the two tasks of wakeup-check take the two branches") {
    const Run result = run(workload("wakeup-check"));
    CHECK(result.events_of(0, EventKind::Wake).at(1).detail == Detail::Keep);
    CHECK(result.events_of(1, EventKind::Wake).at(1).detail == Detail::Reset);
}

TEST_CASE("every variant of a comparison gets the same jobs") {
    const Run cbs = run(workload("media-player"));
    for (const char* assignments : {"policy=rm cpus=1", "policy=edf late_jobs=drop",
                                    "rules=linux mode=partitioned reclaim=true"}) {
        const Run other = run(workload("media-player", assignments));
        CHECK(other.events_of(2, EventKind::Release) == cbs.events_of(2, EventKind::Release));
        CHECK(other.task(0).cpu_time == cbs.task(0).cpu_time);
    }
}

}  // namespace cbsim::test
