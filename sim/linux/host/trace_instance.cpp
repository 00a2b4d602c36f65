#include "cbsim/sim/linux/host/trace_instance.hpp"

#include "cbsim/sim/linux/host/machine.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

std::string id_list(const std::vector<Tid>& threads) {
    std::string ids;
    for (const Tid thread : threads) {
        ids += fmt::format("{} ", static_cast<int>(thread));
    }
    return ids;
}

}  // namespace

std::optional<std::string> TraceInstance::obstacle() {
    const auto tracefs = find_tracefs();
    if (!tracefs) {
        return "tracefs is not mounted (mount -t tracefs nodev /sys/kernel/tracing)";
    }
    if (access((*tracefs + "/instances").c_str(), W_OK) != 0 || access("/run", W_OK) != 0) {
        return "tracefs needs root";
    }
    return is_in_pid_namespace()
               ? std::optional<
                     std::
                         string>{"tracefs does not know a container's thread ids (run on the host)"}
               : std::nullopt;
}

std::string TraceInstance::path() {
    return fmt::format("{}/instances/cbsim-{}", find_tracefs().value_or(""), getpid());
}

TraceInstance::TraceInstance(const std::vector<Tid>& threads)
    : journal_{fmt::format("tracefs-{}", getpid())} {
    constexpr std::size_t kKilobytesInAll = 65'536;
    journal_.apply({Change{Change::Kind::MakeFolder, path(), ""},
                    Change{Change::Kind::RemoveFolder, path(), ""}});
    // A kernel may free the buffers without being preempted, but not when it shrinks them.
    journal_.apply({std::nullopt, Change{Change::Kind::Write, path() + "/buffer_size_kb", "4"}});
    set("trace_clock", "mono");
    set("buffer_size_kb", std::to_string(std::clamp<std::size_t>(
                              kKilobytesInAll / online_cpus().size(), 1024, 4096)));
    add_threads(threads);
}

void TraceInstance::set(const std::string& file, const std::string& value) {
    journal_.apply({Change{Change::Kind::Write, path() + '/' + file, value}, std::nullopt});
}

bool TraceInstance::try_to_set(const std::string& file, const std::string& value) {
    return write_value(path() + '/' + file, value) == 0;
}

// The kernel adds to the list unless the file is truncated.
void TraceInstance::add_threads(const std::vector<Tid>& threads) {
    set("set_event_pid", id_list(threads));
}

Descriptor TraceInstance::open_pipe(const std::string& file) {
    return Descriptor{open((path() + '/' + file).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
}

}  // namespace cbsim::real
