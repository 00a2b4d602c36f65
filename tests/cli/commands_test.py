"""run, compare, check, diff and audit, as a user calls them."""
import csv
import json
import os
import pty
import resource
import signal
from xml.etree import ElementTree

from harness import DHALL, PLAIN_DHALL, ROOT, WORKLOADS, ProgramTest, main
from interface import command_names


def one_task(expect=None, **changes):
    task = {"name": "a", "period": "10ms", "exec": "2ms", **changes}
    return {"duration": "30ms", "tasks": [task], "expect": expect or {}}


class Run(ProgramTest):
    def test_the_table_and_the_chart(self):
        lines = self.cbsim("run", PLAIN_DHALL, "--window", "20ms").stdout.splitlines()
        self.assertIn("heavy 9 9 8 11ms 11ms 11ms 1ms 0 0 100.0% 98.9%".split(),
                      [line.split() for line in lines])
        self.assertIn("  heavy    ··" + "0" * 38, lines)
        self.assertIn("           ^" + " " * 19 + "!" + " " * 19 + "!", lines)

    def test_jobs_are_listed_whether_they_finish_or_not(self):
        self.cbsim("run", PLAIN_DHALL, "--jobs", "jobs.csv")
        rows = [row for row in csv.DictReader(self.read("jobs.csv").splitlines())
                if row["task"] == "heavy"]
        self.assertEqual([row["finish_ns"] for row in rows[-2:]], ["81000000", ""])
        self.assertEqual({row["missed"] for row in rows}, {"1"})

    def test_flags_beat_profiles_and_profiles_beat_the_file(self):
        self.write("p.ini", "cpus = 3\ntick = 1ms\nrules = linux\n")
        platform = self.result("run", DHALL, "--rules", "textbook", "--set", "tick=2ms",
                               "--config", "p.ini")["platform"]
        self.assertEqual([platform[key] for key in ("cpus", "tick", "rules")],
                         [3, "2ms", "textbook"])

    def test_every_profile_is_found_by_name(self):
        self.write("s.json", one_task())
        profiles = list((ROOT / "configs").glob("*.ini"))
        self.assertTrue(profiles)
        for profile in profiles:
            result = self.result("run", "s.json", "--config", profile.stem)
            self.assertEqual(result["platform"]["rules"], "linux")

    def test_this_machine_is_a_profile(self):
        self.write("s.json", one_task())
        platform = self.result("run", "s.json", "--config", "this-machine")["platform"]
        with open("/proc/sys/kernel/sched_rr_timeslice_ms") as sysctl:
            self.assertEqual((platform["rules"], platform["rr_slice"]), ("linux", f"{int(sysctl.read())}ms"))

    def test_jobs_end_inside_their_masks_and_linux_says_what_it_needs(self):
        self.write("s.json", {"duration": "30ms", "platform": {"cpus": 3, "rules": "linux"}, "tasks": [
            {"period": "10ms", "exec": "2ms", "cpus": [2]}]})
        done = self.cbsim("run", "s.json", "--jobs", "-")
        self.assertEqual({row["cpu"] for row in csv.DictReader(done.stdout.splitlines())}, {"2"})
        self.assertRegex(done.stderr, "cpuset")
        self.assertIsNone(self.result("analyze", "s.json")["schedulable"])

    def test_a_kernel_that_breaks_isolation_is_named_and_voids_guarantees(self):
        self.write("s.json", {"time_unit": "ms", "duration": 400, "tasks": [
            {"jobs": [{"at": 0, "exec": 9000}], "reservation": {"runtime": 1, "period": 10, "reclaim": True}},
            {"period": 40, "exec": 28, "reservation": {"runtime": 31}}]})
        for kernel, misses in (("6.12", 10), ("6.18", 0)):
            result = self.result("run", "s.json", "--config", f"linux-{kernel}", "--set", "tick=0")
            self.assertEqual((result["tasks"][1]["misses"], "6.12" in str(result["warnings"])),
                             (misses, misses > 0))
        self.assertFalse(self.result("analyze", "s.json", "--config", "linux-6.12")["tasks"][1]["guaranteed"])

    def test_misused_locks_and_cycles_get_located_errors(self):
        def error(*steps, **more):
            scenario = one_task(exec=None, body=[{"run": "1ms"}, *steps], **more)
            scenario["tasks"][0] = {key: value for key, value in scenario["tasks"][0].items() if value}
            return self.cbsim("run", self.write("s.json", scenario), status=2).stderr
        self.assertRegex(error({"unlock": "m"}), r'body\[1\]: lock "m" is not held')
        self.assertRegex(error({"lock": "m"}), r'body\[1\]: lock "m" is still held')
        self.assertRegex(error(after="a", period=None), r"tasks\[0\].after: closes a cycle")

    def test_an_inversion_is_named_and_the_proposal_cures_it(self):
        example = ROOT / "workloads/priority-inversion.json"
        found = self.result("explain", example)
        self.assertEqual((found["cause"], found["blocked_on"][0]["holder"]), ("inversion", "logger"))
        self.assertIn("--set protocol=inherit", found["proposal"]["change"])
        self.assertTrue(self.result("analyze", example, "--set", "protocol=inherit")["schedulable"])
        self.assertTrue(self.result("analyze", example)["refuted"])

    def test_no_bystander_of_inheritance_is_guaranteed(self):
        example = ROOT / "workloads/inheritance-breaks-isolation.json"
        for protocol, guaranteed in (("inherit", False), ("none", True)):
            bystander = self.result("analyze", example, "--set", f"protocol={protocol}")["tasks"][0]
            self.assertEqual(bystander["guaranteed"], guaranteed)

    def test_exit_status(self):
        self.write("s.json", one_task({"a": {"max_response": "1ms"}}))
        self.assertIn("max_response is 2ms, expected at most 1ms",
                      self.cbsim("run", "s.json", status=1).stderr)
        self.assertIn("warning: admission fails", self.cbsim(
            "run", "-", input=json.dumps(one_task(count=6))).stderr)
        self.cbsim("run", DHALL, "--cpus", 1, "--set", "admission=reject", status=3)
        self.cbsim("run", WORKLOADS / "global-only.json", "--mode", "partitioned", status=3)

    def test_bad_usage_gets_one_line(self):
        for arguments, message in [
                (["rnu"], 'did you mean "run"'), (["run"], "FILE is required"),
                (["run", DHALL, "--gant"], 'did you mean "--gantt"'),
                (["run", DHALL, "--cpus", "two"], '--cpus: "two" is not a whole number'),
                (["run", DHALL, "--config", "linux6.12"], 'did you mean "linux-6.12"'),
                (["run", DHALL, "--window", "1s..2s"], "holds none of the run"),
                (["run", DHALL, "--jobs", "no/such.csv"], "cannot be written"),
                (["run", "."], "Is a directory"), (["audit", DHALL], "is not a cbsim trace"),
                (["compare", DHALL, "--vary", "cpus=2"], "nothing to compare")]:
            error = self.cbsim(*arguments, status=2).stderr
            self.assertIn(message, error)
            self.assertEqual(error.count("\n"), 1)

    def test_every_command_has_an_example(self):
        self.assertGreater(len(command_names()), 20)
        for command in command_names():
            self.assertIn(f"cbsim {command}", self.cbsim(command, "-h").stdout.split("Examples:")[1])

    def test_a_failed_write_leaves_old_files_as_they_were(self):
        self.write("t.jsonl", "old")
        done = self.cbsim("run", DHALL, "--jobs", "j.csv", "--trace", "t.jsonl", status=3,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096,) * 2))
        self.assertIn("t.jsonl: cannot be written", done.stderr)
        self.assertEqual((self.files(), self.read("t.jsonl")), (["t.jsonl"], "old"))

    def test_a_full_disk_is_an_error(self):
        self.assertIn("No space", self.cbsim("run", DHALL, "--jobs", "/dev/full", status=3).stderr)
        with open("/dev/full", "w") as full:
            self.assertIn("No space", self.cbsim("run", DHALL, stdout=full, status=3).stderr)

    def test_a_long_run_shows_progress_and_reports_on_ctrl_c(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        process = self.start("run", DHALL, "--duration", "1e9s", stderr=theirs)
        os.close(theirs)
        first = os.read(ours, 200).split(b"(Ctrl-C stops)")[0]
        self.assertRegex(first, rb"dhall: 0.0% $")
        process.send_signal(signal.SIGINT)
        report = process.communicate(timeout=60)[0]
        self.assertEqual(process.returncode, 130)
        self.assertRegex(report, r"(?s)missed their deadlines.*the run was interrupted.*interrupted at ")


class Traces(ProgramTest):
    def test_check_needs_a_golden_trace_and_shows_what_changed(self):
        self.write("suite/s.json", one_task())
        self.assertIn("no golden trace", self.cbsim("check", "suite", status=1).stdout)
        self.cbsim("check", "--update", "suite")
        self.assertIn("1 passed, 0 failed", self.cbsim("check", "suite").stdout)

        self.write("suite/s.json", one_task(exec="3ms"))
        report = self.cbsim("check", "suite", "--junit", "r.xml", status=1).stdout
        self.assertRegex(report, r"- +0s +a +wake \(reset\); q=2ms")
        self.assertRegex(report, r"\+ +0s +a +wake \(reset\); q=3ms")
        self.assertIn("max_response 2ms -> 3ms", report)
        suite = ElementTree.fromstring(self.read("r.xml")).find("testsuite")
        self.assertEqual((suite.get("tests"), suite.get("failures")), ("1", "1"))
        self.assertIn("first differ at 0s", suite.find("testcase/failure").text)

    def test_a_cut_golden_trace_fails_and_a_bad_scenario_stops_no_other(self):
        self.write("a.json", one_task())
        self.cbsim("check", "--update", ".", "--golden", "golden")
        self.write("golden/a.trace.jsonl", self.read("golden/a.trace.jsonl").rsplit("{", 1)[0])
        self.assertIn("cut short", self.cbsim("check", ".", "--golden", "golden", status=1).stdout)
        self.write("0.json", "{")
        results = self.result("check", "--update", ".", "--golden", "golden", status=2)["results"]
        self.assertEqual([one["status"] for one in results], ["invalid", "written"])

    def test_update_keeps_the_golden_trace_when_an_expectation_fails(self):
        self.write("s.json", one_task({"a": {"max_response": "1ms"}}))
        self.cbsim("check", "--update", "s.json", status=1)
        self.assertEqual(self.files(), ["s.json"])

    def test_traces_may_be_compressed_and_a_cut_one_is_an_error(self):
        self.cbsim("run", DHALL, "--trace", "plain.jsonl")
        for kind in ("gz", "zst"):
            self.cbsim("check", "--update", DHALL, "--golden", kind, "--compress", kind)
            trace = self.folder / kind / f"dhall.trace.jsonl.{kind}"
            self.assertLess(trace.stat().st_size * 5, len(self.read("plain.jsonl")))
            self.cbsim("check", DHALL, "--golden", kind)
            self.cbsim("diff", trace, "plain.jsonl")
            trace.write_bytes(trace.read_bytes()[:-40])
            self.assertIn(trace.name, self.cbsim("audit", trace, status=2).stderr)

    def test_threads_change_nothing_in_a_check(self):
        self.assertEqual(*(self.cbsim("check", WORKLOADS, "--threads", count).stdout for count in (1, 4)))

    def test_a_trace_may_have_its_keys_in_any_order(self):
        golden = WORKLOADS / "priority-inversion.trace.jsonl"
        lines = [json.dumps(json.loads(line), sort_keys=True) for line in golden.read_text().splitlines()]
        self.cbsim("diff", golden, self.write("sorted.jsonl", "\n".join(lines)))

    def test_diff_takes_a_tolerance(self):
        for name, time in (("a", "2ms"), ("b", "2.01ms")):
            self.cbsim("run", "-", "--trace", name, input=json.dumps(one_task(exec=time)))
        self.assertEqual(self.result("diff", "a", "b", status=1)["divergence"]["at_ns"], 0)
        self.assertTrue(self.result("diff", "a", "b", "--tolerance", "10us")["same"])

    def test_every_golden_trace_passes_the_audit_and_a_changed_one_does_not(self):
        traces = [*WORKLOADS.glob("*.trace.jsonl"), *(ROOT / "tests/golden").glob("*.jsonl")]
        self.assertGreater(len(traces), 10)
        for trace in traces:
            self.assertTrue(self.result("audit", trace)["ok"])
        text = (WORKLOADS / "wakeup-check.trace.jsonl").read_text().replace('"keep"', '"reset"')
        self.assertRegex(self.cbsim("audit", "-", input=text, status=1).stdout,
                         r":\d+: wake-up check is violated at 4ms")


if __name__ == "__main__":
    main()
