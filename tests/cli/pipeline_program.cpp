// A program of three threads that knows nothing of cbsim, to be recorded, sized and given policies.
// `sensor` wakes every 40 ms and hands its work to `filter`; `logger` wakes every 100 ms. It prints
// how many jobs took longer than their period, after a second in which to settle.
//   pipeline_program SECONDS

#include <pthread.h>
#include <semaphore.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <thread>
#include <vector>

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

std::chrono::nanoseconds cpu_time() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
}

struct Run {
    Clock::time_point start = Clock::now();
    std::atomic<int> late = 0;

    void do_job(Clock::time_point release, Clock::duration work, Clock::duration period) {
        for (const auto done = cpu_time() + work; cpu_time() < done;) {
        }
        late += release > start + 1s && Clock::now() > release + period ? 1 : 0;
    }
};

}  // namespace

int main(int argc, char** argv) {
    const std::chrono::seconds length{argc > 1 ? std::atol(argv[1]) : 3};
    Run run;
    sem_t frames;
    sem_init(&frames, 0, 0);
    std::vector<Clock::time_point> handed_over(static_cast<std::size_t>(length / 40ms));
    std::thread filter{[&] {
        pthread_setname_np(pthread_self(), "filter");
        for (const Clock::time_point& release : handed_over) {
            sem_wait(&frames);
            run.do_job(release, 10ms, 40ms);
        }
    }};
    std::thread logger{[&] {
        pthread_setname_np(pthread_self(), "logger");
        for (auto release = run.start + 100ms; release <= run.start + length; release += 100ms) {
            std::this_thread::sleep_until(release);
            run.do_job(release, 12ms, 100ms);
        }
    }};
    pthread_setname_np(pthread_self(), "sensor");
    auto release = run.start;
    for (Clock::time_point& time : handed_over) {
        std::this_thread::sleep_until(release += 40ms);
        run.do_job(release, 4ms, 40ms);
        time = Clock::now();
        sem_post(&frames);
    }
    filter.join();
    logger.join();
    std::cout << run.late << " jobs were late\n";
}
