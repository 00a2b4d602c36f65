#include "cbsim/sim/report/page/scene.hpp"

#include "cbsim/core/numbers/round_step.hpp"

#include <algorithm>

namespace cbsim {
namespace {

// The job, with as much time again before it and half as much after. Of a very late job, only the
// last four deadlines' worth counts.
Window around(const Event& end) {
    const Duration reach = std::max(
        std::min(end.at - end.job->release, (end.job->deadline - end.job->release) * 4), 1_ns);
    const Duration step = round_step(reach / 8);
    const Instant from{step * (std::max(end.at.since_start() - reach * 2, 0_ns) / step)};
    return {from, from + step * ((reach * 5 / 2) / step + 2)};
}

/// Cut to the stretch around `focus` that the timeline has whole.
Window within_kept(Window window, Instant focus, const Timeline& timeline) {
    Window kept;
    for (const Excerpt& excerpt : timeline.excerpts()) {
        if (excerpt.from > kept.to && kept.to >= focus) {
            break;
        }
        kept = {excerpt.from > kept.to ? excerpt.from : kept.from, excerpt.to};
    }
    const Window cut{std::max(window.from, kept.from), std::min(window.to, kept.to)};
    return cut.from < cut.to ? cut : window;
}

/// A kernel's trace has no periods to go by, so it opens on few enough wake-ups to tell apart.
Window first_stretch(const DrawnRun& run) {
    constexpr std::size_t kWakeUpsShown = 16;
    Window window = default_window(*run.setup);
    if (const auto& wake_ups = run.timeline->excerpts().front().wake_ups;
        run.setup->kernel && wake_ups.size() > kWakeUpsShown &&
        wake_ups[kWakeUpsShown].at > window.from) {
        window.to = std::min(window.to, wake_ups[kWakeUpsShown].at);
    }
    return window;
}

}  // namespace

const DrawnRun* Scene::worst_run() const {
    const auto worst = std::ranges::max_element(runs, {}, [](const DrawnRun& run) {
        const auto& miss = run.timeline->worst_miss();
        return miss ? badness_of(*miss).first : 0_ns;
    });
    return worst != runs.end() && worst->timeline->worst_miss() ? &*worst : nullptr;
}

Window Scene::opening_window() const {
    if (window || runs.empty()) {
        return window.value_or(Window{{}, Instant{1_s}});
    }
    const DrawnRun* worst = worst_run();
    if (worst == nullptr) {
        return within_kept(first_stretch(runs.front()), {}, *runs.front().timeline);
    }
    const Event& miss = *worst->timeline->worst_miss();
    return within_kept(around(miss), miss.at, *worst->timeline);
}

std::vector<std::size_t> Scene::rows(const TaskChoice& choice) const {
    std::vector<TaskSummary> together;
    for (const DrawnRun& run : runs) {
        add_run(together, run.summary);
    }
    if (const DrawnRun* worst = worst_run()) {
        together[index_of(worst->timeline->worst_miss()->task)].misses = UINT64_MAX;
    }
    return runs.empty() ? std::vector<std::size_t>{}
                        : misses_first(choice.worst(*runs.front().setup, together), together);
}

}  // namespace cbsim
