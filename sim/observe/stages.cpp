#include "cbsim/sim/observe/stages.hpp"

#include <utility>

namespace cbsim {

ChainFollower::ChainFollower(const Setup& setup, std::optional<TaskId> task,
                             std::optional<std::uint64_t> job)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      task_{task},
      job_{job},
      tracks_(setup.tasks.size()) {}

void ChainFollower::on_span(const Span& span) {
    tracks_[index_of(span.task)].time[index_of(span.state)] += span.to - span.from;
}

void ChainFollower::on_event(const Event& event) {
    Track& track = tracks_[index_of(event.task)];
    if (event.kind == EventKind::Rouse && !event.resource) {
        tracks_[index_of(*event.other)].waiting.push_back(track.last_finished);
    } else if (event.kind == EventKind::Finish || event.kind == EventKind::Drop) {
        end_job(event, track);
    } else if (event.kind == EventKind::Deliver && task_.value_or(event.task) == event.task) {
        const std::uint64_t job = track.last_finished->back().job.index;
        if (job_.value_or(job) == job &&
            (!story_ || event.at - *event.origin > story_->latency())) {
            story_ = {*event.origin, *track.last_finished};
        }
    }
}

void ChainFollower::end_job(const Event& event, Track& track) {
    cut(event.task, event.at);
    std::vector<ChainStage> path;
    if (is_chained(setup_.tasks[index_of(event.task)])) {
        path = *track.waiting.front();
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
