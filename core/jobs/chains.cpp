#include "cbsim/core/jobs/chains.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

bool Inbox::offer(std::size_t source, Token token) {
    const std::uint64_t index = offered_[source];
    if (index - started_ == depth_) {
        return false;
    }
    tokens_[source * depth_ + index % depth_] = token;
    ++offered_[source];
    return true;
}

std::uint64_t Inbox::released() const {
    std::uint64_t fewest = UINT64_MAX;
    for (const auto& offered : offered_) {
        fewest = std::min(fewest, offered.load());
    }
    return fewest;
}

Token Inbox::joined(std::uint64_t job) const {
    Token all{Instant{}, Instant::never()};
    for (std::size_t source = 0; source < offered_.size(); ++source) {
        const Token& one = tokens_[source * depth_ + job % depth_];
        all = {std::max(all.at, one.at), std::min(all.origin, one.origin)};
    }
    return all;
}

Chains::Chains(const Scenario& scenario) {
    for (std::size_t task = 0; task < scenario.tasks.size(); ++task) {
        const Workload& workload = *scenario.tasks[task].workload;
        const auto id = id_at<TaskId>(task);
        for (std::size_t source = 0; source < workload.after.size(); ++source) {
            Inbox& inbox = inboxes_.try_emplace(id, workload).first->second;
            links_[workload.after[source]].push_back({id, &inbox, source});
        }
    }
}

Inbox* Chains::inbox_of(TaskId task) {
    return inboxes_.contains(task) ? &inboxes_.at(task) : nullptr;
}

std::vector<Chains::Link> Chains::links_from(TaskId task) const {
    return links_.contains(task) ? links_.at(task) : std::vector<Link>{};
}

Job ChainedJobs::queued_job(std::uint64_t index) const {
    const Instant release = inbox_->joined(index).at;
    return {index, release, deadline_ ? release + *deadline_ : Instant::never()};
}

bool ChainedJobs::start_job() {
    const std::uint64_t index = inbox_->started();
    if (index == inbox_->released()) {
        return false;
    }
    job_ = queued_job(index);
    origin_ = inbox_->joined(index).origin;
    inbox_->start_job();
    return true;
}

Script::Stretch ChainedJobs::next_stretch(Instant /*now*/) {
    is_in_job_ = start_job();
    if (is_in_job_) {
        steps_.open_steps();
    }
    return {is_in_job_ ? Stretch::Kind::Job : Stretch::Kind::Idle};
}

const Job* ChainedJobs::unannounced(Instant /*now*/) const {
    if (announced_ == inbox_->released()) {
        return nullptr;
    }
    next_to_announce_ = announced_ < inbox_->started() ? job_ : queued_job(announced_);
    return &next_to_announce_;
}

std::optional<Job> ChainedJobs::take_unfinished() {
    return std::exchange(is_in_job_, false) || start_job() ? std::optional{job_} : std::nullopt;
}

}  // namespace cbsim
