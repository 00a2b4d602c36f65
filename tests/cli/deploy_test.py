"""The lasting forms of a scenario, apply as a wrapper, and watch without root. Whatever needs cgroups or
tracefs is in the guests' tests."""
import fcntl
import json
import os
import pty
import re
import select
import shutil
import signal
import struct
import subprocess
import termios
import time
from pathlib import Path

from harness import CBSIM, WORKLOADS, ProgramTest, main

# C, a shell and systemd would each take this apart.
ODD = '"; $(touch x) */ ??/ %n \\ \'é'
TASKS = [{"name": ODD, "period": "100ms", "exec": "1ms", "reservation": {"runtime": "2ms", "reclaim": True}},
         {"name": "sleep", "period": "100ms", "exec": "1ms", "policy": "fifo", "priority": 3}]
CALLER = r"""#include "reserve.h"
#include "reserve.h"
#include <stdio.h>
int main(int argc, char **argv) {
    struct { uint32_t size, policy; uint64_t flags; uint32_t nice, priority; uint64_t times[3]; } got;
    if (argc != 2 || cbsim_reserve(argv[1]) != 0 || syscall(SYS_sched_getattr, 0, &got, sizeof got, 0) != 0)
        return errno;
    printf("%d %d %d", (int)got.policy, (int)got.flags, (int)got.priority);
    if (got.policy == 6)
        printf(" %d %d %d", (int)got.times[0], (int)got.times[1], (int)got.times[2]);
    return 0;
}
"""


class DeployTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("s.json", {"name": ODD, "duration": "1s", "tasks": TASKS,
                              "platform": {"cpus": len(os.sched_getaffinity(0))}})

    def program(self, *command, **options):
        return subprocess.run(command, cwd=self.folder, text=True, capture_output=True, timeout=60, **options)

    def sleeper(self):
        sleeper = subprocess.Popen(["sleep", "60"])
        self.addCleanup(sleeper.wait)
        self.addCleanup(sleeper.kill)
        return sleeper.pid


class LastingForms(DeployTest):
    def test_the_header_compiles_as_c_and_as_cpp_and_reserves(self):
        self.cbsim("convert", "s.json", "--to", "c-header", "--out", "reserve.h")
        self.write("caller.c", CALLER)
        for language in (["gcc", "-std=c99"], ["g++", "-x", "c++", "-std=c++11"], ["gcc"]):
            done = self.program(*language, "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror",
                                "caller.c")
            self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(self.program("./a.out", "nobody").returncode, 2)
        self.need("privileges", "RT group")
        self.assertEqual(self.program("./a.out", ODD).stdout, "6 3 0 2000000 100000000 100000000")
        self.assertEqual(self.program("./a.out", "sleep").stdout, "1 1 3")

    def test_the_chrt_script_reclaims_where_chrt_can(self):
        self.cbsim("convert", "s.json", "--to", "chrt", "--out", "reserve.sh")
        self.assertIn(ODD, self.program("sh", "reserve.sh").stderr)
        chrt_that_reclaims = '#!/bin/sh\necho "$@"; [ "$1" != --help ] || echo " -G, --reclaim-grub"'
        self.write("bin/chrt", chrt_that_reclaims).chmod(0o755)
        done = self.program("sh", "reserve.sh", "11", "12", env={"PATH": f"{self.folder}/bin:/usr/bin:/bin"})
        self.assertRegex(done.stdout, r"--deadline .* --reclaim-grub -p 0 11\n--fifo .*-p 3 12\n")
        self.assertNotIn("x", self.files())

    def test_the_chrt_script_sets_running_threads(self):
        self.need("privileges", "RT group")
        self.cbsim("convert", "s.json", "--to", "chrt", "--out", "reserve.sh")
        ids = [self.sleeper(), self.sleeper()]
        done = self.program("sh", "reserve.sh", *map(str, ids))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual([os.sched_getscheduler(one) & ~os.SCHED_RESET_ON_FORK for one in ids], [6, 1])
        self.assertEqual("no thread will reclaim" in done.stderr,
                         "--reclaim-grub" not in self.program("chrt", "--help").stdout)

    def test_systemd_takes_the_unit_and_the_drop_in(self):
        if not shutil.which("systemd-analyze"):
            self.lack("systemd is not installed")
        self.write("old.service", "[Service]\nExecStart=/bin/sleep 1\n")
        (self.folder / "old.service.d").mkdir()
        for mode in ("global", "partitioned"):
            self.cbsim("convert", "s.json", "--mode", mode, "--out", "$a 100%.json")
            self.cbsim("convert", "$a 100%.json", "--to", "systemd", "--out", "new.service",
                       "--", "sleep", ODD)
            self.cbsim("convert", "$a 100%.json", "--to", "systemd", "--out", "old.service.d/cbsim.conf")
            done = self.program("systemd-analyze", "verify", "./new.service", "./old.service")
            self.assertEqual((done.returncode, re.findall(r".*(?:new|old)\.service.*", done.stderr)), (0, []))
            self.assertEqual("Delegate=" in self.read("new.service"), mode == "partitioned")

    def test_what_a_form_cannot_hold_is_refused_by_name(self):
        for form in ("systemd", "c-header", "chrt"):
            self.assertIn("no policy edf",
                          self.cbsim("convert", WORKLOADS / "domino.json", "--to", form, status=3).stderr)
        self.assertIn("first write them into it",
                      self.cbsim("convert", "s.json", "--to", "systemd", "--cpus", 1, status=2).stderr)


