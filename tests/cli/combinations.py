"""Calls of every command that takes a scenario, over modes, backends and output flags."""
import itertools

from harness import ProgramTest
from interface import flags_by_command

# Both tasks are pinned to one CPU, so that some domain is empty and one guest is enough.
SCENARIO = {
    "duration": "60ms", "platform": {"cpus": 3, "cluster_size": 2},
    "tasks": [{"name": name, "cpu": 1, "period": "20ms", "offset": offset, "exec": "2ms",
               "reservation": {"runtime": "5ms"}} for name, offset in (("a", "0"), ("b", "1ms"))]}

MODES = ("global", "partitioned", "clustered")
OUTPUTS = {"": [], "--json": [], "--gantt": [], "--dry-run": [], "--jobs": ["o.csv"],
           "--trace": ["o.jsonl"], "--perfetto": ["o.json"], "--ftrace": ["o.txt"],
           "--report": ["o.html"], "--svg": ["o.svg"]}
NEEDED = {"compare": ["--vary", "seed=1,2"], "validate": ["--min-share", "0"], "check": ["--update"],
          "convert": ["--to", "native"]}
# That backend's guest runs in real time, so a busy host can make any job late.
NEEDED_ON_LINUX = {**NEEDED, "size": ["--miss", "99%", "--duration", "60ms"]}


def every_call(backend):
    for command, flags in flags_by_command().items():
        has_backend = "--backend" in flags
        if "--mode" not in flags or command in ("generate", "sweep", "apply", "tune", "watch"):
            continue
        if (backend == "sim" and command != "validate") or (backend != "sim" and has_backend):
            for mode, output in itertools.product(MODES, OUTPUTS):
                if output in ["", *flags]:
                    yield command, mode, output, has_backend


def cover(rows):
    """Few rows that still have every output and every command, and the plainest call of `run` in every
    mode. The others differ in how they split the machine, so each is also tried in partitions."""
    def aspects(row):
        command, mode, output, _ = row
        plainest = [mode] if (command, output) == ("run", "") else []
        return {(command, mode == "partitioned"), output, *plainest}

    missing = set().union(*map(aspects, rows))
    while missing:
        best = max(rows, key=lambda row: len(aspects(row) & missing))
        missing -= aspects(best)
        yield best


def calls(backend):
    """A guest takes seconds to boot, so that backend is paired with each value and no more."""
    rows = list(every_call(backend))
    needed = NEEDED_ON_LINUX if backend == "linux" else NEEDED
    flags = {}
    for command, mode, output, has_backend in cover(rows) if backend == "vm" else rows:
        # One guest can write all of a command's files.
        shared = "files" if backend == "vm" and OUTPUTS[output] else output
        flags.setdefault((command, mode, has_backend, shared), []).extend([*output.split(), *OUTPUTS[output]])
    for (command, mode, has_backend, _), outputs in flags.items():
        yield [command, "s.json", "--mode", mode, *needed.get(command, []),
               *(["--backend", backend] if has_backend else []), *outputs]


class CombinationTest(ProgramTest):
    def try_all(self, backend):
        """Returns the commands that were tried."""
        self.write("s.json", SCENARIO)
        commands = set()
        for call in calls(backend):
            commands.add(call[0])
            with self.subTest(" ".join(call)):
                self.assertTrue(self.cbsim(*call).stdout)
                for file in (word for word in call if word.startswith("o.")):
                    self.assertTrue(self.read(file))
                    (self.folder / file).unlink()
        return commands
