"""Writes the kernel traces in tests/formats/kernel: the test's pipeline program, as the real tools record
and print it in a guest. It needs trace-cmd and perf.
usage: record_traces.py BUILD KERNEL"""
import base64
import re
import sys
from pathlib import Path

from guest import STEADY, boot

SCRIPT = """
mkdir /out; cd /out
# The kernel's symbols would be most of trace.dat.
touch /empty; mount --bind /empty /proc/kallsyms
program='pipeline_program 1'
trace-cmd record -o trace.dat -e sched_switch -e sched_waking $program
trace-cmd report trace.dat >trace-cmd.txt
trace-cmd report -R trace.dat >trace-cmd-raw.txt
trace-cmd report -l trace.dat >trace-cmd-latency.txt
perf record -o /perf.data -a -e sched:sched_switch -e sched:sched_waking $program
perf script -i /perf.data >perf-script.txt
perf sched record -o /sched.data $program
perf sched -i /sched.data script | grep -v sched_stat_runtime >perf-sched.txt
cd /sys/kernel/tracing
echo 1 >tracing_on; echo 1 >events/sched/sched_switch/enable; echo 1 >events/sched/sched_waking/enable
$program; echo 0 >tracing_on
cat trace >/out/ftrace.txt
echo 1 >options/latency-format; cat trace >/out/ftrace-latency.txt
cd /out; gzip *.txt
for file in *; do echo "<<$file"; base64 $file; echo '>>'; done
"""


def main(build: str, kernel: str) -> None:
    console = boot(kernel, SCRIPT, ["trace-cmd", "perf", f"{build}/tests/pipeline_program"], {}, STEADY)
    print(console.split("<<")[0])
    folder = Path(__file__).parents[1] / "formats/kernel"
    folder.mkdir(exist_ok=True)
    for name, text in re.findall(r"<<(\S+)(.*?)>>", console, re.DOTALL):
        (folder / name).write_bytes(base64.b64decode(text))


if __name__ == "__main__":
    main(*sys.argv[1:])
