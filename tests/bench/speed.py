"""Speed and memory, each as a ratio of two measurements in this run. See docs/performance.md.

usage: speed.py CBSIM BASELINE [OLDER_CBSIM]"""
import csv
import json
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
STUDY = HERE.parents[1] / "workloads/sweeps/global-vs-partitioned.json"
ROUNDS = 5
LOCK_PAIRS = 2


class TaskSet(NamedTuple):
    name: str
    cpus: int
    seconds: int


class Usage(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    peak_mb: float
    output: str


SETS = (TaskSet("small", 1, 20000), TaskSet("medium", 4, 6000), TaskSet("large", 64, 150))


def measure(*command: object, status: int = 0) -> Usage:
    """A child of Python starts with Python's memory, so GNU time reports the peak."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    done = subprocess.run(["time", "-f", "%M", *map(str, command)], capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Usage(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
                 time.monotonic() - started, int(done.stderr.split()[-1]) / 1024, done.stdout)


def scenario(tasks: TaskSet, copies: int = 1, overruns: bool = False) -> str:
    entries = []
    for row in csv.DictReader((HERE / f"{tasks.name}.csv").read_text().splitlines()):
        wcet = int(row["wcet_us"])
        entries.append({"name": row["name"], "count": copies, "period": int(row["period_us"]),
                        "exec": {"uniform": [wcet * 0.5, wcet * 1.25]} if overruns else wcet,
                        "reservation": {"runtime": wcet}})
    return json.dumps({"time_unit": "us", "duration": f"{tasks.seconds / copies}s",
                       "platform": {"cpus": tasks.cpus * copies}, "tasks": entries})


def staggered(tasks: TaskSet, copies: int) -> str:
    """Copies that share no releases, so that each event is of a task elsewhere in memory."""
    dice, whole = random.Random(1), json.loads(scenario(tasks, copies))
    whole["tasks"] = [{**task, "name": f"{task['name']}-{copy}", "count": 1,
                       "offset": dice.randrange(task["period"])}
                      for task in whole["tasks"] for copy in range(copies)]
    return json.dumps(whole)


def with_sections(tasks: TaskSet) -> str:
    """Each job is cut into critical sections, on a lock that is always free."""
    whole = json.loads(scenario(tasks))
    for index, task in enumerate(whole["tasks"]):
        part, lock = {"run": f"{task.pop('exec') * 990 // (2 * LOCK_PAIRS)}ns"}, f"lock{index}"
        task["body"] = [part, {"lock": lock}, part, {"unlock": lock}] * LOCK_PAIRS
    return json.dumps({**whole, "duration": f"{tasks.seconds / 10}s"})


def with_ceilings(text: str) -> str:
    """The tasks are fifo, by rate, and each lock raises its holder above them all."""
    whole = json.loads(text)
    periods = sorted(task["period"] for task in whole["tasks"])
    whole["locks"] = {f"lock{index}": {"protocol": "ceiling", "ceiling": 99} for index in range(len(periods))}
    for task in whole["tasks"]:
        del task["reservation"]
        task.update(policy="fifo", priority=98 - 97 * periods.index(task["period"]) // len(periods))
    return json.dumps(whole)


def without_locks(text: str) -> str:
    whole = json.loads(text)
    whole.pop("locks", None)
    for task in whole["tasks"]:
        task["body"] = [step for step in task["body"] if "run" in step]
    return json.dumps(whole)


def measured_times(count: int) -> str:
    dice = random.Random(1)
    return "".join(f"{round(dice.lognormvariate(14.5, 0.3))}ns\n" for _ in range(count))


class Bench:
    def __init__(self, cbsim: str, baseline: str, older: list[str], folder: Path) -> None:
        self.cbsim, self.baseline, self.path = cbsim, baseline, folder / "scenario.json"
        self.older = older

    def run(self, text: str, *flags: str) -> Usage:
        self.path.write_text(text)
        return measure(self.cbsim, "run", self.path, "--json", *flags)

    def rate(self, text: str, *flags: str) -> float:
        """Jobs per CPU-second."""
        usage = self.run(text, *flags)
        jobs: int = sum(task["finished"] for task in json.loads(usage.output)["tasks"])
        return jobs / usage.cpu_seconds

    def reading(self, tasks: TaskSet) -> dict[str, float]:
        trace, other = self.path.with_name("a.jsonl"), self.path.with_name("b.jsonl")
        flags = ("--duration", f"{tasks.seconds / 30}s", "--trace")
        self.run(staggered(tasks, 1), *flags, str(other))
        writing = self.run(scenario(tasks), *flags, str(trace))
        audit, diff = measure(self.cbsim, "audit", trace), measure(self.cbsim, "diff", trace, trace)
        return {"audit, in runs that write its trace": audit.cpu_seconds / writing.cpu_seconds,
                "diff, the same": diff.cpu_seconds / writing.cpu_seconds,
                "  of traces that differ throughout":
                    measure(self.cbsim, "diff", trace, other, status=1).cpu_seconds / writing.cpu_seconds,
                "  and with a tolerance": measure(self.cbsim, "diff", trace, other, "--tolerance", "1us",
                                                  status=1).cpu_seconds / writing.cpu_seconds,
                "  peak memory of either, MB": max(audit.peak_mb, diff.peak_mb)}

    def lock_pair(self, text: str) -> float:
        """What a lock and its unlock add to a job of the same steps, in CPU-seconds."""
        return (1 / self.rate(text) - 1 / self.rate(without_locks(text))) / LOCK_PAIRS

    def against_older(self, tasks: TaskSet) -> dict[str, float]:
        return {"time, against the older cbsim": self.run(scenario(tasks)).cpu_seconds
                / measure(older, "run", self.path, "--json").cpu_seconds for older in self.older}

    def overrunning(self, command: str, copies: int, seed: int) -> float:
        """The seed decides which job is worst, and so how many runs explain needs."""
        whole: dict[str, Any] = json.loads(scenario(SETS[1], copies, overruns=True))
        self.path.write_text(json.dumps({**whole, "duration": "60s", "seed": seed}))
        return measure(self.cbsim, command, self.path).cpu_seconds

    def sizing(self) -> float:
        self.path.with_name("times.csv").write_text(measured_times(10**6))
        self.path.write_text(json.dumps({"duration": "1s", "tasks": [
            {"period": "10ms", "exec": {"trace": {"file": "times.csv"}}}]}))
        return measure(self.cbsim, "size", self.path, "--miss", "0.1%").cpu_seconds

    def one_round(self, tasks: TaskSet) -> dict[str, float]:
        theirs = measure(self.baseline, HERE / f"{tasks.name}.csv", tasks.cpus, tasks.seconds)
        baseline = int(theirs.output.split()[0]) / theirs.cpu_seconds
        ours = self.rate(scenario(tasks))
        traced = self.rate(scenario(tasks), "--duration", f"{tasks.seconds / 20}s", "--trace", "/dev/null")
        return {"baseline, million jobs/s": baseline / 1e6,
                "cbsim, million jobs/s": ours / 1e6,
                "times the baseline": ours / baseline,
                "  with random times and overruns": self.rate(scenario(tasks, overruns=True)) / baseline,
                "  writing a trace": traced / baseline,
                "cost of a job, 10x tasks and CPUs": ours / self.rate(scenario(tasks, copies=10)),
                "  with random offsets": self.rate(staggered(tasks, 1)) / self.rate(staggered(tasks, 10)),
                "cost of a job under Linux's dispatch": ours / self.rate(scenario(tasks), "--rules", "linux"),
                "cost of a lock pair, in jobs": self.lock_pair(with_sections(tasks)) * ours,
                "  with a ceiling": self.lock_pair(with_ceilings(with_sections(tasks))) * ours,
                **self.against_older(tasks), **self.reading(tasks)}

    def column(self, tasks: TaskSet) -> dict[str, float]:
        rounds = [self.one_round(tasks) for _ in range(ROUNDS)]
        figures = {key: statistics.median(one[key] for one in rounds) for key in rounds[0]}
        figures["peak memory, MB"] = self.run(scenario(tasks)).peak_mb
        figures["  at 10x the duration"] = self.run(
            scenario(tasks), "--duration", f"{tasks.seconds * 10}s").peak_mb
        return figures

    def sweep_seconds(self, threads: int) -> float:
        return measure(self.cbsim, "sweep", STUDY, "--threads", threads).wall_seconds


def build_cost(folder: Path) -> float:
    """A first build's CPU time, in compilations of the baseline."""
    def yardstick() -> float:
        return measure("g++", "-O3", "-std=c++20", HERE / "baseline.cpp", "-o", folder / "b").cpu_seconds

    yardsticks = [yardstick() for _ in range(3)]
    seconds = (measure("cmake", "-S", HERE.parents[1], "-B", folder / "build", "-G", "Ninja",
                       "-DCBSIM_TESTS=OFF").cpu_seconds
               + measure("cmake", "--build", folder / "build", "--parallel", 2).cpu_seconds)
    return seconds / statistics.median(yardsticks + [yardstick() for _ in range(3)])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(sys.argv[1], sys.argv[2], sys.argv[3:], Path(folder))
        columns = [bench.column(tasks) for tasks in SETS]
        print(" " * 38 + "".join(f"{tasks.name:>9}" for tasks in SETS))
        for key in columns[0]:
            print(f"{key:<38}" + "".join(f"{column[key]:9.2f}" for column in columns))
        pairs = [(bench.sweep_seconds(1), bench.sweep_seconds(2)) for _ in range(ROUNDS)]
        print(f"\n{STUDY.stem}: {statistics.median(two for _, two in pairs):.1f} s on two threads, "
              f"{statistics.median(one / two for one, two in pairs):.2f} times as fast as on one")
        for command in ("explain", "run"):
            growth = statistics.median(
                bench.overrunning(command, 20, seed) / bench.overrunning(command, 2, seed)
                for seed in range(ROUNDS))
            print(f"{command} takes {growth:.1f} times as long for 640 tasks as for 64")
        print(f"size takes {bench.sizing():.1f} s on a million measured times")
        print(f"a first build takes {build_cost(Path(folder)):.0f} times as long as the baseline's")


if __name__ == "__main__":
    main()
