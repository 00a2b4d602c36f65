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
};

/// As a shell would do it.
std::string to_string(const Change& change);

// These do nothing once the thread has ended, even if another has its id.
Change policy_as_it_is(Tid thread);
Change affinity_as_it_is(Tid thread);

struct Reversible {
    /// Empty if there is only something to do on the way back.
    std::optional<Change> change;
    /// Empty if undoing another change undoes this one too.
    std::optional<Change> undo;
    /// It is about this process, whose id another may have by the time `clean_up` runs.
    bool ends_with_process = false;
};

/// Makes changes, and undoes them when it goes. Each undo is on file before its change is made,
/// so that `clean_up` can do it for a process that was killed.
class Journal {
public:
    /// Throws a Refusal if a live process has the journal of this name.
    explicit Journal(const std::string& name);
    Journal(const Journal&) = delete;
    Journal& operator=(const Journal&) = delete;
    ~Journal();

    /// Throws a Refusal if the kernel does not take it.
    void apply(const Reversible& step);

private:
    void save() const;

    std::string path_;
    Descriptor file_;
    std::vector<Reversible> steps_;
};

struct CleanUp {
    std::vector<std::string> done;
    std::vector<std::string> failed;
};

/// Undoes what dead processes' journals hold.
CleanUp clean_up();
/// How many such journals there are.
std::size_t abandoned_journals();

}  // namespace cbsim::real
