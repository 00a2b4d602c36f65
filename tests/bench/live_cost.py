"""What record, apply and watch take of a guest's one CPU, on the instruction clock.
usage: live_cost.py BUILD_FOLDER KERNEL_IMAGE"""
import json
import re
import sys

from guest import boot

THREADS = 100
SCRIPT = """
chmod 755 /; cd /tmp; sleep 15
# cost LABEL COMMAND...: it leaves the command running.
cost() {
    label=$1
    shift
    "$@" >/dev/null 2>&1 &
    sleep 8
    before=$(cut -d' ' -f1 /proc/$!/schedstat)
    sleep 10
    echo "@$label: $(($(cut -d' ' -f1 /proc/$!/schedstat) - before)) $(grep VmHWM /proc/$!/status)"
}
stop() { kill "$1"; wait "$1"; }
cost 'record, 10,000 wake-ups a second' cbsim record --out r.json -- cyclictest -q -i 100
stop $!
cost 'apply, 1 thread' cbsim apply /one.json -- threads_program 0 t0,10,5,0,99999,1
stop $!
for period in 100 10; do
    cost "apply, 100 threads of $period ms" cbsim apply /many$period.json -- threads_program 0 \\
        $(for i in $(seq 0 99); do echo t$i,$period,5,$((i * period / 100)),99999,1; done)
    holder=$!
    cost "watch, 100 threads of $period ms, traced" cbsim watch --duration 60s
    stop $!
    cost "watch, 100 threads of $period ms, sampled" /bin/setpriv --reuid 1000 cbsim watch --duration 60s
    stop $!
    stop $holder
done
"""


def design(threads: int, period_ms: int) -> str:
    return json.dumps({"tasks": [{"name": f"t{index}", "period": f"{period_ms}ms", "exec": "85us"}
                                 for index in range(threads)]})


def main() -> None:
    build, kernel = sys.argv[1:]
    files = {"one.json": design(1, 10), **{f"many{ms}.json": design(THREADS, ms) for ms in (10, 100)}}
    programs = [f"{build}/cbsim", f"{build}/tests/threads_program", "cyclictest", "setpriv"]
    for shift in (0, 2):
        print(f"At {2 ** shift} ns an instruction:")
        console = boot(kernel, "mkdir -p /dev/shm\n" + SCRIPT, programs, files,
                       ["-icount", f"shift={shift},sleep=off"], patience=1500)
        for label, used_ns, kilobytes in re.findall(r"(?m)^@(.*): (\d+) VmHWM:\s*(\d+)", console):
            print(f"  {label:42} {int(used_ns) / 1e8:5.2f}% of the CPU, {int(kilobytes) / 1000:.0f} MB")


if __name__ == "__main__":
    main()
