#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <cassert>

namespace cbsim::engine {

/// Its owner keeps it, and TimerQueue sets it.
struct Timer {
    Instant due = Instant::never();
    /// Its domain and its slot, as they stand in a key.
    std::uint64_t tag = 0;
};

/// A timer for anything but a thread or a CPU, such as a server.
class Alarm {
public:
    Alarm() = default;
    Alarm(const Alarm&) = delete;
    Alarm& operator=(const Alarm&) = delete;
    virtual ~Alarm() = default;

    /// The timer is no longer set when this is called.
    virtual void expire(Instant now) = 0;

    Timer timer;
};

/// All timers, in a total order: by time, by domain, then the CPUs', the alarms and the threads',
/// with the first and the last in their threads' file order.
///
/// A key is those packed in one word, so that comparing two is one instruction. That leaves too few
/// bits for every instant, so the queue covers one epoch at a time and treats later timers as not
/// set. An epoch is years for ten tasks, and seconds for the largest platform.
class TimerQueue {
public:
    using Key = std::uint64_t;

    // Add every timer, the threads' in file order, and then call `start` once.
    void add(Alarm& alarm, DomainId domain);
    void add_thread(Timer& timer, DomainId domain);
    void start(std::size_t cpus, std::size_t domains);

    /// Returns the last instant of the next epoch, which is at most `end`. Instant::never() if
    /// nothing more is due by then.
    Instant begin_epoch(Instant end);

    void set(Timer& timer, Instant at) {
        assert(at >= time_of(expired_) && "time never goes back");
        timer.due = at;
        others_.set(slot_of(timer.tag), pack(at) | timer.tag | flag_);
    }
    /// The timer of a CPU has its thread's place in the order.
    void set(CpuId cpu, Instant at, const Timer& of_thread) {
        assert(at >= time_of(expired_) && "time never goes back");
        cpu_timers_[index_of(cpu)] = {at, of_thread.tag};
        cpus_.set(index_of(cpu), pack(at) | of_thread.tag);
    }
    void cancel(CpuId cpu) {
        cpu_timers_[index_of(cpu)].due = Instant::never();
        cpus_.set(index_of(cpu), kNotSet);
    }

    /// Sets it to now. In another domain that waits until the batch in hand is over, so that no
    /// domain is left half updated.
    void set_now(Timer& timer, Instant now);
    [[nodiscard]] bool has_postponed() const { return !postponed_.empty(); }
    void set_postponed(Instant now);

    [[nodiscard]] Key next_of_cpus() const { return cpus_.best(); }
    [[nodiscard]] Key next_of_others() const { return others_.best(); }

    /// After the epoch's end if the timer is not set.
    [[nodiscard]] Instant time_of(Key key) const {
        return start_ + Duration{static_cast<std::int64_t>(key >> time_shift_)};
    }
    [[nodiscard]] DomainId domain_of(Key key) const;
    /// Its thread's position in the file. For an alarm it is beyond them all.
    [[nodiscard]] std::size_t thread_of(Key key) const { return slot_of(key) - first_thread_; }

    /// Call with each key as it comes due.
    void note_expired(Key key) { expired_ = key; }
    void ring(Key of_alarm);
    /// Whether no timer is left of the same instant and domain as this one.
    [[nodiscard]] bool ends_batch(Key key) const {
        return earlier(next_of_cpus(), next_of_others()) > (key | batch_mask_);
    }

private:
    static constexpr Key kNotSet = ~Key{0} >> 1U;
    static constexpr Key earlier(Key a, Key b) { return b < a ? b : a; }

    [[nodiscard]] std::size_t slot_of(Key key) const {
        return static_cast<std::size_t>(key & slot_mask_);
    }
    [[nodiscard]] Key pack(Instant at) const {
        return earlier(static_cast<Key>((at - start_).ns()), beyond_epoch_) << time_shift_;
    }

    /// It is set in the key of every timer but a CPU's.
    Key flag_ = 0;
    Key slot_mask_ = 0;
    Key batch_mask_ = 0;
    unsigned time_shift_ = 0;
    Key beyond_epoch_ = 0;
    Key expired_ = 0;
    Instant start_;
    std::size_t first_thread_ = 0;
    Tournament<Key, earlier> cpus_{1, kNotSet};
    Tournament<Key, earlier> others_{1, kNotSet};
    std::vector<Timer> cpu_timers_;
    // By slot.
    std::vector<Timer*> timers_;
    std::vector<Alarm*> alarms_;
    std::vector<Timer*> postponed_;
};

}  // namespace cbsim::engine
