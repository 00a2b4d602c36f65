#include "cbsim/sim/linux/calibrate/cost_probes.hpp"

#include "cbsim/sim/linux/host/system.hpp"
#include "cbsim/sim/observe/histogram.hpp"

#include <sys/resource.h>

#include <thread>
#include <utility>

namespace cbsim::real {
namespace {

/// The calling thread's two clocks, read one after the other.
struct Clocks {
    Duration wall = read_clock(CLOCK_MONOTONIC);
    Duration cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
};

long switches_so_far() {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw + usage.ru_nivcsw;
}

Duration spin_step(Duration& last) {
    let_other_cpus_run();
    const Duration now = read_clock(CLOCK_MONOTONIC);
    return now - std::exchange(last, now);
}

// Well above a step of the loop, which is long where reading the clock is a system call.
Duration shortest_gap() {
    constexpr int kSteps = 1000;
    Histogram steps;
    Duration last = read_clock(CLOCK_MONOTONIC);
    for (int step = 0; step < kSteps; ++step) {
        steps.add(spin_step(last));
    }
    return std::max(1_us, percentile(steps.bins(), 50) * 10);
}

template <class Action>
Duration cpu_time_of(Action action) {
    const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
    action();
    return read_clock(CLOCK_THREAD_CPUTIME_ID) - before;
}

/// What `action` costs each time, without the cost of reading the clock.
template <class Action>
Samples time_repeatedly(const std::stop_token& stop, Action action) {
    Histogram times;
    do {
        const Duration reading = cpu_time_of([] {});
        times.add(std::max(cpu_time_of(action) - reading, 0_ns));
    } while (!stop.stop_requested());
    return times.bins();
}

}  // namespace

// Beside ordinary work nearly every tick would end in a switch, and so go uncounted. The lowest
// real-time priority prevents that, and the rests keep it from starving that work.
Interruptions watch_interruptions(int cpu, const std::stop_token& stop) {
    constexpr Duration kSpell = 20_ms;
    set_affinity({}, {cpu});
    set_scheduling({}, {.policy = Policy::Fifo, .priority = 1});
    Duration rest_at = kSpell;
    const Duration threshold = shortest_gap();
    Interruptions seen;
    Histogram lengths;
    while (!stop.stop_requested()) {
        if (seen.watched >= rest_at) {
            sleep_for(kSpell / 4);
            rest_at = seen.watched + kSpell;
        }
        const long switches = switches_so_far();
        const Clocks start;
        Duration last = read_clock(CLOCK_MONOTONIC);
        Duration step;
        while (step < threshold && last - start.wall < kSpell && !stop.stop_requested()) {
            step = spin_step(last);
        }
        const Clocks end;
        seen.watched += last - step - start.wall;
        if (step >= threshold && switches_so_far() == switches) {
            lengths.add(step);
            seen.watched += step;
            seen.uncharged += (end.wall - start.wall) - (end.cpu - start.cpu) > step / 2 ? 1U : 0U;
        }
    }
    seen.lengths = lengths.bins();
    return seen;
}

// In each round this thread is switched out once and in once, which makes one whole switch.
Samples time_switches(int cpu, const std::stop_token& stop) {
    enum Turn : std::uint32_t { Own, Partner, Over };
    set_affinity({}, {cpu});
    Signal turn;
    const std::jthread partner{[&] {
        for (turn.wait_while(Own); turn.value() != Over; turn.wait_while(Own)) {
            turn.set(Own);
        }
    }};
    Samples times = time_repeatedly(stop, [&] {
        turn.set(Partner);
        turn.wait_while(Partner);
    });
    turn.set(Over);
    return times;
}

Samples time_moves(int one, int other, const std::stop_token& stop) {
    set_affinity({}, {one});
    return time_repeatedly(stop, [&] {
        std::swap(one, other);
        set_affinity({}, {one});
    });
}

}  // namespace cbsim::real
