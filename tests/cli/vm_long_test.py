"""--backend vm and validate over policies, kernels and failures."""
import json
import os

from harness import WORKLOADS, main
from vm_test import VmTest

OVERRUNS = {
    "time_unit": "ms", "duration": 200, "seed": 2,
    "tasks": [{"period": 7.3, "offset": 0.55, "exec": 1.1, "reservation": {"runtime": 1.5}},
              {"period": 21.7, "offset": 1.9, "exec": {"uniform": [5, 12]}, "reservation": {"runtime": 7}}]}


class VmLong(VmTest):
    def test_validate_fails_below_its_share_and_names_the_first_job(self):
        report = self.cbsim("validate", WORKLOADS / "textbook-vs-linux.json", "--tolerance", "1ns",
                            status=1).stdout
        self.assertIn('The first to differ is job 0 of "burst"', report)

    def test_two_kernels_are_held_against_each_other(self):
        self.kernel_image("6.1")
        images = [self.kernel_image(), "6.1"]
        result = self.result("validate", WORKLOADS / "runaway-deadline.json", "--duration", "99ms",
                             *(f"--kernel={image}" for image in images))
        self.assertEqual(len(result["comparisons"]), 3)
        self.assertIn("Linux 6.1.", result["comparisons"][2]["run"])
        self.assertIn("left the schedule as it was", result["verdict"])

    def test_a_variant_that_the_kernel_refuses_is_a_result(self):
        self.write("s.json", {"duration": "20ms", "tasks": [
            {"period": "10ms", "exec": "1ms", "reservation": {"runtime": "7ms"}}]})
        result = self.result("compare", "s.json", "--backend", "vm", "--svg", "o.svg",
                             "--vary", "rt_runtime=600ms,950ms")
        self.assertEqual(result["best"], "rt_runtime=950ms")
        self.assertIn("against a limit of 0.6000", result["variants"][0]["refused"])

    def test_preemptions_are_told_from_throttling(self):
        self.write("s.json", OVERRUNS)
        real = self.result("run", "s.json", "--backend", "vm", "--trace", "t.jsonl")["tasks"]
        ideal = self.result("run", "s.json", "--rules", "linux")["tasks"]
        self.assertGreater(min(ideal[1]["throttles"], ideal[1]["preemptions"]), 3)
        self.assertEqual(*([task["preemptions"] for task in run] for run in (real, ideal)))

    def test_with_a_tick_threads_overrun_as_real_programs_do(self):
        self.write("s.json", OVERRUNS)
        self.assertEqual(self.result("validate", "s.json", "--set", "tick=4ms")["departures"], [])
        self.assertNotEqual(*(self.result("run", "s.json", "--rules", "linux", "--set", tick)["total"]
                              for tick in ("tick=0", "tick=4ms")))

    def test_another_tick_is_named_and_the_kernel_is_not_blamed(self):
        self.write("s.json", OVERRUNS)
        done = self.cbsim("validate", "s.json", "--set", "tick=1ms", status=1)
        self.assertIn("the kernel's is 4ms (HZ=250)", done.stderr)
        self.assertRegex(done.stdout, "^The real run departed from the scenario")

    def test_a_fragile_scenario_is_called_that_and_its_cure_works(self):
        def tie(offset):
            return json.dumps({"duration": "25ms", "tasks": [
                {"name": "fast", "policy": "fifo", "priority": 2, "period": "5ms", "exec": "2ms"},
                {"name": "slow", "policy": "fifo", "priority": 1, "period": "7ms", "offset": offset,
                 "exec": "4ms"}]})
        fragile = self.result("validate", "-", input=tie("0"), status=1)["fragile"]
        self.assertEqual((fragile["task"], fragile["job"]), ("slow", 2))
        self.assertIn('add 100us to the offset of "slow"', fragile["cure"])
        self.cbsim("validate", "-", input=tie("100us"))

    def test_a_kernel_that_cannot_take_turns_runs_in_real_time(self):
        done = self.cbsim("run", "mixed.json", "--mode", "global", "--backend", "vm",
                          "--kernel", self.kernel_image("6.1"))
        self.assertIn("so the guest ran in real time", done.stderr)

    def test_overlapping_masks_agree_with_the_simulation(self):
        def masked(**policy):
            return json.dumps({"time_unit": "ms", "duration": 150, "platform": {"cpus": 3}, "tasks": [
                {"period": period, "offset": period / 9, "exec": 0.43 * period, "cpus": cpus,
                 "priority": priority, "reservation": {"runtime": period / 2}, **policy}
                for period, cpus, priority in ((7.3, [0], 4), (11.9, [0, 1], 3), (17.1, [1, 2], 2),
                                               (23.3, [0, 1], 1))]})
        self.cbsim("validate", "-", input=masked(policy="fifo"))
        self.assertIn("rt_runtime", self.cbsim("validate", "-", input=masked(), status=3).stderr)
        self.cbsim("validate", "-", "--set", "rt_runtime=none", input=masked())

    def test_the_booted_kernels_grub_is_predicted(self):
        self.write("hog.json", {"duration": "200ms", "tasks": [{
            "period": "100ms", "exec": "30ms",
            "reservation": {"runtime": "2ms", "period": "20ms", "reclaim": True}}]})
        self.cbsim("validate", "hog.json", "--tolerance", "500us")
        self.cbsim("validate", "hog.json", "--tolerance", "500us", "--set", "reclaiming=linux-6.1", status=1)

    def test_threads_that_wait_agree_with_the_simulation_and_a_deadlock_ends(self):
        def task(priority, *steps, **more):
            body = [{"run": step} if isinstance(step, float) else dict([step.split()]) for step in steps]
            return {"policy": "fifo", "priority": priority, "body": body, **more}
        tasks = [task(9, 0.7, "post s", 0.3, "signal c", 0.2, "barrier b", 0.4, period=11.3, offset=1.5),
                 task(8, "wait s", 0.9, "lock top", 1.1, "unlock top", 0.2, "barrier b", 0.3, period=11.3),
                 task(7, "await c", 0.6, period=11.3),
                 task(2, 0.5, "lock top", 2.1, "unlock top", 0.5, period=17.7),
                 task(3, "lock x", 6.0, "lock y", 0.1, "unlock y", "unlock x", period=500, offset=60),
                 task(4, "lock y", 0.5, "lock x", 0.1, "unlock x", "unlock y", period=500, offset=66)]
        self.write("s.json", {"time_unit": "ms", "duration": 100, "tasks": tasks, "locks": {
            "top": {"protocol": "ceiling"}, "x": {"protocol": "inherit"}}})
        self.assertIn("deadlock", self.result("run", "s.json", "--rules", "linux"))
        self.assertGreater(self.result("validate", "s.json")["comparisons"][0]["jobs"], 25)

    def test_a_chain_across_partitions_shares_one_guest_and_its_size_is_confirmed_there(self):
        self.write("s.json", {
            "time_unit": "ms", "duration": 60, "platform": {"cpus": 2, "mode": "partitioned"},
            "tasks": [{"name": "a", "cpu": 0, "period": 11, "exec": 2, "reservation": {"runtime": 3}},
                      {"after": "a", "cpu": 1, "exec": 4, "reservation": {"runtime": 5}}]})
        self.assertGreater(self.result("validate", "s.json")["comparisons"][0]["jobs"], 8)
        short = self.result("size", "s.json", "--backend", "vm", "--duration", "60ms")
        for task in short["tasks"]:
            self.assertEqual((task["on_kernel"]["released"], task["on_kernel"]["misses"]), (6, 0))
        self.assertFalse(short["confirmed_on_kernel"])
        self.assertIn("too short to confirm that: a had 6 jobs", short["verdict"])
        self.assertTrue(self.result("size", "s.json", "--backend", "vm")["confirmed_on_kernel"])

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
    main()
