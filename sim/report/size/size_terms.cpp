#include "cbsim/sim/report/size/size_terms.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

struct RemedyWords {
    std::string text;
    Setting setting;
};

struct RemedyWriter {
    RemedyWords operator()(remedy::NoTick /*change*/) const {
        return {"HRTICK_DL (--set tick=0)", {"tick", "0", {}}};
    }
    RemedyWords operator()(remedy::OtherMode change) const {
        return {change.mode == Mode::Global ? "global scheduling (--mode global)"
                                            : "partitioning (--mode partitioned)",
                {"mode", std::string{name_of(change.mode)}, {}}};
    }
    RemedyWords operator()(remedy::MoreCpus change) const {
        return {fmt::format("{0} CPUs (--cpus {0})", change.cpus),
                {"cpus", std::to_string(change.cpus), {}}};
    }
};

}  // namespace

const Task& task_of(const SizeStudy& study, const SizedTask& sized) {
    return study.updated.tasks[index_of(sized.task)];
}

double share_of(const Reservation& reservation) { return bandwidth_of(reservation).approximate(); }

std::vector<std::string> sized_where(const SizeStudy& study,
                                     const std::function<bool(const SizedTask&)>& test) {
    std::vector<std::string> names;
    for (const SizedTask& sized : study.tasks) {
        if (test(sized)) {
            names.push_back(printable(task_of(study, sized).name));
        }
    }
    return names;
}

bool has_advice(const SizeStudy& study) {
    return study.is_confirmed && (!study.kernel_check || study.kernel_check->agrees);
}

bool has_no_spare_runtime(const Task& task) {
    const Duration spare =
        task.scheduling.reservation->runtime - execution_time(*task.workload).planned;
    return spare >= 0_ns && spare <= linux_cbs::kResolution * 3;
}

Duration margin_of(const SizeStudy& study, const SizedTask& sized) {
    return task_of(study, sized).scheduling.reservation->runtime -
           sized.sizing.best->reservation.runtime;
}

Duration rounding_of(const SizeStudy& study, const SizedTask& sized) {
    return sized.obstacle ? 0_ns
                          : margin_of(study, sized) - sized.headroom - sized.slack - sized.growth;
}

std::string describe(const Target& target) {
    return (target.misses > 0 ? "at most " + probability(target.misses) + " misses" : "no miss") +
           (target.latency ? " and a latency of at most " + to_string(*target.latency) : "");
}

std::string describe(const SizeRemedy& remedy) { return std::visit(RemedyWriter{}, remedy).text; }

Setting setting_of(const SizeRemedy& remedy) { return std::visit(RemedyWriter{}, remedy).setting; }

}  // namespace cbsim
