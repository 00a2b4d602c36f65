#pragma once

// A plan's settings in the forms that are shipped with a program. Users' names and paths stay text
// in each. docs/deploying.md describes them.

#include "cbsim/core/model/setup.hpp"

namespace cbsim {

/// The scenario's CPUs that a task is confined to. None if it may run anywhere.
inline CpuList confining_cpus(const PlacedTask& task, const Setup& setup) {
    return task.cpus.empty() && setup.platform.mode != Mode::Global
               ? setup.domains[index_of(task.domain)]
               : task.cpus;
}

struct ServiceRequest {
    /// Absolute paths: of cbsim, and of the scenario.
    std::string cbsim;
    std::string scenario;
    /// The program, by its absolute path, and its arguments.
    std::vector<std::string> command;
    /// The folder in which the command runs.
    std::string folder;
};

/// A whole unit that runs the command, or if there is none, a drop-in for a service that exists.
std::string systemd_unit(const Setup& setup, const ServiceRequest& request);

/// A header for C and C++, with which each thread sets its own policy.
std::string c_header(const Setup& setup);

/// A shell script that takes a thread's id for each task.
std::string chrt_script(const Setup& setup);

}  // namespace cbsim
