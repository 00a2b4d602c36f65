// What a program could use in release 1.0. It must compile and link as it stands: add, never edit.

#include <cbsim/core/model/admission.hpp>
#include <cbsim/core/model/bandwidth.hpp>
#include <cbsim/core/model/distribution.hpp>
#include <cbsim/core/model/error.hpp>
#include <cbsim/core/model/event.hpp>
#include <cbsim/core/model/ids.hpp>
#include <cbsim/core/model/platform.hpp>
#include <cbsim/core/model/scenario.hpp>
#include <cbsim/core/model/setup.hpp>
#include <cbsim/core/model/task.hpp>
#include <cbsim/core/model/time.hpp>
#include <cbsim/core/model/workload.hpp>
#include <cbsim/core/rules/plan.hpp>
#include <cbsim/sim/engine/simulate.hpp>
#include <cbsim/sim/formats/scenario_file.hpp>
#include <cbsim/sim/formats/settings.hpp>
#include <cbsim/sim/observe/expectations.hpp>
#include <cbsim/sim/observe/summary.hpp>

#include <tuple>

using namespace cbsim;

namespace {

struct MissCounter final : EventSink {
    void record(const Event& event) override {
        misses += ends_job(event.kind) && is_miss(event) ? 1 : 0;
    }
    int misses = 0;
};

}  // namespace

std::size_t use_release_1_0(const std::string& profile) {
    const Workload workload{.period = Uniform{10_ms, 20_ms},
                            .offset = 1_us,
                            .deadline = 10_ms,
                            .body = {{StepKind::Run, 1_ms}, {StepKind::Sleep, 1_ms}}};
    const Task task{"a", std::make_shared<Workload>(workload),
                    Scheduling{Policy::Deadline, Reservation{2_ms, 10_ms, 10_ms, false, {}}, 0},
                    CpuId{0}};
    const Platform platform = default_platform(Rules::Linux);
    const Scenario scenario{"name", "", 1_s, 1, platform, {task}, {{TaskId{0}, Metric::Misses}},
                            {}};
    MissCounter counter;
    const Plan plan = make_plan(scenario);
    const Summary summary = simulate(plan, {{&counter}, [](Instant /*now*/) { return true; }});
    const std::vector<Duration>& busy = summary.cpu_busy;
    const auto results = std::tuple{
        total_of(summary).response->histogram.front().longest,
        reserved_bandwidth(task.scheduling, summary.tasks[0])->approximate(),
        failed_expectations(scenario, summary),
        plan.admission.front().arithmetic,
        plan.setup.tasks.front().load,
        std::tuple{rt_limit(platform), has_overheads(platform), throttles_rt(platform),
                   has_fair_server(platform), to_string(domains_of(platform).front())},
        std::tuple{timer_period(workload.body), takes_time(workload.body),
                   suspends_itself(workload), execution_time(workload), release_gap(workload),
                   fixed_period(workload), shortest_deadline(workload),
                   either(bounds_of(1_ms), kEmptyBounds)},
        std::tuple{to_string(busy[0]), to_string(Instant{}), Weights{{1.0}}.probability(0)},
        ScenarioFile::parse("{}", "a.json").resolve({parse_setting("cpus=2", "here")}),
        read_profile(profile)};
    return std::get<2>(results).size();
}
