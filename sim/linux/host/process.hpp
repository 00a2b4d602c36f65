#pragma once

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// Keeps khugepaged away from this process, though not from its children. While that merges pages
/// it may not be preempted, so cbsim's own memory would stall the threads that cbsim measures.
void avoid_huge_pages();

/// A child process, which does not outlive this object or this process.
class Process {
public:
    struct Options {
        /// Descriptors that the child keeps, under the same numbers.
        std::vector<int> inherited;
        /// If given, its standard output and error go here, it has no input, and Ctrl-C is not
        /// passed to it.
        std::optional<int> output;
        /// It stops itself before it runs the program, until `resume`.
        bool paused = false;
    };

    /// Throws an InputError if there is no such program.
    Process(const std::vector<std::string>& command, const Options& options);
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process();

    /// Whether a living Process stands for this child, which is then no orphan.
    static bool is_owned(Tid child);

    [[nodiscard]] Tid tid() const { return Tid{pid_}; }
    void resume() const;
    [[nodiscard]] Duration cpu_time() const;
    /// Its exit status, or 128 plus its signal. Empty while it runs.
    std::optional<int> status();

private:
    pid_t pid_;
    std::optional<int> status_;
};

/// A file with no name, so that nothing is left behind, whatever happens.
class ScratchFile {
public:
    ScratchFile();

    [[nodiscard]] int descriptor() const { return file_.get(); }
    /// Opens it anew, in this process or a child that inherits it.
    [[nodiscard]] std::string path() const {
        return "/proc/self/fd/" + std::to_string(file_.get());
    }
    void append(std::string_view bytes) const;
    [[nodiscard]] std::string content() const { return read_value(path()).value_or(""); }

private:
    Descriptor file_;
};

}  // namespace cbsim::real
