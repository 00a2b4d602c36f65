"""generate, sweep and merge."""
import csv
import json
import re
import signal
import time
from fractions import Fraction

from harness import WORKLOADS, ProgramTest, main

STUDY = {"generator": {"tasks": 5, "max_period": "50ms"}, "settings": {"cpus": 2, "duration": "200ms"},
         "axes": {"mode": ["global", "partitioned"], "utilization": {"from": 1, "to": 2, "step": 0.5}},
         "replications": 7, "seed": 3}


def nanoseconds(text):
    unit = text.lstrip("0123456789.")
    return Fraction(text[:-len(unit)]) * {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}[unit]


class Generate(ProgramTest):
    def tasks(self, *flags):
        return json.loads(self.cbsim("generate", "--tasks", 30, "--utilization", 6, *flags).stdout)["tasks"]

    def test_a_set_is_as_asked(self):
        for method in ("uunifast", "randfixedsum"):
            tasks = self.tasks("--method", method, "--periods", "harmonic", "--min-deadline", "50%")
            times = [[nanoseconds(task[key]) for key in ("exec", "deadline", "period")] for task in tasks]
            self.assertAlmostEqual(float(sum(c / t for c, _, t in times)), 6, places=4)
            self.assertTrue(all((c + t) / 2 - 1 <= d < t for c, d, t in times))
            self.assertLessEqual({t / 10**7 for _, _, t in times}, {2**k for k in range(7)})

    def test_the_seed_decides(self):
        self.assertEqual(self.tasks("--seed", 1), self.tasks("--seed", 1))
        self.assertNotEqual(self.tasks("--seed", 1), self.tasks("--seed", 2))

    def test_an_impossible_set_is_refused(self):
        self.assertIn("add tasks", self.cbsim("generate", "--tasks", 2, "--utilization", 3, status=2).stderr)