class Wrapper(DeployTest):
    def setUp(self):
        super().setUp()
        self.write("s.json", {"tasks": [{**TASKS[1], "name": "absent"}]})

    def test_the_status_and_the_output_are_the_programs(self):
        for script, status in (("exit 0", 0), ("exit 7", 7), ("kill -USR2 $$", 128 + signal.SIGUSR2)):
            done = self.cbsim("apply", "s.json", "--json", "--", "sh", "-c", "cat; " + script,
                              input="its own", status=status)
            self.assertEqual(done.stdout, "its own")
            self.assertIn('never a thread for "absent"', done.stderr)

    def test_signals_are_passed_on_and_the_program_decides(self):
        script = "for s in HUP USR1 INT; do trap \"echo $s\" $s; done; trap 'sleep 2; exit 9' TERM; " \
                 "echo up; while :; do sleep 0.05; done"
        process = self.start("apply", "s.json", "--", "sh", "-c", script)
        self.assertEqual(process.stdout.readline(), "up\n")
        for name in ("HUP", "USR1", "INT"):
            process.send_signal(getattr(signal, "SIG" + name))
            self.assertEqual(process.stdout.readline(), name + "\n")
        process.terminate()
        self.assertEqual(process.wait(60), 9)

    def test_flags_that_do_not_go_together_are_refused(self):
        for flags, words in ((["s.json", "--once", "--", "true"], "takes no command"),
                             (["--undo", "--once"], "--undo goes with"), (["--pid", 1], "FILE is required"),
                             (["--undo", "--pid", os.getpid()], "has set nothing"),
                             (["s.json", "--once", "--pid", self.sleeper()],
                              'no thread for "absent".*"sleep"')):
            self.assertRegex(self.cbsim("apply", *flags, status=2).stderr, words)


class WatchWithoutRoot(DeployTest):
    def setUp(self):
        super().setUp()
        self.folder.chmod(0o777)
        self.command = [shutil.copy(CBSIM, self.folder), "watch"]
        self.user = {"user": 65534} if os.geteuid() == 0 else {}

    def reserved(self, name, script):
        self.need("privileges")
        (self.folder / name).symlink_to("/bin/sh")
        process = subprocess.Popen(["chrt", "-R", "-d", "-T", "2000000", "-P", "20000000", "0",
                                    f"./{name}", "-c", script], cwd=self.folder, stdin=subprocess.PIPE)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        while Path(f"/proc/{process.pid}/comm").read_text() != name + "\n":
            time.sleep(0.01)
        return str(process.pid)

    def test_a_hog_is_found_and_its_name_stays_text(self):
        name = 'a"\\\x1b[2J) R'
        hog = self.reserved(name, "while :; do :; done")
        done = self.program(*self.command, "--pid", hog, "--duration", "2s", "--interval", "500ms", "--json",
                            "--prometheus", "w.prom", **self.user)
        *lines, last = map(json.loads, done.stdout.splitlines())
        thread, = last["threads"]
        self.assertEqual((done.returncode, last["final"], lines[0]["final"], last["traced"]),
                         (1, True, False, False))
        self.assertEqual((thread["name"], thread["runtime_ns"], thread["late"]), (name, 2_000_000, None))
        self.assertGreater(thread["overruns"], 0)
        for line in self.read("w.prom").splitlines():
            self.assertRegex(line, r'^(# .*|cbsim_\w+(\{(\w+="([^"\\\x00-\x1f]|\\["\\])*",?)+\})? [-\d.e]+)$')
        summary = self.program(*self.command, "--pid", hog, "--duration", "1s", **self.user).stdout
        self.assertRegex(summary, "(?s)overran at least.*2ms/20ms.*Only samples were taken")
        self.assertNotIn("\x1b", summary)

    def test_the_screen_fits_any_terminal_and_gives_it_back(self):
        sleeper = self.reserved("long-name-of-15", "read line")
        for columns, lines in ((30, 8), (60, 24), (200, 50)):
            ours, theirs = pty.openpty()
            self.addCleanup(os.close, ours)
            fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", lines, columns, 0, 0))
            before = termios.tcgetattr(ours)
            with subprocess.Popen(["setsid", "-c", *self.command, "--pid", sleeper], stdin=theirs,
                                  stdout=theirs, env={**os.environ, "TERM": "xterm"}, **self.user) as process:
                shown = b""
                while b"\x1b[J" not in shown and select.select([ours], [], [], 60)[0]:
                    shown += os.read(ours, 65536)
                os.write(ours, b"q")
                self.assertEqual(process.wait(60), 0)
            self.assertIn(b"\x1b[?1049l", shown + os.read(ours, 65536))
            self.assertEqual(termios.tcgetattr(ours), before)
            os.close(theirs)
            screen = re.sub(r"\x1b\[[?\d]*\w", "", shown.decode().partition("\x1b[J")[0]).split("\r\n")
            self.assertEqual(len(screen), lines)
            self.assertLessEqual(max(map(len, screen)), columns)
            self.assertRegex("\n".join(screen), r"thread .*overruns\nlong-name")

    def test_a_trace_needs_root(self):
        done = self.program(*self.command, "--trace", "t.jsonl", **self.user)
        self.assertEqual((done.returncode, "only by tracing" in done.stderr), (3, True))


if __name__ == "__main__":
    main()
