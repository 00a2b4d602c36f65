#include "cbsim/sim/observe/stages.hpp"

#include <utility>

namespace cbsim {

ChainFollower::ChainFollower(const Setup& setup, std::optional<TaskId> task,
                             std::optional<std::uint64_t> job)
    : ChainFollower{setup, Listener{SIZE_MAX, [this, task, job](ChainStory story) {
                                        const ChainStage& last = story.stages.back();
                                        if (task.value_or(last.task) == last.task &&
                                            job.value_or(last.job.index) == last.job.index &&
                                            (!story_ || story.latency() > story_->latency())) {
                                            story_ = std::move(story);
                                        }
                                    }}} {}

ChainFollower::ChainFollower(const Setup& setup, Listener listener)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      listener_{std::move(listener)},
      tracks_(setup.tasks.size()) {}

void ChainFollower::on_span(const Span& span) {
    tracks_[index_of(span.task)].time[index_of(span.state)] += span.to - span.from;
}

// A stored trace may lack any event, so no path is taken for granted.
void ChainFollower::on_event(const Event& event) {
    if (!has_task(event.kind)) {
        return;
    }
    Track& track = tracks_[index_of(event.task)];
    if (event.kind == EventKind::Finish || event.kind == EventKind::Drop) {
        end_job(event, track);
    } else if (event.kind == EventKind::Rouse && !event.resource && track.last_finished &&
               is_chained(setup_.tasks[index_of(*event.other)])) {
        tracks_[index_of(*event.other)].waiting.push_back(track.last_finished);
    } else if (event.kind == EventKind::Deliver && track.last_finished) {
        listener_.tell({*event.origin, *track.last_finished});
    }
}

void ChainFollower::end_job(const Event& event, Track& track) {
    cut(event.task, event.at);
    std::vector<ChainStage> path;
    if (!track.waiting.empty()) {
        const std::vector<ChainStage>& before = *track.waiting.front();
        path.assign(before.begin() + (before.size() < listener_.most_stages ? 0 : 1), before.end());
        track.waiting.pop_front();
    }
    path.push_back({event.task, *event.job, event.at, std::exchange(track.time, {})});
    // A self-paced task's time between jobs is no part of one.
    Duration left = event.at - event.job->release;
    for (const Doing doing : {Doing::Running, Doing::Throttled, Doing::Waiting, Doing::Blocked,
                              Doing::Asleep, Doing::Interrupted, Doing::Waking}) {
        Duration& part = path.back().time[index_of(doing)];
        left -= part = std::min(part, left);
    }
    track.last_finished = std::make_shared<const std::vector<ChainStage>>(std::move(path));
}

}  // namespace cbsim
