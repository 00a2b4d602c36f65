#pragma once

#include "cbsim/sim/linux/host/change.hpp"

namespace cbsim::real {

struct Reversible {
    /// Empty if there is only something to do on the way back.
    std::optional<Change> change;
    /// Empty if undoing another change undoes this one too.
    std::optional<Change> undo;
    /// It is about this process, whose id another may have by the time `clean_up` runs.
    bool ends_with_process = false;
};

/// Makes changes, and undoes them when it goes. Each undo is on file before its change is made,
/// so that `clean_up` can do it for a process that was killed. An undo that fails stays on file,
/// and is added to `failed_undos`.
class Journal {
public:
    /// Keeps nothing on file, for a process that may not write there.
    Journal() = default;
    /// Throws a Refusal if a live process has the journal of this name.
    explicit Journal(const std::string& name);
    Journal(const Journal&) = delete;
    Journal& operator=(const Journal&) = delete;
    ~Journal();

    static bool can_keep_files();

    /// Throws a Refusal if the kernel does not take it.
    void apply(const Reversible& step);
    /// It is done after every other undo.
    void undo_last(const Change& undo);
    /// For a change that no longer stands.
    void forget(const Change& undo);
    /// Leaves the changes in place after this process has ended, for `undo_kept`.
    void keep_for(Tid process);

private:
    void save() const;

    std::string path_;
    Descriptor file_;
    std::vector<Reversible> steps_;
};

/// What this process's journals could not undo. The user must be told before it ends.
const std::vector<FailedUndo>& failed_undos();
/// What is left changed, and how to put it back.
std::string describe_failures(const std::vector<FailedUndo>& failures);

struct CleanUp {
    std::vector<std::string> done;
    std::vector<FailedUndo> failed;
};

/// Whether a journal of this name is on file: a live process's, a killed one's, or one that is
/// kept.
bool has_journal(const std::string& name);

/// The processes for which changes were kept.
std::vector<Tid> kept_processes();
CleanUp undo_kept(Tid process);
/// Throws a Refusal if any journal is kept for the process. A second set of changes could not be
/// undone apart from the first.
void require_nothing_kept(Tid process);

/// Undoes what dead processes' journals hold, but for what was kept for a process that still lives.
CleanUp clean_up();
/// How many such journals there are.
std::size_t abandoned_journals();

}  // namespace cbsim::real
