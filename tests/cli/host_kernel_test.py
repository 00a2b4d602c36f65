"""Real threads on this machine. Only what noise cannot upset is asserted, and nothing here
changes the machine's cpusets, cgroups, mounts or sysctls."""
import ctypes
import json
import os
import signal
import struct
import subprocess
import time
from pathlib import Path

from harness import CBSIM, WORKLOADS, ProgramTest, main

CPUS = len(os.sched_getaffinity(0))


def hog(**changes):
    return {"name": "hog", "jobs": [{"at": "0s", "exec": "1h"}], **changes}


def scenario(*tasks, duration="500ms"):
    return json.dumps({"duration": duration, "platform": {"cpus": CPUS}, "tasks": tasks})


RESERVED_HOG = hog(reservation={"runtime": "4ms", "period": "20ms"})


def attributes(pid, *new):
    """Policy, flags, nice, priority and runtime, through x86-64's sched_setattr or sched_getattr."""
    buffer = ctypes.create_string_buffer(struct.pack("IIQiI3Q", 48, *(new or [0] * 5), 0, 0))
    arguments = (314, pid, buffer, 0) if new else (315, pid, buffer, 48, 0)
    assert ctypes.CDLL(None).syscall(*arguments) == 0
    return struct.unpack_from("IIQiIQ", buffer)[1:]


class Anywhere(ProgramTest):
    def test_a_policy_that_linux_lacks_is_refused_by_name(self):
        done = self.cbsim("run", WORKLOADS / "domino.json", "--backend", "linux", status=3)
        self.assertIn('Linux has no policy edf, so task "faulty" cannot run', done.stderr)

    def test_doctor_gives_a_remedy_for_each_lack(self):
        findings = self.result("doctor", env={"PATH": "/nowhere"})["findings"]
        self.assertEqual([one["ok"] for one in findings], [not one["remedy"] for one in findings])
        self.assertIn("install qemu", next(f["remedy"] for f in findings if f["topic"] == "QEMU"))


class WithPrivileges(ProgramTest):
    def setUp(self):
        super().setUp()
        self.need("privileges", "RT group")

    def run_here(self, text, *flags, **options):
        return self.result("run", "-", "--backend", "linux", *flags, input=text, **options)

    def test_a_hog_gets_its_bandwidth_and_no_more(self):
        result = self.run_here(scenario(RESERVED_HOG, duration="1s"))
        self.assertEqual(result["kernel"], os.uname().release)
        self.assertTrue(0.12 < result["tasks"][0]["bandwidth_used"] < 0.23, result["tasks"])
        self.assertFalse({"throttles", "preemptions", "migrations"} & result["tasks"][0].keys())

    def test_every_policy_runs_the_simulators_jobs(self):
        work = {"period": {"uniform": ["20ms", "40ms"]}, "exec": "1ms"}
        text = scenario({"reservation": {"runtime": "2ms", "reclaim": True}, **work},
                        {"policy": "fifo", "priority": 2, **work},
                        {"policy": "rr", "priority": 1, **work}, {"policy": "other", **work})
        real = self.run_here(text, "--jobs", "real.csv")
        self.cbsim("run", "-", "--jobs", "sim.csv", input=text)
        releases = [sorted(row.split(",")[:3] for row in self.read(name).splitlines())
                    for name in ("real.csv", "sim.csv")]
        self.assertEqual(*releases)
        self.assertTrue(all(task["finished"] > 0 for task in real["tasks"]))

    def test_over_admission_is_refused_with_its_sum(self):
        text = scenario(hog(count=CPUS + 1, reservation={"runtime": "8ms", "period": "8ms"}))
        done = self.cbsim("run", "-", "--backend", "linux", "--jobs", "j.csv", input=text, status=3)
        self.assertRegex(done.stderr, r'(?s)no task was started.*EBUSY.*1\.0000  task "hog-0".*limit')
        self.assertEqual(self.files(), [])

    def test_bandwidth_of_the_last_run_is_waited_for(self):
        text = scenario(hog(count=CPUS, reservation={"runtime": "120ms", "period": "200ms"}),
                        duration="110ms")
        for _ in range(2):
            self.assertEqual(len(self.run_here(text)["tasks"]), CPUS)

    def test_a_run_ends_with_an_endless_fifo_job_on_every_cpu(self):
        result = self.run_here(scenario(hog(count=CPUS, policy="fifo", priority=1), duration="200ms"))
        self.assertEqual((result["total"]["released"], result["total"]["finished"]), (CPUS, 0))

    def test_sigterm_ends_a_run_with_a_report(self):
        self.write("s.json", scenario(RESERVED_HOG, duration="20s"))
        process = self.start("run", "s.json", "--backend", "linux", "--json")
        while len(list(Path(f"/proc/{process.pid}/task").iterdir())) < 2:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        self.assertTrue(json.loads(process.communicate(timeout=60)[0])["interrupted"])
        self.assertEqual(process.returncode, 130)

    def test_a_thread_gets_back_its_own_policy_slice_and_timer_slack(self):
        self.need("cpusets")
        if os.uname().machine != "x86_64":
            self.skipTest("the numbers of the system calls are x86-64's")
        sleeper = subprocess.Popen(["sleep", "60"])
        self.addCleanup(sleeper.wait)
        self.addCleanup(sleeper.kill)
        slack = Path(f"/proc/{sleeper.pid}/timerslack_ns")
        slack.write_text("123000")
        self.write("s.json", scenario({"name": "sleep", "period": "100ms", "exec": "1ms"}))
        for slice_ns in (7_000_000, 0):
            attributes(sleeper.pid, os.SCHED_BATCH, 0, 3, 0, slice_ns)
            before = attributes(sleeper.pid)
            for command in (["apply", "s.json"], ["adapt", "--period", "100ms", "--max", "2%"]):
                self.cbsim(*command, "--pid", sleeper.pid, "--duration", "20ms")
                self.assertEqual((attributes(sleeper.pid), int(slack.read_text())), (before, 123000))

    def test_eperm_names_its_cause(self):
        causes = [(["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"], "CAP_SYS_NICE")]
        if CPUS > 1:
            causes.append((["taskset", "-c", "0"], "affinity is narrowed to CPUs 0"))
        for wrapper, cause in causes:
            done = subprocess.run([*wrapper, CBSIM, "run", "-", "--backend", "linux"], text=True,
                                  input=scenario(RESERVED_HOG), capture_output=True)
            self.assertEqual(done.returncode, 3, done.stderr)
            self.assertRegex(done.stderr, f"EPERM.*{cause}")


if __name__ == "__main__":
    main()
