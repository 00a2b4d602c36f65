#include "cbsim/core/analysis/bounds/baruah.hpp"

#include <numeric>
#include <vector>

namespace cbsim::analysis {
namespace {

Wide sum_of_largest(std::vector<Wide>& values, std::size_t count) {
    const auto end = values.begin() + static_cast<std::ptrdiff_t>(std::min(count, values.size()));
    std::ranges::nth_element(values, end, std::greater{});
    return std::accumulate(values.begin(), end, Wide{0});
}

// No task can interfere for longer than the job is kept waiting: its laxity, plus 1 for a miss.
Wide interference(TaskSet tasks, const Sporadic& task, std::int64_t window, std::size_t cpus,
                  std::vector<Wide>& carried_in) {
    Wide total = 0;
    carried_in.clear();
    for (const Sporadic& other : tasks) {
        const bool is_own = &other == &task;
        const auto capped = [&](Wide work) {
            return is_own ? std::min<Wide>(work - task.wcet.ns(), window - task.deadline.ns())
                          : std::min<Wide>(work, window - task.wcet.ns() + 1);
        };
        const Wide without_carry_in = capped(other.demand(window));
        total += without_carry_in;
        carried_in.push_back(capped(window / other.period.ns() * other.wcet.ns() +
                                    std::min(other.wcet.ns(), window % other.period.ns())) -
                             without_carry_in);
    }
    return total + sum_of_largest(carried_in, cpus - 1);
}

struct Windows {
    Wide shortest;
    Wide longest;
};

// Interference only grows with the window, so as in QPA each pass rules out a range.
Answer passes_between(TaskSet tasks, const Sporadic& task, std::size_t cpus, Windows windows,
                      WorkLimit& limit) {
    const auto width = static_cast<Wide>(cpus);
    std::vector<Wide> scratch;
    for (Wide window = last_deadline_by(tasks, windows.longest); window >= windows.shortest;) {
        const Wide total =
            interference(tasks, task, static_cast<std::int64_t>(window), cpus, scratch);
        if (total >= width * (window - task.wcet.ns() + 1)) {
            return Answer::No;
        }
        if (!limit.spend(tasks.size() * 2)) {
            return Answer::Undecided;
        }
        window = last_deadline_by(tasks, total / width + task.wcet.ns() - 1);
    }
    return Answer::Yes;
}

}  // namespace

Answer baruah(TaskSet tasks, std::size_t cpus) {
    if (!utilization_fits(tasks, cpus)) {
        return Answer::No;
    }
    const auto width = static_cast<Wide>(cpus);
    std::vector<Wide> scratch;
    std::ranges::transform(tasks, std::back_inserter(scratch),
                           [](const Sporadic& task) { return task.wcet.ns(); });
    const Wide surplus = sum_of_largest(scratch, cpus - 1) + demand_surplus(tasks);
    WorkLimit limit;
    for (const Sporadic& task : tasks) {
        const auto longest = time_to_absorb(surplus + width * task.wcet.ns(), tasks, cpus);
        if (!longest) {
            return Answer::Undecided;
        }
        // Short windows first: most sets that fail do so there, and near full load the longest is
        // huge.
        const Wide end = std::max(*longest, task.deadline).ns();
        for (Wide from = task.deadline.ns(); from <= end; from *= 4) {
            const Answer passed =
                passes_between(tasks, task, cpus, {from, std::min(from * 4 - 1, end)}, limit);
            if (passed != Answer::Yes) {
                return passed;
            }
        }
    }
    return Answer::Yes;
}

}  // namespace cbsim::analysis
