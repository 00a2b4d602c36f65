#include "cbsim/sim/linux/live/recorder.hpp"

#include "cbsim/sim/linux/host/switch_tracer.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"

#include <algorithm>
#include <set>

namespace cbsim::real {
namespace {

std::vector<Tid> threads_of(Tid target) {
    const std::string id = std::to_string(static_cast<int>(target));
    if (find_value(read_value("/proc/" + id + "/status").value_or(""), "Tgid") != id) {
        return {target};
    }
    std::vector<Tid> threads;
    for (const std::string& thread : list_folder("/proc/" + id + "/task")) {
        threads.push_back(Tid{std::stoi(thread)});
    }
    return threads;
}

Recording trace(Tid target, const std::function<bool()>& keep_going) {
    const ThreadProbe probe{target};
    SwitchTracer tracer{threads_of(target), SwitchTracer::Extra::Children};
    BurstFinder finder;
    std::set<Tid> seen;
    for (bool goes_on = true; goes_on;) {
        goes_on = keep_going() && probe.sample();
        std::ranges::copy(threads_of(target), std::inserter(seen, seen.end()));
        sleep_for(20_ms);
        for (const SchedulerEvent& event : tracer.read()) {
            finder.add(event);
        }
    }
    // The tracer also shows the threads that ours wake, or take turns with.
    Recording recording = finder.recording();
    std::erase_if(recording, [&](const auto& entry) { return !seen.contains(Tid{entry.first}); });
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
            record.name = now->name;
            record.bursts.push_back({last_asleep_->at, now->cpu_time - last_asleep_->cpu_time});
        }
        last_asleep_ = now;
    }

private:
    ThreadProbe probe_;
    std::optional<ThreadProbe::Sample> last_asleep_;
};

Recording poll(Tid target, const std::function<bool()>& keep_going) {
    constexpr unsigned kPollsBetweenListings = 100;
    const ThreadProbe probe{target};
    std::map<Tid, PolledThread> threads;
    Recording recording;
    for (unsigned polls = 0; keep_going() && probe.sample(); ++polls) {
        for (const Tid thread :
             polls % kPollsBetweenListings == 0 ? threads_of(target) : std::vector<Tid>{}) {
            threads.try_emplace(thread, thread);
        }
        for (auto& [thread, polled] : threads) {
            polled.poll(recording[static_cast<int>(thread)]);
        }
        sleep_for(150_us);
    }
    return recording;
}

}  // namespace

Recording record_threads(Tid target, bool use_tracefs, const std::function<bool()>& keep_going) {
    return (use_tracefs ? trace : poll)(target, keep_going);
}

}  // namespace cbsim::real
