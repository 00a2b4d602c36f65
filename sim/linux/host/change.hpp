#pragma once

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// One change to the machine.
struct Change {
    /// AwaitRelease is `await_release`: the path is a process's id, or -, and the value
    /// nanoseconds. For the last two the path is a thread's id and when it started.
    enum class Kind : char {
        MakeFolder = 'm',
        RemoveFolder = 'r',
        Write = 'w',
        AwaitRelease = 'z',
        SetPolicy = 'p',
        SetAffinity = 'a'
    };

    Kind kind = Kind::Write;
    std::string path;
    std::string value;

    friend bool operator==(const Change&, const Change&) = default;
};

/// As a shell would do it.
std::string to_string(const Change& change);

// These do nothing once the thread has ended, even if another has its id.
Change policy_as_it_is(Tid thread);
Change affinity_as_it_is(Tid thread);

/// Returns 0 or the errno.
int perform(const Change& change);

struct FailedUndo {
    /// What is still changed, and why it could not be put back.
    std::string state;
    /// The shell command that puts it back.
    std::string command;
    /// False if trying the same again cannot help.
    bool can_be_retried = true;
};

/// Performs a change that undoes another. What is gone counts as undone.
std::optional<FailedUndo> undo(const Change& change);

}  // namespace cbsim::real
