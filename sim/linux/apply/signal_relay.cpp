#include "cbsim/sim/linux/apply/signal_relay.hpp"

#include <unistd.h>

namespace cbsim::real {

SignalRelay::SignalRelay(RunningProgram& command) : command_{command} {
    sigemptyset(&signals_);
    for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM,
                             SIGWINCH, SIGPWR, SIGCHLD}) {
        sigaddset(&signals_, signal);
    }
    for (int signal = SIGRTMIN; signal <= SIGRTMAX; ++signal) {
        sigaddset(&signals_, signal);
    }
    pthread_sigmask(SIG_BLOCK, &signals_, &blocked_before_);
}

// A signal that comes now must not end this process before it has put everything back, so only
// those that it catches are let through again.
SignalRelay::~SignalRelay() {
    sigset_t caught{};
    sigemptyset(&caught);
    for (const int signal : {SIGHUP, SIGINT, SIGTERM, SIGCHLD}) {
        if (sigismember(&blocked_before_, signal) == 0) {
            sigaddset(&caught, signal);
        }
    }
    pthread_sigmask(SIG_UNBLOCK, &caught, nullptr);
}

// A terminal sends its signals to the whole process group, so the command has those already. But a
// hang-up goes to the session's leader alone.
void SignalRelay::wait(Duration time) {
    const timespec length = to_timespec(time);
    siginfo_t info{};
    const int signal = sigtimedwait(&signals_, &info, &length);
    if (signal <= 0 || signal == SIGCHLD) {
        return;
    }
    if (info.si_code != SI_KERNEL || (signal == SIGHUP && getsid(0) == getpid())) {
        command_.send(signal);
    }
    was_asked_to_end_ |= signal == SIGINT || signal == SIGTERM || signal == SIGQUIT;
}

}  // namespace cbsim::real
