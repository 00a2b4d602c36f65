"""--backend vm and validate, whose timings are free of noise. vm_long_test.py has more cases."""
import json

from harness import DHALL, PLAIN_DHALL, ProgramTest, main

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


class VmTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.need("QEMU", "guest kernel")
        self.write("mixed.json", MIXED)


class Vm(VmTest):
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

    def test_the_guests_refusal_is_passed_on(self):
        done = self.cbsim("run", PLAIN_DHALL, "--cpus", 1, "--backend", "vm", status=3)
        self.assertRegex(done.stderr, r"in the guest, no task was started.*EBUSY")

    def test_a_version_that_is_not_there_is_named(self):
        done = self.cbsim("run", DHALL, "--backend", "vm", "--kernel", "2.6", status=3)
        self.assertIn("`./dev kernel 2.6`", done.stderr)


if __name__ == "__main__":
    main()
