#include "cbsim/sim/linux/host/journal.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <functional>

namespace cbsim::real {
namespace {

// /run is emptied at boot, as cpusets and tracefs instances are.
const std::string kFolder = "/run/cbsim/";

std::vector<FailedUndo> failures_of_process;

std::string line_of(const Change& change) {
    return fmt::format("{}\t{}\t{}\n", static_cast<char>(change.kind), change.path, change.value);
}

// Undoes the last first. The journal's file then holds what is worth another try, with the waits
// that make it safe, or is removed.
void undo_all(std::vector<Reversible> steps, const std::string& path, CleanUp& report) {
    std::string left;
    bool must_retry = false;
    for (; !steps.empty(); steps.pop_back()) {
        const Reversible& step = steps.back();
        const Change& change = *step.undo;
        const auto failure = undo(change);
        if (!failure) {
            report.done.push_back(to_string(change));
        } else if (!step.ends_with_process) {
            report.failed.push_back(*failure);
            report.failed.back().can_be_retried = failure->can_be_retried && !path.empty();
        }
        const bool is_retried = failure && failure->can_be_retried && !step.ends_with_process;
        must_retry = must_retry || is_retried;
        left.insert(0,
                    is_retried || change.kind == Change::Kind::AwaitRelease ? line_of(change) : "");
    }
    if (!must_retry) {
        unlink(path.c_str());
    } else if (truncate(path.c_str(), 0) == 0) {
        write_value(path, left);
    }
}

std::vector<Reversible> load(const std::string& path) {
    std::vector<Reversible> steps;
    const std::string text = read_value(path).value_or("");
    for (const std::string_view line : split(text, "\n")) {
        if (const auto fields = split(line, "\t"); fields.size() >= 2) {
            steps.push_back(
                {std::nullopt,
                 Change{static_cast<Change::Kind>(fields[0].front()), std::string{fields[1]},
                        fields.size() > 2 ? std::string{fields[2]} : ""}});
        }
    }
    return steps;
}

/// Not open if a live process has it, or it is gone.
Descriptor lock(const std::string& path, int flags) {
    Descriptor file{open(path.c_str(), flags | O_CLOEXEC, 0644)};
    struct stat status {};
    const bool held = file.get() >= 0 && flock(file.get(), LOCK_EX | LOCK_NB) == 0 &&
                      fstat(file.get(), &status) == 0 && status.st_nlink > 0;
    return held ? std::move(file) : Descriptor{};
}

// A journal that is kept is named kept-PROCESS-NAME.
constexpr std::string_view kKept = "kept-";

Tid kept_for(const std::string& name) {
    return Tid{name.starts_with(kKept) ? static_cast<pid_t>(number_in(name.substr(kKept.size())))
                                       : 0};
}

bool is_kept_as(const std::string& file, const std::string& name) {
    return kept_for(file) != Tid{} && file.ends_with('-' + name);
}

bool is_in_force(const std::string& name) {
    return kept_for(name) != Tid{} && !threads_in(kept_for(name)).empty();
}

template <class Test>
CleanUp undo_journals(Test is_chosen) {
    CleanUp report;
    for (const std::string& name : list_folder(kFolder)) {
        if (const Descriptor file = is_chosen(name) ? lock(kFolder + name, O_RDONLY) : Descriptor{};
            file.get() >= 0) {
            undo_all(load(kFolder + name), kFolder + name, report);
        }
    }
    return report;
}

}  // namespace

void require_nothing_kept(Tid process) {
    if (std::ranges::count(kept_processes(), process) > 0) {
        throw Refusal{fmt::format(
            "the changes of an earlier `cbsim apply --once` are still there; run `cbsim apply "
            "--undo --pid {}` first",
            static_cast<int>(process))};
    }
}

Journal::Journal(const std::string& name) : path_{kFolder + name} {
    for (const std::string& other : list_folder(kFolder)) {
        if (is_kept_as(other, name)) {
            require_nothing_kept(kept_for(other));
        }
    }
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
        throw Refusal{"an earlier run was killed, or could not undo its changes to " + name +
                      "; run `cbsim doctor --cleanup`"};
    }
}

Journal::~Journal() {
    CleanUp report;
    undo_all(steps_, path_, report);
    std::ranges::move(report.failed, std::back_inserter(failures_of_process));
}

bool Journal::can_keep_files() {
    return access(kFolder.c_str(), W_OK) == 0 || (errno == ENOENT && access("/run", W_OK) == 0);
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

void Journal::undo_last(const Change& undo) {
    steps_.insert(steps_.begin(), {std::nullopt, undo});
    save();
}

void Journal::forget(const Change& undo) {
    std::erase_if(steps_, [&](const Reversible& step) { return step.undo == undo; });
    save();
}

void Journal::keep_for(Tid process) {
    const std::string kept = fmt::format("{}{}{}-{}", kFolder, kKept, static_cast<int>(process),
                                         path_.substr(std::min(kFolder.size(), path_.size())));
    if (rename(path_.c_str(), kept.c_str()) != 0) {
        throw Refusal{
            kFolder +
            " cannot be written, so the changes could not be undone later; run it as root"};
    }
    steps_.clear();
    path_.clear();
}

void Journal::save() const {
    if (path_.empty()) {
        return;
    }
    std::string text;
    for (const Reversible& step : steps_) {
        text += step.ends_with_process ? "" : line_of(*step.undo);
    }
    const auto size = static_cast<off_t>(text.size());
    if (pwrite(file_.get(), text.data(), text.size(), 0) != size ||
        ftruncate(file_.get(), size) != 0) {
        throw Refusal{fmt::format("{} cannot be written: {}", path_, describe_errno(errno))};
    }
}

const std::vector<FailedUndo>& failed_undos() { return failures_of_process; }

std::string describe_failures(const std::vector<FailedUndo>& failures) {
    std::string states;
    std::string commands;
    for (const FailedUndo& failure : failures) {
        states += "\n  " + failure.state;
        commands += "\n  " + printable(failure.command);
    }
    return fmt::format(
        "not everything could be put back, so this is left changed:{}\nOnce the cause is gone, put "
        "it back as root with:{}{}",
        states, commands,
        std::ranges::any_of(failures, &FailedUndo::can_be_retried) ? "\n  cbsim doctor --cleanup"
                                                                   : "");
}

bool has_journal(const std::string& name) {
    return std::ranges::any_of(list_folder(kFolder), [&](const std::string& other) {
        return other == name || is_kept_as(other, name);
    });
}

std::vector<Tid> kept_processes() {
    std::vector<Tid> processes;
    for (const std::string& name : list_folder(kFolder)) {
        if (kept_for(name) != Tid{}) {
            processes.push_back(kept_for(name));
        }
    }
    return processes;
}

CleanUp undo_kept(Tid process) {
    return undo_journals([&](const std::string& name) { return kept_for(name) == process; });
}

CleanUp clean_up() { return undo_journals(std::not_fn(is_in_force)); }

std::size_t abandoned_journals() {
    std::size_t count = 0;
    for (const std::string& name : list_folder(kFolder)) {
        count += !is_in_force(name) && lock(kFolder + name, O_RDONLY).get() >= 0 ? 1U : 0U;
    }
    return count;
}

}  // namespace cbsim::real
