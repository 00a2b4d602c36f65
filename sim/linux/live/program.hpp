#pragma once

#include "cbsim/sim/linux/host/process.hpp"

#include <map>

namespace cbsim::real {

struct LiveThread {
    Tid id{};
    Tid process{};
    RealThread place;
    /// False for the other threads of a process of which only some were chosen.
    bool is_chosen = true;
};

/// Some processes, with all that they have started.
class RunningProgram {
public:
    /// Starts the command, which waits for `resume`. All of it is ended when this object goes.
    /// With `output`, what it prints goes there.
    explicit RunningProgram(const std::vector<std::string>& command,
                            std::optional<int> output = {});
    /// Processes that are running, or single threads of theirs.
    explicit RunningProgram(const std::vector<Tid>& ids);
    RunningProgram(const RunningProgram&) = delete;
    RunningProgram& operator=(const RunningProgram&) = delete;
    ~RunningProgram();

    [[nodiscard]] bool is_command() const { return command_.has_value(); }
    /// The command's process, or the first of the ids.
    [[nodiscard]] Tid first() const { return first_; }
    /// Does nothing the second time.
    void resume();

    /// The living ones, the oldest first.
    std::vector<LiveThread> threads();
    /// Whether the thread is one of the chosen ones, even if it has not been listed yet.
    [[nodiscard]] bool includes(Tid thread) const;
    /// Whether a thread has started since the last call. It costs far less than a listing.
    bool has_new_threads();
    bool has_threads();
    /// A command that ends within a second is taken for a launcher: the program then runs for as
    /// long as anything that it started does.
    bool is_running();
    [[nodiscard]] bool is_launcher();
    /// The command's exit status, or 128 plus its signal. Empty while it runs.
    std::optional<int> status() { return command_ ? command_->status() : std::nullopt; }
    /// Sends the signal to the command, or once that has ended, to what it has left behind.
    void send(int signal);
    /// What the command has left behind then outlives this object.
    void let_live() { command_.reset(); }

private:
    void adopt_orphans();
    [[nodiscard]] bool is_new_member(Tid thread) const;

    std::optional<Process> command_;
    Tid first_{};
    /// When each process started. A process stays here if its parent ends.
    std::map<Tid, long long> processes_;
    /// The chosen threads of each process that was not chosen whole.
    std::multimap<Tid, Tid> single_threads_;
    std::optional<Duration> resumed_at_;
    std::optional<bool> is_launcher_;
    /// A chosen thread that was alive at the last listing.
    Tid witness_{};
    Duration next_full_check_;
    /// /proc/loadavg, which ends with the id that the machine gave out last.
    Descriptor load_file_;
    int last_id_ = 0;
    /// The last id may not have been in /proc yet when it was looked for.
    bool must_recheck_last_id_ = false;
};

}  // namespace cbsim::real
