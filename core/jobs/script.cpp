#include "cbsim/core/jobs/script.hpp"

#include "cbsim/core/jobs/chains.hpp"
#include "cbsim/core/jobs/program.hpp"

namespace cbsim {
namespace {

/// `late_jobs: drop`: a job is given up at its deadline.
template <class Plain>
class Dropping final : public Plain {
public:
    using Plain::Plain;

    [[nodiscard]] Instant next_event() const override {
        return earliest(Plain::next_event(), drop_at_);
    }

    Script::Stretch next_stretch(Instant now) override {
        const Script::Stretch stretch = Plain::next_stretch(now);
        drop_at_ =
            stretch.kind == Script::Stretch::Kind::Job ? Plain::job().deadline : Instant::never();
        abandoned_ = false;
        return stretch;
    }

    [[nodiscard]] bool is_late(Instant now) const override { return drop_at_ <= now; }
    void abandon(Instant now) override {
        Plain::abandon(now);
        abandoned_ = true;
    }
    [[nodiscard]] bool is_abandoned() const override { return abandoned_; }

private:
    Instant drop_at_ = Instant::never();
    bool abandoned_ = false;
};

template <class Plain, class... More>
std::unique_ptr<Script> script_of(const Task& task, const Scenario& scenario, More&... more) {
    if (scenario.platform.late_jobs == LateJobs::Drop) {
        return std::make_unique<Dropping<Plain>>(task, scenario, more...);
    }
    return std::make_unique<Plain>(task, scenario, more...);
}

}  // namespace

std::optional<Job> ReleasedJobs::take_unfinished() {
    const Job oldest = jobs_.job();
    if (oldest.index >= arrivals_.job().index) {
        return std::nullopt;
    }
    jobs_.next_release();
    return oldest;
}

bool has_plain_script(const Task& task, const Scenario& scenario) {
    return task.workload->phases.empty() && task.workload->after.empty() &&
           scenario.platform.late_jobs == LateJobs::Run;
}

std::unique_ptr<Script> make_script(const Task& task, const Scenario& scenario, Timers& timers,
                                    Inbox* inbox) {
    if (inbox != nullptr) {
        return script_of<ChainedJobs>(task, scenario, *inbox);
    }
    return task.workload->phases.empty() ? script_of<ReleasedJobs>(task, scenario)
                                         : script_of<Program>(task, scenario, timers);
}

}  // namespace cbsim
