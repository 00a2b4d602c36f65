#include "cbsim/sim/linux/live/recorder.hpp"

#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/switch_tracer.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"
#include "cbsim/sim/linux/live/threads.hpp"

#include <algorithm>

namespace cbsim::real {
namespace {

// A thread may name itself late, so its last name counts.
void note_threads(Tid target, ThreadNames& seen) {
    for (const auto& [thread, name] : threads_of(target)) {
        seen[thread] = name;
    }
}

Recording trace(Tid target, const std::function<bool()>& keep_going, ThreadNames& seen) {
    std::vector<Tid> threads;
    std::ranges::transform(threads_of(target), std::back_inserter(threads),
                           &ThreadNames::value_type::first);
    const ThreadProbe probe{target};
    SwitchTracer tracer{threads, SwitchTracer::Extra::Children};
    BurstFinder finder;
    for (bool goes_on = true; goes_on;) {
        goes_on = keep_going() && probe.sample();
        note_threads(target, seen);
        sleep_for(20_ms);
        for (const SchedulerEvent& event : tracer.read()) {
            finder.add(event);
        }
    }
    // The tracer also shows the threads that ours wake, or take turns with.
    Recording recording = finder.recording();
    std::erase_if(recording.threads,
                  [&](const auto& entry) { return !seen.contains(Tid{entry.first}); });
    return recording;
}

class PolledThread {
public:
    explicit PolledThread(Tid thread) : probe_{thread} {}

    // A burst is what it has used between two samples that find it asleep.
    void poll(RecordedThread& record) {
        const auto now = probe_.sample();
        if (!now || !now->asleep) {
            return;
        }
        if (last_asleep_ && now->cpu_time > last_asleep_->cpu_time) {
            record.bursts.push_back({last_asleep_->at, now->cpu_time - last_asleep_->cpu_time});
        }
        last_asleep_ = now;
    }

private:
    ThreadProbe probe_;
    std::optional<ThreadProbe::Sample> last_asleep_;
};

Recording poll(Tid target, const std::function<bool()>& keep_going, ThreadNames& seen) {
    constexpr unsigned kPollsBetweenListings = 100;
    const ThreadProbe probe{target};
    std::map<Tid, PolledThread> threads;
    Recording recording;
    for (unsigned polls = 0; keep_going() && probe.sample(); ++polls) {
        if (polls % kPollsBetweenListings == 0) {
            note_threads(target, seen);
            for (const auto& [thread, name] : seen) {
                threads.try_emplace(thread, thread);
            }
        }
        for (auto& [thread, polled] : threads) {
            polled.poll(recording.threads[static_cast<int>(thread)]);
        }
        sleep_for(150_us);
    }
    return recording;
}

}  // namespace

Recording record_threads(Tid target, bool use_tracefs, const std::function<bool()>& keep_going) {
    ThreadNames seen;
    Recording recording = (use_tracefs ? trace : poll)(target, keep_going, seen);
    for (const auto& [thread, name] : told_apart(seen)) {
        recording.threads[static_cast<int>(thread)].name = name;
    }
    recording.cpus = own_root_domain().size();
    return recording;
}

}  // namespace cbsim::real
