"""--backend vm and validate, which give timings that are free of noise."""
import json
import os
import unittest

from harness import WORKLOADS, ProgramTest

MIXED = {
    "time_unit": "ms", "duration": 200, "seed": 3, "platform": {"cpus": 2, "mode": "partitioned"},
    "tasks": [
        {"name": "overruns", "cpu": 0, "period": 13, "exec": {"uniform": [1, 4]},
         "reservation": {"runtime": 3}},
        {"name": "sleeps", "cpu": 0, "period": 17.1, "offset": 1.3, "reservation": {"runtime": 5},
         "body": [{"run": 1.1}, {"sleep": {"uniform": [1, 9]}}, {"run": 2.2}]},
        {"name": "adapts", "cpu": 1, "period": 20.3, "offset": 0.4, "exec": 2.1,
         "reservation": {"runtime": 9, "adaptive": True}},
        {"name": "paced", "cpu": 1, "policy": "fifo", "priority": 1,
         "phases": [{"body": [{"run": 1.7}, {"spin": 1}, {"timer": {"period": 7.7}}]}]}]}


class Vm(ProgramTest):
    def setUp(self):
        super().setUp()
        self.need("QEMU", "guest kernel")
        self.write("mixed.json", MIXED)

    def test_a_guest_for_each_cpu_agrees_with_the_simulation(self):
        comparison = self.result("validate", "mixed.json")["comparisons"][0]
        self.assertGreater(comparison["jobs"], 50)
        self.assertLess(comparison["median_error_ns"], 20_000)

    def test_a_trace_has_real_context_switches(self):
        result = self.result("run", "mixed.json", "--backend", "vm", "--trace", "t.jsonl")
        header, *events = map(json.loads, self.read("t.jsonl").splitlines())
        self.assertEqual((header["backend"], header["events"]), ("vm", "jobs and switches"))
        self.assertEqual([event["t"] for event in events], sorted(event["t"] for event in events))
        self.assertEqual({(e["task"], e["cpu"]) for e in events if e["event"] == "run"},
                         {(task["name"], task["cpu"]) for task in MIXED["tasks"]})
        self.assertIn("resize", {event["event"] for event in events})
        simulated = self.result("run", "mixed.json", "--rules", "linux")
        for real, ideal in zip(result["cpus"], simulated["cpus"]):
            self.assertAlmostEqual(real["load"], ideal["load"], delta=0.01)

    def test_validate_fails_below_its_share_and_names_the_first_job(self):
        report = self.cbsim("validate", WORKLOADS / "textbook-vs-linux.json", "--tolerance", "1ns",
                            status=1).stdout
        self.assertIn('The first to differ is job 0 of "burst"', report)

    def test_two_kernels_are_held_against_each_other(self):
        images = [self.kernel_image(), self.kernel_image("cgroup-v1")]
        result = self.result("validate", WORKLOADS / "runaway-deadline.json", "--duration", "99ms",
                             *(f"--kernel={image}" for image in images))
        self.assertEqual(len(result["comparisons"]), 3)
        self.assertIn("left the schedule as it was", result["verdict"])

    def test_the_guests_refusal_is_passed_on(self):
        done = self.cbsim("run", WORKLOADS / "hog.json", "--backend", "vm", status=3)
        self.assertRegex(done.stderr, r"in the guest, no task was started.*EBUSY")

    def test_a_guest_that_hangs_or_panics_is_ended_and_reported(self):
        run = ["run", WORKLOADS / "runaway-deadline.json", "--backend", "vm"]
        self.assertIn("hung", self.cbsim(*run, "--patience", "100ms", status=3).stderr)
        # With no /init to run, the kernel panics.
        self.write("bin/qemu-system-x86_64", '#!/bin/sh\nPATH=${PATH#*:}\nexec qemu-system-x86_64 '
                   '"$@" -append "console=ttyS0 quiet panic=-1 rdinit=/absent"\n').chmod(0o755)
        path = {**os.environ, "PATH": f"{self.folder}/bin:{os.environ['PATH']}"}
        self.assertRegex(self.cbsim(*run, env=path, status=3).stderr, r"(?s)panicked.*Kernel panic")
        self.assertIn("not an x86 kernel", self.cbsim(*run, "--kernel", "mixed.json", status=2).stderr)


if __name__ == "__main__":
    unittest.main(verbosity=2)
