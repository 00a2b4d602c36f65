#include "cbsim/sim/linux/host/process.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <mutex>
#include <set>

namespace cbsim::real {
namespace {

std::mutex owned_children_lock;
std::set<pid_t> owned_children;
bool has_disabled_huge_pages = false;

}  // namespace

void avoid_huge_pages() {
    if (prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0) == 0) {
        has_disabled_huge_pages = prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0;
    }
}

Process::Process(const std::vector<std::string>& command, const Options& options) {
    const auto program = command.front().find('/') != std::string::npos
                             ? command.front()
                             : find_program(command.front());
    if (!program || access(program->c_str(), X_OK) != 0) {
        throw InputError{"there is no program " + in_quotes(command.front()) + " to run"};
    }
    std::vector<char*> arguments;
    arguments.reserve(command.size() + 1);
    for (const std::string& word : command) {
        arguments.push_back(const_cast<char*>(word.c_str()));
    }
    arguments.push_back(nullptr);

    pid_ = fork();
    if (pid_ < 0) {
        throw Refusal{"cannot start " + in_quotes(command.front()) + ": " + describe_errno(errno)};
    }
    if (pid_ == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (has_disabled_huge_pages) {
            prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
        }
        static_cast<void>(std::signal(SIGPIPE, SIG_DFL));
        static_cast<void>(std::signal(SIGXFSZ, SIG_DFL));
        for (const int descriptor : options.inherited) {
            fcntl(descriptor, F_SETFD, 0);
        }
        if (options.output) {
            setpgid(0, 0);
            dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
            dup2(*options.output, STDOUT_FILENO);
            dup2(*options.output, STDERR_FILENO);
        }
        if (options.paused) {
            static_cast<void>(raise(SIGSTOP));
        }
        execv(program->c_str(), arguments.data());
        _exit(127);
    }
    if (options.paused) {
        waitpid(pid_, nullptr, WUNTRACED);
    }
    const std::scoped_lock lock{owned_children_lock};
    owned_children.insert(pid_);
}

// It gets a second in which to end by itself.
Process::~Process() {
    for (int waited = 0; !status(); ++waited) {
        if (waited % 100 == 0) {
            kill(pid_, waited == 0 ? SIGTERM : SIGKILL);
        }
        sleep_for(10_ms);
    }
    const std::scoped_lock lock{owned_children_lock};
    owned_children.erase(pid_);
}

bool Process::is_owned(Tid child) {
    const std::scoped_lock lock{owned_children_lock};
    return owned_children.contains(static_cast<pid_t>(child));
}

void Process::resume() const { kill(pid_, SIGCONT); }

Duration Process::cpu_time() const {
    clockid_t clock{};
    return clock_getcpuclockid(pid_, &clock) == 0 ? read_clock(clock) : 0_ns;
}

std::optional<int> Process::status() {
    int raw = 0;
    if (!status_ && waitpid(pid_, &raw, WNOHANG) != 0) {
        status_ = WIFSIGNALED(raw) ? 128 + WTERMSIG(raw) : WEXITSTATUS(raw);
    }
    return status_;
}

ScratchFile::ScratchFile() {
    const char* folder = std::getenv("TMPDIR");
    std::string name = std::string{folder != nullptr ? folder : "/tmp"} + "/cbsim-XXXXXX";
    file_ = Descriptor{mkostemp(name.data(), O_CLOEXEC)};
    if (file_.get() < 0) {
        throw OutputError{printable(name) + ": cannot be made: " + describe_errno(errno) +
                          "; set TMPDIR to a folder that can be written and has room"};
    }
    unlink(name.c_str());
}

void ScratchFile::append(std::string_view bytes) const {
    while (!bytes.empty()) {
        const ssize_t written = write(file_.get(), bytes.data(), bytes.size());
        if (written < 0) {
            throw OutputError{"a temporary file cannot be written: " + describe_errno(errno) +
                              "; set TMPDIR to a folder that can be written and has room"};
        }
        bytes.remove_prefix(static_cast<std::size_t>(written));
    }
}

}  // namespace cbsim::real