class Sweep(ProgramTest):
    def sweep(self, out, *flags, study=STUDY, status=0):
        done = self.cbsim("sweep", self.write("study.json", study), "--out", out, *flags, status=status)
        return done.stderr if status else self.read(out)

    def test_threads_and_shards_change_nothing(self):
        whole = self.sweep("one.csv", "--threads", 1)
        self.assertEqual(self.sweep("five.csv", "--threads", 5), whole)
        for k in (1, 2, 3, 4):
            self.sweep(f"{k}.csv", "--shard", f"{k}/4")
        merged = self.result("merge", "3.csv", "1.csv", "4.csv", "2.csv", "--out", "all.csv")
        self.assertEqual(self.read("all.csv"), whole)
        self.assertEqual(merged, self.result("sweep", "study.json"))

    def test_a_row_is_what_generate_and_run_give(self):
        row = list(csv.DictReader(self.sweep("rows.csv").splitlines()))[16]
        self.cbsim("generate", "--tasks", 5, "--max-period", "50ms", "--utilization", row["utilization"],
                   "--seed", row["run_seed"], "--cpus", 2, "--duration", "200ms", "--out", "set.json")
        tasks = self.result("run", "set.json")["tasks"]
        for key in ("released", "misses", "migrations"):
            self.assertEqual(int(row[key]), sum(task[key] for task in tasks))

    def test_merge_refuses_missing_repeated_and_mismatched_shards(self):
        self.sweep("1.csv", "--shard", "1/2")
        self.write("cut.csv", self.sweep("2.csv", "--shard", "2/2").rsplit("\n", 2)[0])
        self.sweep("other.csv", "--shard", "2/2", "--seed", 9)
        for shards, cause in (("1", "missing"), ("1 cut", "missing"), ("1 2 2", "repeated"),
                              ("1 other", "another study")):
            files = [f"{name}.csv" for name in shards.split()]
            self.assertIn(cause, self.cbsim("merge", *files, "--out", "all.csv", status=2).stderr)
            self.assertNotIn("all.csv", self.files())

    def test_merge_refuses_rows_saved_in_another_encoding(self):
        rows = self.sweep("rows.csv").replace("global", "glöbal")
        (self.folder / "rows.csv").write_bytes(rows.encode("cp1252"))
        self.assertRegex(self.cbsim("merge", "rows.csv", status=2).stderr, r"rows.csv:\d+: .*not UTF-8")

    def resave(self, name, change, encoding="utf-8-sig", **dialect):
        rows = [[change(cell) for cell in row] for row in csv.reader(self.read(name).splitlines())]
        with open(self.folder / "resaved.csv", "w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(rows)

    def test_merge_takes_a_shard_that_a_spreadsheet_saved_again(self):
        def plain(cell):
            return f"{float(cell):.15g}" if re.fullmatch(r"\d+\.\d+", cell) else cell
        study = {**STUDY, "axes": {**STUDY["axes"], "reclaim": [False, True]}}
        whole = self.sweep("whole.csv", study=study)
        self.sweep("1.csv", "--shard", "1/2", study=study)
        self.sweep("2.csv", "--shard", "2/2", study=study)
        for change, options in (
                (lambda cell: {"true": "TRUE", "false": "FALSE"}.get(cell, plain(cell)), {}),
                (plain, {"quoting": csv.QUOTE_ALL}), (plain, {"delimiter": "\t", "encoding": "utf-16"}),
                (lambda cell: re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", plain(cell)), {"delimiter": ";"})):
            self.resave("2.csv", change, **options)
            self.cbsim("merge", "1.csv", "resaved.csv", "--out", "all.csv")
            self.assertEqual(self.read("all.csv"), whole)

    def test_merge_refuses_what_a_spreadsheet_has_lost(self):
        self.sweep("1.csv", "--shard", "1/2")
        self.sweep("2.csv", "--shard", "2/2")
        for change, cause in ((lambda cell: f"{int(cell):.2E}" if cell.isdigit() and len(cell) > 6 else cell,
                               r"resaved.csv:2: max_response_ns is .*rounded"),
                              (lambda cell: "01-May" if cell == "1.5" else cell, "01-May.*changed")):
            self.resave("2.csv", change)
            self.assertRegex(self.cbsim("merge", "1.csv", "resaved.csv", status=2).stderr, cause)

    def test_it_resumes_from_any_byte(self):
        whole = self.sweep("whole.csv")
        for length in (0, 9, whole.index("\n") + 1, len(whole) // 2, len(whole) - 1, len(whole)):
            self.write("rows.csv", whole[:length])
            self.assertEqual(self.sweep("rows.csv"), whole)

    def test_it_resumes_after_a_signal(self):
        study = {**STUDY, "replications": 1500}
        whole = self.sweep("whole.csv", study=study)
        for stop, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
            rows = self.write("rows.csv", "")
            process = self.start("sweep", "study.json", "--out", rows, "--threads", 1)
            while rows.stat().st_size < 1000 and process.poll() is None:
                time.sleep(0.002)
            process.send_signal(stop)
            self.assertIn(process.wait(), (status, 0))
            self.assertEqual(self.sweep("rows.csv", study=study), whole)

    def test_other_files_are_not_overwritten(self):
        whole = self.sweep("rows.csv")
        for content, flags in (("my notes", ()), (whole, ("--cpus", 3)), (whole, ("--shard", "2/2"))):
            self.write("rows.csv", content)
            self.assertIn("--restart", self.sweep("rows.csv", *flags, status=2))
            self.assertEqual(self.read("rows.csv"), content)
        self.assertNotEqual(self.sweep("rows.csv", "--cpus", 3, "--restart"), whole)

    def test_a_failing_point_is_recorded_and_the_rest_run(self):
        study = {"scenario": str(WORKLOADS / "media-player.json"), "task": "video",
                 "axes": {"tasks.video.reservation.runtime": ["41ms", "10ms", "35ms"]}}
        bad, small, large = csv.DictReader(self.sweep("rows.csv", study=study).splitlines())
        self.assertEqual(bad["status"], "error")
        self.assertIn("runtime 41ms", bad["message"])
        self.assertGreater(int(small["misses"]), int(large["misses"]))

    def test_a_chain_has_its_latency_in_the_rows(self):
        example = WORKLOADS / "camera-pipeline.json"
        rows = self.sweep("rows.csv", study={"scenario": str(example), "task": "plan"})
        row, = csv.DictReader(rows.splitlines())
        plan = next(task for task in self.result("run", example)["tasks"] if task["name"] == "plan")
        self.assertEqual(int(row["max_latency_ns"]), plan["max_latency_ns"])

    def test_the_headline_states_the_finding(self):
        self.write("s.json", {"scenario": {"duration": "100ms", "tasks": [
            {"name": "a", "period": "10ms", "exec": "3ms", "reservation": {"runtime": "1ms"}}]},
            "axes": {"tasks.a.reservation.runtime": ["2ms", "4ms", "1ms", "3ms"]}})
        self.assertRegex(self.cbsim("sweep", "s.json").stdout,
                         "^The tasks miss no deadline from .*runtime 3ms")

    def test_a_long_finding_follows_the_table_and_the_last_line_is_a_command_that_works(self):
        name = "a_task_with_a_name_that_is_rather_long"
        self.write("s.json", {"scenario": {"duration": "100ms", "tasks": [
            {"name": name, "period": "10ms", "exec": "3ms", "reservation": {"runtime": "1ms"}}]},
            "axes": {f"tasks.{name}.reservation.runtime": ["1ms", "2ms", "3ms", "4ms"], "cpus": [1, 2, 3]}})
        for flags, again in (([], "sweep s.json"), (["--out", "rows.csv"], "merge rows.csv")):
            report = self.cbsim("sweep", "s.json", *flags).stdout
            lines = report.splitlines()
            self.assertEqual(lines[0], "The tasks miss no deadline at 6 of 12 points.")
            self.assertRegex(report, r"(?s)no miss %.*The tasks miss no deadline from")
            self.assertEqual(lines[-1], f"Next: cbsim {again} --report curves.html")
            self.assertIn("Next: xdg-open curves.html", self.cbsim(*lines[-1].split()[2:]).stdout)

    def test_a_share_below_95_percent_is_not_rounded_up_to_it(self):
        study = json.loads((WORKLOADS / "sweeps/global-vs-partitioned.json").read_text())
        self.write("s.json", {**study, "axes": {"mode": ["partitioned"], "utilization": [3.8]},
                              "do": "analyze"})
        self.assertRegex(self.cbsim("sweep", "s.json").stdout, r"partitioned +3\.8 +400 +21 +94\.[78]\d* ±")

    def test_a_mistake_in_the_study_stops_it_before_any_row(self):
        for axes, cause in (({"mod": ["global"]}, '"mode"'), ({"cpus": [0]}, "axes.cpus"),
                            ({"tasks.nobody.exec": ["1ms"]}, "names no task")):
            self.assertIn(cause, self.sweep("rows.csv", study={**STUDY, "axes": axes}, status=2))
            self.assertNotIn("rows.csv", self.files())


if __name__ == "__main__":
    main()
