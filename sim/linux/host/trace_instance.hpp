#pragma once

#include "cbsim/sim/linux/host/journal.hpp"

namespace cbsim::real {

/// This process's own instance of tracefs, which records events on CLOCK_MONOTONIC: those of some
/// threads, or if it is given none, of all. Files are named from the instance's folder.
class TraceInstance {
public:
    /// Why one cannot be had, with the remedy. Empty if it can.
    static std::optional<std::string> obstacle();
    static std::string path();

    explicit TraceInstance(const std::vector<Tid>& threads);

    void add_threads(const std::vector<Tid>& threads);
    /// Throws a Refusal if the kernel does not take it.
    void set(const std::string& file, const std::string& value);
    static bool try_to_set(const std::string& file, const std::string& value);
    /// Reading it never waits. It must be closed before the instance goes.
    static Descriptor open_pipe(const std::string& file);

private:
    Journal journal_;
};

}  // namespace cbsim::real
