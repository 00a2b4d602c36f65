#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <algorithm>

namespace cbsim::test {
namespace {

/// The rule that the run breaks once its setup is changed by `edit`.
template <class Edit>
std::string broken_rule(const Run& result, Edit edit) {
    Setup setup = result.plan.setup;
    edit(setup);
    return audit_events(setup, result.events).value_or(Violation{.rule = "none"}).rule;
}

/// Returns false if this way of corrupting does not apply to the event.
bool corrupt(std::vector<Event>& events, std::size_t position, std::size_t way, std::size_t cpus) {
    Event& event = events[position];
    const bool of_a_server = event.server.has_value();
    switch (way) {
    case 0:
        events.erase(events.begin() + static_cast<std::ptrdiff_t>(position));
        return true;
    case 1:
        events.insert(events.begin() + static_cast<std::ptrdiff_t>(position), Event{event});
        return true;
    case 2:
        return of_a_server && (event.server->budget += 5_ns) != 0_ns;
    case 3:
        return of_a_server && (event.server->deadline += 1_ns) != Instant{};
    case 4:
        return event.cpu && cpus > 1 &&
               (event.cpu = id_at<CpuId>((index_of(*event.cpu) + 1) % cpus));
    default:
        return event.kind == EventKind::Wake &&
               (event.detail = event.detail == Detail::Keep ? Detail::Reset : Detail::Keep) !=
                   Detail::None;
    }
}

}  // namespace

TEST_CASE("the audit fails on any corrupted event of a hard CBS trace") {
    Dice dice{4};
    std::size_t tried = 0;
    for (std::uint64_t seed = 0; seed < 150; ++seed) {
        const Run result = run(combined_plan(
            seed, {.never = all_but({Feature::SeveralCpus, Feature::Modes, Feature::Deadlines,
                                     Feature::Overload, Feature::IrregularReleases, Feature::Sleeps,
                                     Feature::Yields})}));
        for (std::size_t way = 0; way < 6 && result.events.size() > 20; ++way) {
            std::vector<Event> events = result.events;
            const std::size_t position = dice.below(events.size() / 2);
            // What a task does of its own accord, the rules cannot vouch for.
            if (events[position].kind != EventKind::Yield &&
                corrupt(events, position, way, result.plan.setup.platform.cpus)) {
                CAPTURE(seed, way, position);
                REQUIRE(audit_events(result.plan.setup, events));
                ++tried;
            }
        }
    }
    CHECK(tried > 400);
}

TEST_CASE("the audit names the rule that is broken") {
    const Run rate_monotonic = run(workload("rm-vs-edf"));
    CHECK(broken_rule(rate_monotonic, [](Setup& setup) {
              setup.tasks[0].scheduling = setup.tasks[1].scheduling = {.policy = Policy::Edf};
          }) == "EDF order");
    CHECK(broken_rule(rate_monotonic, [](Setup& setup) {
              setup.tasks[0].scheduling.priority = 1;
          }) == "priority order");
    CHECK(broken_rule(rate_monotonic, [](Setup& setup) {
              setup.platform.cpus = 2;
              setup.domains = domains_of(setup.platform);
          }) == "work conservation");
    CHECK(broken_rule(run(workload("textbook-vs-linux")), [](Setup& setup) {
              setup.platform.rules = Rules::Textbook;
          }) == "wake-up check");
    CHECK(broken_rule(run(workload("hog", "tick=4ms")),
                      [](Setup& setup) { setup.platform.tick = 0_ns; }) == "budget");
    CHECK(broken_rule(run(workload("grub")), [](Setup& setup) {
              setup.platform.kernel_bandwidth = {1_ns, 1000_ns};
          }) == "budget");
    CHECK(broken_rule(run(workload("rt-throttling")),
                      [](Setup& setup) { setup.platform.rt_runtime = 949_ms; }) == "RT throttling");
    CHECK(broken_rule(run(workload("rt-throttling")),
                      [](Setup& setup) { setup.platform.rt_runtime = 951_ms; }) == "RT throttling");
    CHECK(broken_rule(run(workload("fifo-starvation")), [](Setup& setup) {
              setup.platform.protection = Protection::FairServer;
          }) == "fair server");
    CHECK(broken_rule(run(workload("fifo-starvation", "protection=fair-server")),
                      [](Setup& setup) { setup.platform.other_slice = 2_ms; }) == "time slice");
    CHECK(broken_rule(run(workload("deferrable")), [](Setup& setup) {
              setup.tasks[0].scheduling.policy = Policy::Deadline;
          }) == "wake-up check");
}

TEST_CASE("the audit sees a task on two CPUs") {
    Run result = run(R"({"period": 10, "exec": 1})", "cpus=2");
    const auto first_run = std::ranges::find(result.events, EventKind::Run, &Event::kind);
    Event twin = *first_run;
    twin.cpu = CpuId{1};
    result.events.insert(first_run, twin);
    CHECK(audit_events(result.plan.setup, result.events).value().explanation ==
          R"(task "task0" runs on two CPUs at once)");
}

}  // namespace cbsim::test
