#include "cbsim/core/analysis/bounds/global_rta.hpp"

namespace cbsim::analysis {
namespace {

struct Interference {
    Duration now;
    /// For this much longer it grows as fast as the window does.
    Duration rising_for;
};

// The least of: the work that `other` can do in the window; its work with earlier deadlines; and
// the time for which the task can be kept waiting, plus 1.
Interference interference(const Sporadic& other, Duration slack, const Sporadic& task,
                          Duration window) {
    const Duration reach = window + other.deadline - other.wcet - slack;
    const Duration whole_jobs = other.wcet * (reach / other.period);
    const Duration last_job = std::min(other.wcet, reach % other.period);
    const Duration due_earlier = other.wcet * (task.deadline / other.period) +
                                 std::clamp(task.deadline % other.period - slack, 0_ns, other.wcet);
    const Duration now = std::min({whole_jobs + last_job, due_earlier, window - task.wcet + 1_ns});
    return {now, std::min(whole_jobs + other.wcet, due_earlier) - now};
}

// The window is long enough once sum(interference) < M (window - C + 1). Iterating on that would
// creep by 1 ns while M terms rise, so this solves for the first window where it can hold.
Wide growth_needed(Wide excess, std::vector<Duration>& rises, std::size_t cpus) {
    std::ranges::sort(rises);
    Wide grown = 0;
    for (std::size_t ended = 0;; ++ended) {
        const Wide fall = static_cast<Wide>(cpus) - static_cast<Wide>(rises.size() - ended);
        if (fall > 0 && (ended == rises.size() || excess < fall * (rises[ended].ns() - grown))) {
            return grown + excess / fall + 1;
        }
        excess -= fall * (rises[ended].ns() - grown);
        grown = rises[ended].ns();
    }
}

class SlackIteration {
public:
    SlackIteration(TaskSet tasks, std::size_t cpus)
        : tasks_{tasks}, cpus_{cpus}, slacks_(tasks.size()) {}

    GlobalResponses run() {
        for (bool improved = true; improved;) {
            improved = false;
            std::vector<Duration> bounds;
            for (std::size_t k = 0; k < tasks_.size() && within_limit_; ++k) {
                if (const auto response = response_bound(k)) {
                    bounds.push_back(*response);
                    improved = improved || tasks_[k].deadline - *response > slacks_[k];
                    slacks_[k] = tasks_[k].deadline - *response;
                }
            }
            if (bounds.size() == tasks_.size()) {
                return {Answer::Yes, bounds};
            }
        }
        return {within_limit_ ? Answer::No : Answer::Undecided, {}};
    }

private:
    std::optional<Duration> response_bound(std::size_t k) {
        const Sporadic& task = tasks_[k];
        for (Wide window = task.wcet.ns();
             window <= task.deadline.ns() && (within_limit_ = limit_.spend(tasks_.size() * 3));) {
            Wide excess = -static_cast<Wide>(cpus_) * (window - task.wcet.ns() + 1);
            rises_.clear();
            for (std::size_t i = 0; i < tasks_.size(); ++i) {
                if (i != k) {
                    const Interference one = interference(
                        tasks_[i], slacks_[i], task, Duration{static_cast<std::int64_t>(window)});
                    excess += one.now.ns();
                    rises_.push_back(one.rising_for);
                }
            }
            if (excess < 0) {
                return Duration{static_cast<std::int64_t>(window)};
            }
            window += growth_needed(excess, rises_, cpus_);
        }
        return std::nullopt;
    }

    TaskSet tasks_;
    std::size_t cpus_;
    std::vector<Duration> slacks_;
    std::vector<Duration> rises_;
    WorkLimit limit_;
    bool within_limit_ = true;
};

}  // namespace

GlobalResponses global_rta(TaskSet tasks, std::size_t cpus) {
    return SlackIteration{tasks, cpus}.run();
}

}  // namespace cbsim::analysis
