#include "cbsim/sim/linux/host/journal.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace cbsim::real {
namespace {

// /run is emptied at boot, as cpusets and tracefs instances are.
const std::string kFolder = "/run/cbsim/";

// The start time is the 22nd field of stat, and the name, which may hold spaces, is the 2nd.
std::string identity_of(Tid thread) {
    constexpr std::size_t kStartAfterName = 19;
    const std::string stat = read_thread_file(thread, "stat");
    const std::vector<std::string_view> fields =
        split(std::string_view{stat}.substr(stat.rfind(')') + 1), " ");
    return fmt::format("{} {}", static_cast<int>(thread),
                       fields.size() > kStartAfterName ? fields[kStartAfterName] : "gone");
}

int restore_thread(const Change& change) {
    const Tid thread{static_cast<pid_t>(number_in(change.path))};
    if (identity_of(thread) != change.path || change.value.empty()) {
        return 0;
    }
    if (change.kind == Change::Kind::SetAffinity) {
        return set_affinity(thread, parse_host_cpus(change.value));
    }
    const int error = leave_deadline_cleanly(thread);
    return error != 0 ? error : restore_scheduling(thread, change.value);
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
        return write_value(change.path, change.value);
    }
    return (change.kind == Change::Kind::MakeFolder ? mkdir(change.path.c_str(), 0755)
                                                    : rmdir(change.path.c_str())) == 0
               ? 0
               : errno;
}

// Threads that have just ended keep their cpuset busy for a moment. What is gone is undone.
int undo(const Change& change) {
    constexpr int kTries = 300;
    int error = perform(change);
    for (int tried = 1; error == EBUSY && tried < kTries; ++tried) {
        sleep_for(20_ms);
        error = perform(change);
    }
    return error == ENOENT || error == ESRCH ? 0 : error;
}

/// Undoes the last first, and keeps those that fail.
void undo_all(std::vector<Change>& undos, CleanUp& report) {
    std::vector<Change> left;
    for (; !undos.empty(); undos.pop_back()) {
        if (const int error = undo(undos.back()); error != 0) {
            report.failed.push_back(to_string(undos.back()) + ": " + describe_errno(error));
            left.insert(left.begin(), undos.back());
        } else {
            report.done.push_back(to_string(undos.back()));
        }
    }
    undos = left;
}

std::vector<Change> load(const std::string& path) {
    std::vector<Change> undos;
    const std::string text = read_value(path).value_or("");
    for (const std::string_view line : split(text, "\n")) {
        if (const auto fields = split(line, "\t"); fields.size() >= 2) {
            undos.push_back({static_cast<Change::Kind>(fields[0].front()), std::string{fields[1]},
                             fields.size() > 2 ? std::string{fields[2]} : ""});
        }
    }
    return undos;
}

/// Not open if a live process has it, or it is gone.
Descriptor lock(const std::string& path, int flags) {
    Descriptor file{open(path.c_str(), flags | O_CLOEXEC, 0644)};
    struct stat status {};
    const bool held = file.get() >= 0 && flock(file.get(), LOCK_EX | LOCK_NB) == 0 &&
                      fstat(file.get(), &status) == 0 && status.st_nlink > 0;
    return held ? std::move(file) : Descriptor{};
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
        return fmt::format("echo {} > {}", change.value, change.path);
    }
    return (change.kind == Change::Kind::MakeFolder ? "mkdir " : "rmdir ") + change.path;
}

Journal::Journal(const std::string& name) : path_{kFolder + name} {
    mkdir(kFolder.c_str(), 0755);
    file_ = lock(path_, O_RDWR | O_CREAT);
    if (file_.get() < 0) {
        throw Refusal{
            errno == EWOULDBLOCK
                ? "another cbsim is using " + name + "; wait for it to end"
                : fmt::format(
                      "{} cannot be written: {}; changing {} needs root, or use --backend vm",
                      path_, describe_errno(errno), name)};
    }
    if (!load(path_).empty()) {
        throw Refusal{"a run that was killed has left its " + name +
                      " behind; run `cbsim doctor --cleanup`"};
    }
}

Journal::~Journal() {
    std::vector<Change> undos;
    for (const Reversible& step : steps_) {
        undos.push_back(*step.undo);
    }
    CleanUp report;
    undo_all(undos, report);
    if (undos.empty()) {
        unlink(path_.c_str());
    }
}

void Journal::apply(const Reversible& step) {
    if (step.undo) {
        steps_.push_back(step);
        save();
    }
    if (const int error = step.change ? perform(*step.change) : 0; error != 0) {
        // It was not made here, so it is not to be undone here.
        if (step.undo) {
            steps_.pop_back();
            save();
        }
        throw Refusal{
            fmt::format("`{}` fails with {}", to_string(*step.change), describe_errno(error))};
    }
}

void Journal::save() const {
    std::string text;
    for (const Reversible& step : steps_) {
        const Change& change = *step.undo;
        text += step.ends_with_process ? ""
                                       : fmt::format("{}\t{}\t{}\n", static_cast<char>(change.kind),
                                                     change.path, change.value);
    }
    const auto size = static_cast<off_t>(text.size());
    if (pwrite(file_.get(), text.data(), text.size(), 0) != size ||
        ftruncate(file_.get(), size) != 0) {
        throw Refusal{fmt::format("{} cannot be written: {}", path_, describe_errno(errno))};
    }
}

CleanUp clean_up() {
    CleanUp report;
    for (const std::string& name : list_folder(kFolder)) {
        if (const Descriptor file = lock(kFolder + name, O_RDONLY); file.get() >= 0) {
            std::vector<Change> undos = load(kFolder + name);
            undo_all(undos, report);
            if (undos.empty()) {
                unlink((kFolder + name).c_str());
            }
        }
    }
    return report;
}

std::size_t abandoned_journals() {
    std::size_t count = 0;
    for (const std::string& name : list_folder(kFolder)) {
        count += lock(kFolder + name, O_RDONLY).get() >= 0 ? 1U : 0U;
    }
    return count;
}

}  // namespace cbsim::real
