#include "cbsim/core/model/policy.hpp"
#include "cbsim/sim/formats/deploy/lasting_forms.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

// An octal escape ends after three digits, where a hexadecimal one would take in the next letter.
// Two question marks could start a trigraph.
std::string c_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char letter : text) {
        const auto byte = static_cast<unsigned char>(letter);
        const bool is_plain =
            byte >= ' ' && byte <= '~' && letter != '"' && letter != '\\' && letter != '?';
        quoted += is_plain ? std::string{letter} : fmt::format("\\{:03o}", byte);
    }
    return quoted + '"';
}

std::string c_entry(const PlacedTask& task, const Setup& setup) {
    constexpr int kResetOnFork = 1;
    constexpr int kReclaim = 2;
    const Scheduling& scheduling = task.scheduling;
    const Reservation reservation = scheduling.reservation.value_or(Reservation{});
    std::string cpus;
    for (const CpuId cpu : confining_cpus(task, setup)) {
        cpus += fmt::format("{} ", index_of(cpu));
    }
    return fmt::format(
        "        {{{}, {}, {}, {}, {}ULL, {}ULL, {}ULL, \"{}\"}},\n", c_string(task.name),
        descriptor_of(scheduling.policy).kernel_number,
        (is_ordinary(scheduling.policy) ? 0 : kResetOnFork) | (reservation.reclaim ? kReclaim : 0),
        scheduling.priority, reservation.runtime.ns(), reservation.deadline.ns(),
        reservation.period.ns(), cpus.substr(0, cpus.size() - 1));
}

}  // namespace

std::string c_header(const Setup& setup) {
    std::string includes;
    for (const char* header : {"errno", "stdint", "stdlib", "string", "sys/syscall", "unistd"}) {
        includes += fmt::format("#include <{}.h>\n", header);
    }
    std::string entries;
    for (const PlacedTask& task : setup.tasks) {
        entries += c_entry(task, setup);
    }
    return fmt::format(R"(/* Written by cbsim, for C99 and C++ on Linux. It needs no library.
 *
 * Each thread calls cbsim_reserve() with its task's name, once it has finished setting up:
 *
 *     if (cbsim_reserve("audio") != 0)
 *         perror("cbsim_reserve");
 *
 * It returns 0, or -1 with errno set, and the thread's policy and CPUs are then as they were:
 *   ENOENT  no task has that name
 *   EPERM   the process lacks CAP_SYS_NICE, or a deadline thread's CPUs are not a whole root domain
 *   EBUSY   the kernel does not admit the bandwidth
 * Threads and processes that the thread starts later are ordinary ones.
 */
#ifndef CBSIM_RESERVATIONS_H
#define CBSIM_RESERVATIONS_H

{}
/* The machine's number for the scenario's CPU 0. Only tasks that are confined to CPUs use it. */
#ifndef CBSIM_FIRST_CPU
#define CBSIM_FIRST_CPU 0
#endif

#if !defined(__cplusplus) && !defined(_DEFAULT_SOURCE) && !defined(_GNU_SOURCE)
long syscall(long number, ...);
#endif

static inline int cbsim_reserve(const char *task)
{{
    /* Times are in nanoseconds. The policies are 0 other, 1 fifo, 2 rr and 6 deadline. The flags are
     * 1 SCHED_FLAG_RESET_ON_FORK and 2 SCHED_FLAG_RECLAIM. */
    static const struct {{
        const char *name;
        uint32_t policy, flags, priority;
        uint64_t runtime, deadline, period;
        const char *cpus;
    }} tasks[] = {{
{}    }};
    /* The kernel's struct sched_attr, which older C libraries lack. */
    struct {{
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    }} attributes;
    enum {{ bits = 8 * sizeof(unsigned long), words = 8192 / bits }};
    unsigned long cpus[words] = {{0}}, old_cpus[words] = {{0}};
    const size_t count = sizeof tasks / sizeof tasks[0];
    size_t i = 0;
    const char *list;
    char *rest;
    int error;

    while (i < count && strcmp(tasks[i].name, task) != 0)
        ++i;
    if (i == count) {{
        errno = ENOENT;
        return -1;
    }}
    for (list = tasks[i].cpus; *list != '\0'; list = rest) {{
        const unsigned long cpu = CBSIM_FIRST_CPU + strtoul(list, &rest, 10);
        cpus[cpu / bits % words] |= 1UL << cpu % bits;
    }}
    if (tasks[i].cpus[0] != '\0' &&
        (syscall(SYS_sched_getaffinity, 0, sizeof old_cpus, old_cpus) < 0 ||
         syscall(SYS_sched_setaffinity, 0, sizeof cpus, cpus) != 0))
        return -1;
    memset(&attributes, 0, sizeof attributes);
    attributes.size = sizeof attributes;
    attributes.policy = tasks[i].policy;
    attributes.flags = tasks[i].flags;
    attributes.priority = tasks[i].priority;
    attributes.runtime = tasks[i].runtime;
    attributes.deadline = tasks[i].deadline;
    attributes.period = tasks[i].period;
    if (syscall(SYS_sched_setattr, 0, &attributes, 0) == 0)
        return 0;
    error = errno;
    if (tasks[i].cpus[0] != '\0')
        syscall(SYS_sched_setaffinity, 0, sizeof old_cpus, old_cpus);
    errno = error;
    return -1;
}}

#endif
)",
                       includes, entries);
}

}  // namespace cbsim
