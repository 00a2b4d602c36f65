#include "cbsim/sim/engine/timers.hpp"

#include <algorithm>

namespace cbsim::engine {

// Until `start`, a tag is the domain alone.
void TimerQueue::add(Alarm& alarm, DomainId domain) {
    alarms_.push_back(&alarm);
    alarm.timer.tag = index_of(domain);
}

void TimerQueue::add_thread(Timer& timer, DomainId domain) {
    timers_.push_back(&timer);
    timer.tag = index_of(domain);
}

void TimerQueue::start(std::size_t cpus, std::size_t domains) {
    first_thread_ = alarms_.size();
    timers_.insert(timers_.begin(), alarms_.size(), nullptr);
    std::ranges::transform(alarms_, timers_.begin(), [](Alarm* alarm) { return &alarm->timer; });
    flag_ = std::bit_ceil(timers_.size());
    slot_mask_ = flag_ - 1;
    batch_mask_ = flag_ | slot_mask_;
    time_shift_ = static_cast<unsigned>(std::bit_width(flag_) + std::bit_width(domains - 1));
    beyond_epoch_ = kNotSet >> time_shift_;
    cpus_ = {cpus, kNotSet};
    others_ = {timers_.size(), kNotSet};
    cpu_timers_.resize(cpus);
    for (std::size_t slot = 0; slot < timers_.size(); ++slot) {
        timers_[slot]->tag = timers_[slot]->tag * flag_ * 2 + slot;
    }
}

Instant TimerQueue::begin_epoch(Instant end) {
    const Instant first = std::min(std::ranges::min(cpu_timers_, {}, &Timer::due).due,
                                   std::ranges::min(timers_, {}, &Timer::due)->due);
    if (first > end) {
        return Instant::never();
    }
    start_ = first;
    expired_ = 0;
    for (Timer* timer : timers_) {
        set(*timer, timer->due);
    }
    for (std::size_t cpu = 0; cpu < cpu_timers_.size(); ++cpu) {
        set(id_at<CpuId>(cpu), cpu_timers_[cpu].due, cpu_timers_[cpu]);
    }
    return start_ + std::min(end - start_, Duration{static_cast<std::int64_t>(beyond_epoch_ - 1)});
}

DomainId TimerQueue::domain_of(Key key) const {
    return id_at<DomainId>(static_cast<std::size_t>(key % (Key{1} << time_shift_) / flag_ / 2));
}

void TimerQueue::set_now(Timer& timer, Instant now) {
    if (domain_of(timer.tag) == domain_of(expired_)) {
        set(timer, now);
    } else {
        postponed_.push_back(&timer);
    }
}

void TimerQueue::set_postponed(Instant now) {
    for (Timer* timer : postponed_) {
        set(*timer, now);
    }
    postponed_.clear();
}

void TimerQueue::ring(Key of_alarm) {
    Alarm& alarm = *alarms_[slot_of(of_alarm)];
    set(alarm.timer, Instant::never());
    alarm.expire(time_of(of_alarm));
}

}  // namespace cbsim::engine
