// A program whose threads come and go, to be applied to and watched. It exits with STATUS.
//   threads_program STATUS NAME,PERIOD_MS,WORK_US,START_MS,JOBS,LIVES[,yield|,timerfd]...
// Each life prints how many milliseconds passed before it had a policy other than SCHED_OTHER.

#include <pthread.h>
#include <sched.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

namespace {

constexpr long kNsPerUs = 1000;
constexpr long kNsPerMs = 1'000'000;
constexpr long kNsPerSecond = 1'000'000'000;

struct Spec {
    std::string name;
    long period_ms = 0;
    long work_us = 0;
    long start_ms = 0;
    long jobs = 0;
    long lives = 0;
    std::string pacing;
};

long now(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return time.tv_sec * kNsPerSecond + time.tv_nsec;
}

timespec time_of(long ns) { return {ns / kNsPerSecond, ns % kNsPerSecond}; }

void live(const Spec& spec) {
    pthread_setname_np(pthread_self(), spec.name.c_str());
    const long born = now(CLOCK_MONOTONIC);
    const long period = spec.period_ms * kNsPerMs;
    const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    const itimerspec ticks{time_of(period), time_of(period)};
    timerfd_settime(timer, 0, spec.pacing == "timerfd" ? &ticks : nullptr, nullptr);
    long waited = -1;
    for (long job = 1; job <= spec.jobs; ++job) {
        const timespec release = time_of(born + job * period);
        if (std::uint64_t expiries = 0; spec.pacing == "timerfd") {
            [[maybe_unused]] const auto got = read(timer, &expiries, sizeof expiries);
        } else if (spec.pacing == "yield" && waited >= 0) {
            sched_yield();
        } else {
            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &release, nullptr);
        }
        if (waited < 0 && sched_getscheduler(0) != SCHED_OTHER) {
            waited = (now(CLOCK_MONOTONIC) - born) / kNsPerMs;
        }
        const long done = now(CLOCK_THREAD_CPUTIME_ID) + spec.work_us * kNsPerUs;
        while (now(CLOCK_THREAD_CPUTIME_ID) < done) {
        }
    }
    close(timer);
    std::cout << spec.name + " waited " + std::to_string(waited) + '\n' << std::flush;
}

}  // namespace

int main(int argc, char** argv) {
    std::vector<std::jthread> starters;
    for (int index = 2; index < argc; ++index) {
        std::string words = argv[index];
        std::ranges::replace(words, ',', ' ');
        Spec spec;
        std::istringstream{words} >> spec.name >> spec.period_ms >> spec.work_us >> spec.start_ms >>
            spec.jobs >> spec.lives >> spec.pacing;
        starters.emplace_back([spec] {
            const timespec delay = time_of(spec.start_ms * kNsPerMs);
            nanosleep(&delay, nullptr);
            for (long life = 0; life < spec.lives; ++life) {
                std::jthread{live, spec}.join();
            }
        });
    }
    return argc > 1 ? std::atoi(argv[1]) : 2;
}
