#pragma once

// One of an rt-app file's "tasks", as rt-app itself reads it (doc/tutorial.txt and
// src/rt-app_parse_config.c at github.com/scheduler-tools/rt-app).

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/formats/foreign/imported.hpp"
#include "cbsim/sim/formats/text/field.hpp"

namespace cbsim::rt_app {

struct Event {
    StepKind kind = StepKind::Run;
    Duration length;
    /// A timer's or a resource's name.
    std::string ref;
    bool absolute = false;
    /// For a wait on a condition.
    std::string mutex;
    /// A Post that starts a thread.
    bool forks = false;
    /// Where the file states it. 0 for that of its phase.
    std::size_t line = 0;
};

/// How and where a thread is scheduled.
struct Manner {
    Scheduling scheduling;
    /// Empty for all.
    CpuList cpus;

    friend bool operator==(const Manner&, const Manner&) = default;
};

struct Phase {
    std::vector<Event> events;
    /// Empty for no end.
    std::optional<std::uint64_t> loop = 1;
    std::size_t line = 0;
    Manner manner;
    bool once = false;
};

struct Thread {
    std::string name;
    std::size_t line = 0;
    std::size_t instances = 1;
    Duration delay;
    /// That of its first phase.
    Manner manner;
    std::vector<Phase> phases;
    std::optional<std::uint64_t> loop;
    /// Only the legacy form states it.
    std::optional<Duration> job_deadline;
};

/// What the readers of one file share.
struct Reading {
    const ReadOptions& options;
    std::vector<Remark>& remarks;
    Policy default_policy = Policy::Other;
    /// The file's own "resources", which give their types in the 2014 grammar.
    std::optional<Field> resources;
    /// The file's "duration".
    std::optional<Duration> duration;
    std::size_t timers = 0;

    void note(const Field& place, std::string_view text,
              Remark::Weight weight = Remark::Weight::Note);
};

inline bool is_private(const std::string& timer) { return timer.starts_with("unique"); }
/// The semaphore that starts a thread of this task.
inline std::string fork_of(const std::string& task) { return "fork of " + task; }

/// Whether the event is a `suspend`: the one wait on a condition that has no mutex.
inline bool is_suspend(const Event& event) {
    return event.kind == StepKind::Await && event.mutex.empty();
}

/// The last member of that name, which is the one that rt-app keeps.
std::optional<Field> last(const Field& object, std::string_view key);

Policy read_policy(const Field& field, Reading& reading);
/// rt-app takes 0 for "not given".
std::optional<Duration> time_at(const Field& object, std::string_view key);
Thread read_thread(const Field& task, Reading& reading);

/// Whether a task is in the grammar that rt-app had until 2014: it has "exec" and no events, or
/// phases such as "r0": {"duration": ...}.
bool is_legacy_form(const Field& task, bool has_events);
void read_legacy_form(const Field& task, Thread& thread, const Reading& reading);

}  // namespace cbsim::rt_app
