#pragma once

// Ordinary work that makes a machine busy for as long as an object lives. It needs no privilege.

#include "cbsim/sim/linux/host/process.hpp"

#include <thread>

namespace cbsim::real {

/// A shell that starts `true` again and again. Making and ending a process keeps the kernel from
/// switching tasks for longer than most other ordinary work does.
class ForkLoop {
public:
    /// Throws a Refusal if the machine has no `sh` or no `true`.
    ForkLoop();

    void move_to(int cpu) const;
    /// The CPU time of the shell and of the children that have ended, to a tick of /proc.
    [[nodiscard]] Duration cpu_time() const;

private:
    Descriptor discarded_;
    Process shell_;
};

/// A busy loop on each CPU that the caller may use, and a fork loop.
class Load {
public:
    Load();

private:
    ForkLoop forks_;
    std::vector<std::jthread> busy_loops_;
};

}  // namespace cbsim::real
