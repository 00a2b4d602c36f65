// A program that knows nothing of cbsim, to be recorded and adapted.
//   periodic_program PERIOD_MS JOBS WORK_MS [JOBS WORK_MS]...

#include <cstdlib>
#include <ctime>

namespace {

constexpr long kNsPerMs = 1'000'000;
constexpr long kNsPerSecond = 1'000'000'000;

long now(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return time.tv_sec * kNsPerSecond + time.tv_nsec;
}

}  // namespace

int main(int argc, char** argv) {
    long release = now(CLOCK_MONOTONIC);
    for (int phase = 2; phase + 1 < argc; phase += 2) {
        for (long job = std::atol(argv[phase]); job > 0; --job) {
            release += std::atol(argv[1]) * kNsPerMs;
            const timespec until{release / kNsPerSecond, release % kNsPerSecond};
            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr);
            const long done = now(CLOCK_THREAD_CPUTIME_ID) + std::atol(argv[phase + 1]) * kNsPerMs;
            while (now(CLOCK_THREAD_CPUTIME_ID) < done) {
            }
        }
    }
}
