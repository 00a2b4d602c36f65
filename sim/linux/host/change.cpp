#include "cbsim/sim/linux/host/change.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/saved_scheduling.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace cbsim::real {
namespace {

Tid thread_in(const std::string& text) { return Tid{static_cast<pid_t>(number_in(text))}; }

std::string identity_of(Tid thread) {
    return fmt::format("{} {}", static_cast<int>(thread),
                       parse_stat(read_thread_file(thread, "stat")).started);
}

// A thread that is as it was is left alone, so a change that was refused has no undo to fail.
int restore_thread(const Change& change) {
    const Tid thread = thread_in(change.path);
    const bool is_affinity = change.kind == Change::Kind::SetAffinity;
    const Change now = is_affinity ? affinity_as_it_is(thread) : policy_as_it_is(thread);
    if (now.path != change.path || change.value.empty() || now.value == change.value) {
        return 0;
    }
    if (is_affinity) {
        return set_affinity(thread, parse_host_cpus(change.value));
    }
    const int error = leave_deadline_cleanly(thread);
    return error != 0 ? error : restore_scheduling(thread, change.value);
}

bool moves_to_cgroup(const Change& change) {
    return change.kind == Change::Kind::Write &&
           (change.path.ends_with("/cgroup.procs") || change.path.ends_with("/cgroup.threads") ||
            change.path.ends_with("/tasks"));
}

std::string describe_thread(Tid thread) {
    return fmt::format("thread {} {}", static_cast<int>(thread),
                       in_quotes(read_thread_file(thread, "comm")));
}

// A cpuset can be removed only when it is empty, so its threads move to the one above. They may be
// threads that were put there, or any that those have started since.
std::vector<Change> moves_out_of(const std::string& folder) {
    std::vector<Change> moves;
    for (const std::string file : {"/cgroup.threads", "/tasks"}) {
        const std::string members = read_value(folder + file).value_or("");
        for (const std::string_view member : split(members, "\n")) {
            moves.push_back(
                {Change::Kind::Write, parent_folder(folder) + file, std::string{member}});
        }
    }
    return moves;
}

FailedUndo folder_is_left(const Change& change) {
    FailedUndo failure{printable(change.path) + " still exists", ""};
    for (const Change& move : moves_out_of(change.path)) {
        failure.state +=
            failure.command.empty() ? ", and holds " + describe_thread(thread_in(move.value)) : "";
        failure.command += to_string(move) + "; ";
    }
    for (const std::string& name : list_folder(change.path)) {
        if (const std::string inner = change.path + '/' + name;
            access((inner + "/cgroup.procs").c_str(), F_OK) == 0) {
            failure.state += ", and holds the cgroup " + in_quotes(name);
            failure.command += to_string(Change{Change::Kind::RemoveFolder, inner, ""}) + "; ";
        }
    }
    failure.command += to_string(change);
    return failure;
}

FailedUndo what_is_left(const Change& change, int error) {
    if (change.kind == Change::Kind::SetPolicy) {
        const Tid thread = thread_in(change.path);
        return {describe_thread(thread) + " does not have its old policy back",
                restoring_command(thread, change.value)};
    }
    if (change.kind == Change::Kind::SetAffinity) {
        return {describe_thread(thread_in(change.path)) + " does not have its old CPUs back",
                fmt::format("taskset -pc {} {}", change.value, number_in(change.path))};
    }
    if (change.kind == Change::Kind::RemoveFolder) {
        return folder_is_left(change);
    }
    if (!moves_to_cgroup(change)) {
        return {printable(change.path) + " is not set back", to_string(change)};
    }
    // A service manager removes a cgroup once it is empty.
    const std::string group = parent_folder(change.path);
    const bool is_gone = error == ENOENT;
    return {
        describe_thread(thread_in(change.value)) + " is not back in the cgroup " + printable(group),
        (is_gone ? "mkdir -p " + shell_word(group) + "; " : "") + to_string(change), !is_gone};
}

}  // namespace

Change policy_as_it_is(Tid thread) {
    return {Change::Kind::SetPolicy, identity_of(thread), saved_scheduling(thread)};
}

Change affinity_as_it_is(Tid thread) {
    const std::string status = read_thread_file(thread, "status");
    return {Change::Kind::SetAffinity, identity_of(thread),
            find_value(status, "Cpus_allowed_list")};
}

std::string to_string(const Change& change) {
    if (change.kind == Change::Kind::SetPolicy || change.kind == Change::Kind::SetAffinity) {
        return fmt::format("give thread {} its old {}", number_in(change.path),
                           change.kind == Change::Kind::SetPolicy ? "policy" : "CPUs");
    }
    if (change.kind == Change::Kind::AwaitRelease) {
        return "wait until no thread that has ended holds bandwidth";
    }
    if (change.kind == Change::Kind::Write) {
        return fmt::format("echo {} > {}", shell_word(change.value), shell_word(change.path));
    }
    return (change.kind == Change::Kind::MakeFolder ? "mkdir " : "rmdir ") +
           shell_word(change.path);
}

int perform(const Change& change) {
    if (change.kind == Change::Kind::SetPolicy || change.kind == Change::Kind::SetAffinity) {
        return restore_thread(change);
    }
    if (change.kind == Change::Kind::AwaitRelease) {
        const auto process = static_cast<pid_t>(number_in(change.path));
        await_release(process > 0 ? std::optional{Tid{process}} : std::nullopt,
                      Duration{number_in(change.value)});
        return 0;
    }
    if (change.kind == Change::Kind::Write) {
        // The kernel takes no notice of a write of nothing.
        return write_value(change.path, change.value.empty() ? "\n" : change.value);
    }
    if (change.kind == Change::Kind::MakeFolder) {
        return mkdir(change.path.c_str(), 0755) == 0 ? 0 : errno;
    }
    for (const Change& move : moves_out_of(change.path)) {
        write_value(move.path, move.value);
    }
    return rmdir(change.path.c_str()) == 0 ? 0 : errno;
}

// Threads that have just ended keep their cpuset busy for a moment.
std::optional<FailedUndo> undo(const Change& change) {
    constexpr int kTries = 300;
    int error = perform(change);
    // Another cgroup has come to use the controller, so it is no longer ours to disable.
    if (error == EBUSY && change.value == "-cpuset") {
        return std::nullopt;
    }
    for (int tried = 1; error == EBUSY && tried < kTries; ++tried) {
        sleep_for(20_ms);
        error = perform(change);
    }
    const bool leaves_thread_behind =
        moves_to_cgroup(change) && get_scheduling(thread_in(change.value));
    if (error == 0 || error == ESRCH || (error == ENOENT && !leaves_thread_behind)) {
        return std::nullopt;
    }
    FailedUndo failure = what_is_left(change, error);
    failure.state += ": " + describe_errno(error);
    return failure;
}

}  // namespace cbsim::real
