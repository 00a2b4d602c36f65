#pragma once

// One of an rt-app file's "tasks", as rt-app itself reads it (doc/tutorial.txt and
// src/rt-app_parse_config.c at github.com/scheduler-tools/rt-app).

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/formats/text/field.hpp"

namespace cbsim::rt_app {

struct Event {
    StepKind kind = StepKind::Run;
    Duration length;
    /// A timer's or a resource's name. Empty for a `suspend` on the task's own.
    std::string ref;
    bool absolute = false;
    /// For a wait on a condition.
    std::string mutex;
};

struct Phase {
    std::vector<Event> events;
    /// Empty for no end.
    std::optional<std::uint64_t> loop = 1;
    std::size_t line = 0;
};

struct Thread {
    std::string name;
    std::size_t line = 0;
    std::size_t instances = 1;
    Duration delay;
    Scheduling scheduling;
    /// Empty for all.
    CpuList cpus;
    std::vector<Phase> phases;
    std::optional<std::uint64_t> loop;
    /// Only the legacy form states it.
    std::optional<Duration> job_deadline;
    /// The keys that have no effect here.
    std::vector<Field> ignored;
};

/// The last member of that name, which is the one that rt-app keeps.
std::optional<Field> last(const Field& object, std::string_view key);

Policy read_policy(const Field& field);
Thread read_thread(const Field& task, Policy default_policy);

}  // namespace cbsim::rt_app
