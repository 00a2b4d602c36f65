#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/size_report.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

constexpr const char* kNoSpareRuntime =
    "the runtime just equals its longest job, and a real machine charges its overheads to the "
    "budget; add --headroom, or confirm with --backend vm";

Json seen_json(const Seen& seen) {
    return Json::object({{"released", seen.released},
                         {"misses", seen.misses},
                         {"miss_ratio_low", seen.interval().low},
                         {"miss_ratio_high", seen.interval().high},
                         {"max_latency_ns", seen.latency}});
}

Json sized_point_json(const analysis::SizedPoint& point) {
    return Json::object({{"runtime_ns", point.reservation.runtime},
                         {"deadline_ns", point.reservation.deadline},
                         {"period_ns", point.reservation.period},
                         {"bandwidth", share_of(point.reservation)},
                         {"miss_probability", point.miss_probability}});
}

Json sized_json(const SizeStudy& study, const SizedTask& sized) {
    const Task& task = study.updated.tasks[index_of(sized.task)];
    const bool is_given = has_advice(study) && !sized.obstacle;
    const auto& check = study.kernel_check;
    const auto index = static_cast<std::size_t>(&sized - study.tasks.data());
    return Json::object(
        {{"name", task.name},
         {"best", is_given ? sized_point_json({*task.scheduling.reservation,
                                               sized.is_proved ? sized.sizing.best->miss_probability
                                                               : sized.seen.interval().high})
                           : Json{}},
         {"chrt", is_given ? Json{chrt_line(task.scheduling)} : Json{}},
         {"target", sized.target.misses},
         {"target_latency_ns", sized.target.latency},
         {"method", sized.is_searched ? "simulation" : "analysis"},
         {"proved", is_given && sized.is_proved},
         {"clipped", sized.is_clipped},
         {"reclaim", is_given && task.scheduling.reservation->reclaim},
         {"deadline_assumed", task.workload->is_deadline_assumed},
         {"added", Json::object({{"overhead_ns", sized.overhead},
                                 {"headroom_ns", sized.headroom},
                                 {"catch_up_ns", sized.slack},
                                 {"growth_ns", sized.growth},
                                 {"rounding_ns", is_given ? rounding_of(study, sized) : 0_ns}})},
         {"catch_up_ns", sized.catch_up < kLongestDuration ? sized.catch_up : std::nullopt},
         {"present",
          sized.present && !study.seen_at_present.empty()
              ? seen_json(study.seen_at_present[index]).set("policy", describe(*sized.present))
              : Json{}},
         {"fifo_priority",
          study.fifo_priorities.empty() ? Json{} : Json{study.fifo_priorities[index]}},
         {"reason", sized.obstacle ? Json{describe(*sized.obstacle)} : Json{}},
         {"warning", is_given && has_no_spare_runtime(task) ? Json{kNoSpareRuntime} : Json{}},
         {"candidates", Json::array_of(sized.sizing.candidates, sized_point_json)},
         {"curve", Json::array_of(sized.sizing.curve, sized_point_json)},
         {"simulated", study.plan ? seen_json(sized.seen) : Json{}},
         {"on_kernel", check && !check->refusal ? seen_json(check->seen[index]) : Json{}}});
}

}  // namespace

Json size_json(const SizeStudy& study) {
    const std::vector<std::string> notes =
        study.is_confirmed ? size_notes(study) : std::vector<std::string>{};
    return Json::object(
        {{"verdict",
          std::string{trimmed(fmt::format("{} {}", size_verdict(study), fmt::join(notes, " ")))}},
         {"allowance_ns", study.updated.platform.allowance},
         {"stall_ns", study.request.stall},
         {"catch_up_target_ns", study.catch_up_target()},
         {"target", study.request.misses.value_or(0)},
         {"confirmed", study.is_whole()},
         {"confirmed_on_kernel",
          study.kernel_check ? Json{study.kernel_check->agrees && !study.kernel_check->unconfirmed}
                             : Json{}},
         {"admitted", study.plan.has_value()},
         {"refused", study.plan ? Json{} : Json{study.refusal}},
         {"stock_kernel_refuses",
          study.stock_refusal ? Json{study.stock_refusal->message} : Json{}},
         {"served", truth_of(study.served)},
         {"remedies",
          Json::array_of(study.remedies, [](const SizeRemedy& one) { return describe(one); })},
         {"others_that_miss", study.others_that_miss},
         {"tasks",
          Json::array_of(study.tasks,
                         [&](const SizedTask& sized) { return sized_json(study, sized); })},
         {"scenario", scenario_json(study.updated)}});
}

}  // namespace cbsim
