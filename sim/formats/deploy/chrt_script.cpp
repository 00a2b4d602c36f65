#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/deploy/lasting_forms.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/text/shell.hpp"

#include <fmt/core.h>

namespace cbsim {

std::string chrt_script(const Setup& setup) {
    std::string usage;
    std::string lines;
    bool reclaims = false;
    bool confines = false;
    for (std::size_t index = 0; index < setup.tasks.size(); ++index) {
        const PlacedTask& task = setup.tasks[index];
        const std::string id = fmt::format("\"${{{}}}\"", index + 1);
        const bool does_reclaim =
            task.scheduling.reservation && task.scheduling.reservation->reclaim;
        std::string cpus;
        for (const CpuId cpu : confining_cpus(task, setup)) {
            cpus += fmt::format("{}$((first_cpu + {}))", cpus.empty() ? "" : ",", index_of(cpu));
        }
        usage += ' ' + shell_word(task.name);
        lines += fmt::format("\n# {}\n", in_quotes(task.name));
        lines += cpus.empty() ? "" : fmt::format("taskset -pc \"{}\" {} >/dev/null\n", cpus, id);
        lines += fmt::format(
            "{} {}\n", chrt_line_for_thread(task.scheduling, does_reclaim ? "$reclaim " : ""), id);
        reclaims = reclaims || does_reclaim;
        confines = confines || !cpus.empty();
    }
    return fmt::format(
        R"(#!/bin/sh
# Written by cbsim. Run it as root, with the id of each task's thread; `ps -eLo tid,comm` lists them.
set -eu
if [ $# != {} ]; then
    printf '%s\n' "usage: $0 THREAD_ID..., one for each of:"{} >&2
    exit 2
fi
{}{}{})",
        setup.tasks.size(), usage,
        confines
            ? R"(# The machine's number for the scenario's CPU 0. A deadline thread's CPUs must be a whole root domain.
first_cpu=${FIRST_CPU:-0}
)"
            : "",
        reclaims ? R"(reclaim=
if chrt --help | grep -q -e --reclaim-grub; then
    reclaim=--reclaim-grub
else
    echo "$0: warning: this chrt has no --reclaim-grub, so no thread will reclaim" >&2
fi
)"
                 : "",
        lines);
}

}  // namespace cbsim
