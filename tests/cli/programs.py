"""Runs programs.sh in a guest, and judges each real program by its own measure."""
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from guest import boot
from harness import CBSIM, ProgramTest

PROGRAMS = ("cyclictest", "jack", "gstreamer", "ffmpeg")
COMMANDS = ("cyclictest", "jackd", "jack_metro", "jack_simple_client", "gst-launch-1.0", "ffmpeg")
LIBRARIES = Path("/usr/lib/x86_64-linux-gnu")
PLUGINS = [LIBRARIES / "jack/jack_dummy.so",
           *(LIBRARIES / f"gstreamer-1.0/libgst{name}.so" for name in (
               "coreelements", "videotestsrc", "audiotestsrc", "videoconvertscale", "audioconvert"))]
# An instruction takes 4 ns, whatever the host does meanwhile.
MACHINE = ["-icount", "shift=2,sleep=off", "-m", "1200"]
FRAME_RATE = 25
# ffmpeg reports its progress five times a second.
FRAMES_IN_A_REPORT = 6
MOST_CPU = 0.55


@dataclass
class Outcome:
    program: str
    way: str
    # Of the CPU, in all reservations.
    share: float
    # Lost cycles, xruns, late buffers or frames behind: under load, and from 3 s after the stall.
    faults: tuple[int, int]
    # Whether `cbsim watch` found all as designed under load, and no job late.
    passes_watch: bool


def faults_between(program: str, log: str, first: str, last: str) -> int:
    start, end = (re.search(rf"@{mark} (\S+)", log) for mark in (first, last))
    assert start and end, log
    if program == "cyclictest":
        assert len(re.findall(r"^T: \d .* C: +\d{4}", log, re.M)) == 3, log
        spikes = (int(stamp) / 1e6 for stamp in re.findall(r"Spike: *\d+: TS: *(\d+)", log))
        return sum(float(start[1]) <= time <= float(end[1]) for time in spikes)
    if program == "ffmpeg":
        loaded = re.search(r"@loaded (\S+)", log)
        assert loaded
        before, after = (int(re.findall(r"frame=(\d+)", log[:mark.start()])[-1]) for mark in (loaded, end))
        behind = (float(end[1]) - float(loaded[1])) * FRAME_RATE - (after - before)
        return round(behind) if behind > FRAMES_IN_A_REPORT else 0
    return len(re.findall("XRun|too late", log[start.end():end.start()]))


def outcome_of(text: str) -> Outcome:
    program, way = text.split()[:2]
    log = text.partition("@log")[2]
    reservations = re.findall(r"--sched-runtime (\d+) .*--sched-period (\d+)", log)
    return Outcome(program, way, sum(int(runtime) / int(period) for runtime, period in reservations),
                   (faults_between(program, log, "loaded", "stalled"),
                    faults_between(program, log, "recovered", "ended")), "@watch 0" in log)


class ProgramsTest(ProgramTest):
    def setUp(self) -> None:
        self.need("QEMU")

    def run_programs(self, kernel: Path, cases: list[str]) -> list[Outcome]:
        wanted = {"cyclictest"} if all(case.startswith("cyclictest") for case in cases) else set(COMMANDS)
        for command in ("busybox", *wanted):
            if not shutil.which(command):
                self.lack(f"{command} is not installed; `./dev programs` installs it")
        script = f"CASES='{' '.join(cases)}'\n" + Path(__file__).with_name("programs.sh").read_text()
        users = {"etc/passwd": "root:x:0:0::/tmp:/bin/sh\n"}
        console = boot(kernel, script, [CBSIM, *wanted], users, MACHINE,
                       plugins=PLUGINS if "jackd" in wanted else [], patience=1500)
        print(re.sub(r"frame=\d+\n", "", console))
        self.assertIn("@finished", console)
        return [outcome_of(text) for text in console.split("@case ")[1:]]

    def assert_hold(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            print(f"{outcome.program:10} {outcome.way:10} {outcome.share:6.1%} of the CPU, "
                  f"faults under load and after the stall: {outcome.faults}")
        for outcome in (one for one in outcomes if one.way != "unreserved"):
            with self.subTest(outcome):
                self.assertEqual(outcome.faults, (0, 0))
                self.assertTrue(outcome.passes_watch)
                self.assertTrue(0 < outcome.share <= MOST_CPU)
