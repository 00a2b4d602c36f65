"""Runs rt-app files on the real rt-app in a one-CPU guest, and holds each thread's passes and median
period against cbsim's.
usage: rt_app_agreement.py CBSIM KERNEL FILE..."""
import csv
import json
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from guest import boot

SECONDS = 2
INIT = """
sleep 3
for folder in /case*; do
    cd $folder && timeout -s KILL 60 rt-app case.json >/dev/null 2>&1
    for log in *.log; do
        awk -v name="$folder/$log" 'BEGIN { printf "passes %s", name }
            !/^#/ && $9 > 0 && $7 < 2000000 { printf " %d", $7 } END { print "" }' $log
    done
done
"""


def numbered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """As workgen does, for rt-app keeps only the last of a repeated key."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[f"{key}{len(found)}" if key in found else key] = value
    return found


def for_one_cpu(path: str) -> dict[str, Any]:
    text = re.sub(r"(?s)/\*.*?\*/", "", Path(path).read_text())
    case: dict[str, Any] = json.loads(re.sub(r",(\s*[}\]])", r"\1", text), object_pairs_hook=numbered)
    for task in case["tasks"].values():
        task.pop("cpus", None)
    case.setdefault("global", {}).update(
        duration=SECONDS, calibration="CPU0", logdir="./", log_basename="log", log_size=4, ftrace=False,
        gnuplot=False, lock_pages=False)
    return case


def simulated(cbsim: str, case: Path) -> dict[str, list[int]]:
    """Each task's releases, in microseconds."""
    command = [cbsim, "run", str(case), "--cpus", "1", "--config", "linux-6.12", "--jobs", "-"]
    releases: dict[str, list[int]] = {}
    for job in csv.DictReader(subprocess.run(command, capture_output=True, text=True).stdout.splitlines()):
        releases.setdefault(job["task"], []).append(int(job["release_ns"]) // 1000)
    return releases


def period_of(starts: list[int]) -> float:
    return statistics.median([b - a for a, b in zip(starts, starts[1:])] or [0])


def main(cbsim: str, kernel: str, *paths: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cases = [json.dumps(for_one_cpu(path)) for path in paths]
        console = boot(kernel, INIT, ["rt-app"], {f"case{i}/case.json": text for i, text in enumerate(cases)},
                       ["-icount", "shift=2,sleep=off"])
        file = Path(scratch) / "case.json"
        print(f"{'':40}{'passes':>16}{'period (us)':>20}\n{'':40}  rt-app   cbsim    rt-app     cbsim")
        for case, task, starts in re.findall(r"passes /case(\d+)/log-(.*?)-\d+\.log ([ \d]+)", console):
            real = list(map(int, starts.split()))
            file.write_text(cases[int(case)])
            own = simulated(cbsim, file).get(task, [])
            print(f"{Path(paths[int(case)]).stem + ' ' + task:40}{len(real):8}{len(own):8}"
                  f"{period_of(real):10.0f}{period_of(own):10.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
