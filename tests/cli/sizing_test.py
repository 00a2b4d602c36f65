"""analyze and size, as a user sees them."""
import json
import re

from harness import DHALL, ROOT, WORKLOADS, ProgramTest, main

CASES = ROOT / "tests/cases/advice"


class Sizing(ProgramTest):
    def test_the_verdict_comes_first(self):
        self.assertRegex(self.cbsim("analyze", DHALL).stdout, "^Not guaranteed")
        self.assertRegex(self.cbsim("analyze", DHALL, "--mode", "partitioned").stdout, "^Guaranteed")

    def test_a_sized_scenario_is_guaranteed(self):
        report = self.cbsim("size", WORKLOADS / "runaway-deadline.json", "--out", "sized.json").stdout
        self.assertRegex(report, r"chrt .*--sched-runtime \d+")
        self.assertRegex(self.cbsim("analyze", "sized.json").stdout, "^Guaranteed")

    def test_headroom_is_added_and_named(self):
        self.write("s.json", {"duration": "1s", "tasks": [{"period": "10ms", "exec": "2ms"}]})
        self.assertRegex(self.cbsim("size", "s.json", "--headroom", "10%").stdout,
                         r"(?s)task0 +2.2ms +10ms +10ms .* 200us .*10% of headroom")
        self.assertRegex(self.cbsim("size", "s.json", "--headroom", "300us").stdout,
                         r"(?s)task0 +2.3ms .*300us of headroom")

    def test_a_stock_profile_adds_its_allowance_and_analyze_requires_it(self):
        self.write("s.json", {"duration": "1s", "tasks": [{"period": "5ms", "exec": "794us"}]})
        for profile in (ROOT / "configs").glob("*.ini"):
            study = self.result("size", "s.json", "--config", profile, "--catch-up", "none",
                                "--out", "o.json")
            self.assertEqual(study["tasks"][0]["best"]["runtime_ns"], 794_000 + study["allowance_ns"])
            self.assertGreater(study["allowance_ns"], 0)
            self.assertRegex(self.cbsim("analyze", "o.json").stdout, "^Guaranteed")
            self.assertRegex(self.call("analyze", "s.json", "--config", profile).stdout,
                             "(?s)^Not guaranteed.*allowance")

    def test_a_rare_latency_adds_little_to_sizes_that_may_miss(self):
        def share(*flags):
            study = self.result("size", ROOT / "workloads/media-player.json", "--config", "linux-6.12",
                                "--miss", "1%", "--out", "o.json", *flags)
            self.assertEqual(len(study["tasks"]), 3)
            return sum(task["best"]["bandwidth"] for task in study["tasks"])
        latency = 'wakeup_latency={"pmf": [["5us", 0.99], ["400us", 0.01]]}'
        self.assertLess(share("--set", latency), 1.1 * share())

    def test_correlated_times_bring_a_warning(self):
        self.write("s.json", {"duration": "10s", "time_unit": "ms", "tasks": [{
            "period": 10, "deadline": 30, "reservation": {"runtime": 4, "period": 10},
            "exec": {"trace": {"values": [1] * 180 + [8] * 20}}}]})
        done = self.cbsim("analyze", "s.json")
        self.assertIn("not independent", done.stdout + done.stderr)


class Analyze(ProgramTest):
    def analysis(self, case, *flags):
        return self.result("analyze", CASES / case, *flags)

    def test_what_a_run_refutes_is_not_guaranteed_and_the_command_shows_it(self):
        kernel = ["--config", "linux-6.12"]
        for case, flags in (("tick-crumb.json", kernel), ("tick-crumb-random.json", kernel),
                            ("grub-fair-server.json", []), ("grub-round.json", []),
                            ("over.csv", ["--set", "policy=edf", "--cpus", 1])):
            found = self.analysis(case, *flags)
            self.assertEqual((found["schedulable"], found["refuted"]), (False, True), case)
            self.assertTrue(self.result(*found["miss"]["command"].split()[1:])["total"]["misses"], case)

    def test_the_headline_carries_what_was_assumed(self):
        self.assertIn("2 CPUs (assumed)", self.analysis("over.csv", "--set", "policy=edf")["verdict"])
        self.assertRegex(str(self.analysis("aff.json")["warnings"]), '"a", "b"')

    def test_a_late_response_is_given_with_its_working(self):
        found = self.analysis("ll.csv", "--set", "policy=rm", "--steps")
        self.assertEqual(found["tasks"][2]["response_bound_ns"], 10_000_000)
        self.assertRegex(str(found["domains"][0]["steps"]), "Liu.*t3.*10ms")

    def test_work_and_then_yield(self):
        self.assertTrue(self.analysis("run-yield.json")["schedulable"])

    def test_a_latency_bound_holds(self):
        example = WORKLOADS / "camera-pipeline.json", "--mode", "partitioned"
        tasks = zip(self.result("analyze", *example)["tasks"], self.result("run", *example)["tasks"])
        pairs = [(bound["latency_bound_ns"], seen["max_latency_ns"]) for bound, seen in tasks
                 if bound["latency_bound_ns"]]
        self.assertTrue(pairs and all(bound >= seen for bound, seen in pairs), pairs)


class Size(ProgramTest):
    def sizes(self, path, *flags):
        """Each task's Q, D and P in microseconds, once a run has borne them out."""
        study = self.result("size", path, "--out", "sized.json", *flags)
        seen = {task["name"]: task for task in self.result("run", "sized.json")["tasks"]}
        for task in study["tasks"]:
            own = seen[task["name"]]
            self.assertLessEqual(own["misses"], task["target"] * own["released"] * 2)
        keys = ("runtime_ns", "deadline_ns", "period_ns")
        return {task["name"]: tuple(task["best"][key] / 1000 for key in keys) for task in study["tasks"]}

    def test_overheads_yields_and_short_deadlines_count(self):
        self.assertEqual([size[0] for size in self.sizes(CASES / "size-overhead.json").values()], [220])
        self.assertEqual([size[0] for size in self.sizes(CASES / "run-yield.json").values()], [2000])
        self.assertEqual(self.sizes(CASES / "size-constrained.json", "--config", "linux-hrtick")["control"],
                         (500 + 250 + 25, 1000, 10_000))

    def test_a_chrt_line_is_held_against_a_stock_kernel(self):
        self.assertRegex(self.cbsim("size", CASES / "one.json").stdout, r"(?s)EBUSY.*--reset-on-fork")
        self.assertTrue(self.result("size", CASES / "one.json", "--headroom", "10%")["tasks"][0]["clipped"])
        for _, _, period in self.sizes(CASES / "chatty.json", "--config", "linux-6.12").values():
            self.assertLessEqual(period, 2**22)

    def test_a_task_that_sleeps_is_searched_for(self):
        self.assertEqual(len(self.sizes(CASES / "robot.json", "--miss", "1%")), 6)

    def test_tasks_beside_a_chain_get_runtime_for_its_preemptions(self):
        """The times are those of a GStreamer pipeline, on a machine where a switch is dear."""
        self.write("s.json", {
            "time_unit": "us", "duration": "1s",
            "platform": {"rules": "linux", "tick": 0, "allowance": 156, "switch_cost": 26,
                         "wakeup_latency": {"uniform": [18, 30]}},
            "tasks": [{"name": "speaker", "period": 20_000, "exec": 69},
                      {"name": "screen", "period": 40_000, "exec": 66},
                      {"name": "convert", "after": "camera", "deadline": 40_000, "exec": 100},
                      {"name": "microphone", "period": 20_000, "exec": 633},
                      {"name": "camera", "period": 40_000, "exec": 4723}]})
        share = re.match(r"These reservations meet .* take ([\d.]+)%", self.cbsim("size", "s.json").stdout)
        self.assertLess(float(share[1]), 22)

    def test_a_latency_is_met(self):
        self.sizes(WORKLOADS / "camera-pipeline.json", "--latency", "plan=30ms")
        tasks = self.result("run", "sized.json")["tasks"]
        self.assertLessEqual(max(task.get("max_latency_ns", 0) for task in tasks), 30_000_000)

    def test_all_of_a_measured_trace_confirms(self):
        self.write("s.json", {"duration": "1s", "time_unit": "ms", "tasks": [{
            "period": 10, "exec": {"trace": {"values": ([1] * 49 + [4]) * 200 + [1] * 15_000}}}]})
        seen = self.result("size", "s.json", "--miss", "2%")["tasks"][0]["simulated"]
        self.assertEqual(seen["released"] % 25_000, 0)

    def test_where_nothing_fits_the_headline_says_what_would(self):
        self.write("s.json", {"duration": "1s", "tasks": [{"count": 2, "period": "10ms", "exec": "6ms"}]})
        self.assertRegex(self.cbsim("size", "s.json", "--out", "o.json", status=1).stdout, "^No .*--cpus 2")
        self.assertEqual(self.files(), ["s.json"])


class OtherAdvice(ProgramTest):
    def test_an_overrun_to_the_tick_is_named(self):
        found = self.result("explain", CASES / "tick-cause.json", "--config", "linux-6.12",
                            "--task", "control")
        self.assertRegex(found["explanation"] + found["proposal"]["change"], "noisy overran.*HRTICK_DL")

    def test_noise_has_no_winner(self):
        compared = self.result("compare", WORKLOADS / "media-player.json", "--vary", "seed=1,100")
        self.assertIsNone(compared["best"])

    def test_a_sweep_passes_a_warning_on_once_and_a_margin_ends_it(self):
        self.assertEqual(len(re.findall("warning", self.cbsim("sweep", CASES / "ovh-study.json").stderr)), 1)
        study = json.loads((CASES / "ovh-study.json").read_text())
        study["generator"]["margin"] = "200us"
        points = self.result("sweep", self.write("s.json", study))["points"]
        self.assertEqual(points[0]["miss_ratio"]["mean"], 0)

    def test_a_job_may_have_no_deadline(self):
        scenario = json.loads((CASES / "buttazzo.json").read_text())
        self.assertTrue(self.result("run", CASES / "buttazzo.json")["total"]["misses"])
        scenario["tasks"][-1]["deadline"] = "none"
        self.assertFalse(self.result("run", self.write("s.json", scenario))["total"]["misses"])


if __name__ == "__main__":
    main()
