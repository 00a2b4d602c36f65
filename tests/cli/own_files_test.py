"""No command destroys a file that it reads, and none leaves an unfinished one."""
import fcntl
import os
import shutil
import subprocess
import time
from pathlib import Path

from harness import DHALL, ROOT, ProgramTest, main

MEASURED = {"duration": "100ms", "platform": {"cpus": 2}, "tasks": [
    {"name": "a", "period": "10ms", "exec": {"trace": {"file": "times.csv"}}}]}
TIMES = "time_us\n1000\n2000\n1500\n"
EVENT_FILES = ["--jobs", "--trace", "--perfetto", "--ftrace"]
PICTURES = ["--report", "--svg"]
DIGESTS = ["--out", "--summary", *PICTURES]


class Inputs(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("s.json", MEASURED)
        self.write("times.csv", TIMES)
        self.write("later.csv", TIMES)
        self.write("p.ini", "tick = 1ms\n")
        self.write("study.json", {"scenario": "s.json", "axes": {"cpus": [1, 2], "tasks.a.exec": [
            {"trace": {"file": name}} for name in ("times.csv", "later.csv")]}})

    def contents(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def refused(self, *arguments, why="is an input of this command", **options):
        with self.subTest(" ".join(map(str, arguments))):
            before = self.contents()
            self.assertIn(why, self.cbsim(*arguments, status=2, **options).stderr)
            self.assertEqual(self.contents(), before)

    def test_a_scenario_and_all_that_it_reads_are_kept(self):
        for command, flags in {"run": EVENT_FILES + PICTURES, "compare": PICTURES, "analyze": ["--report"],
                               "size": ["--out", "--report"], "convert": ["--out"],
                               "check": ["--junit"]}.items():
            for flag in flags:
                for name in ("s.json", "times.csv", "p.ini"):
                    self.refused(command, "s.json", "--config", "p.ini", flag, name)
        self.refused("generate", "--config", "p.ini", "--out", "p.ini")
        self.refused("compare", "s.json", "--vary", "config=linux-6.1,p.ini", "--svg", "p.ini")

    def test_a_study_and_all_that_it_names_are_kept(self):
        for flag in DIGESTS:
            for name in ("study.json", "s.json", "times.csv", "later.csv", "p.ini"):
                for more in ([], ["--slurm", 2, "--dry-run"]):
                    self.refused("sweep", "study.json", "--config", "p.ini", "--restart", *more, flag, name)

    def test_results_and_traces_are_kept(self):
        self.cbsim("sweep", "study.json", "--out", "rows.csv")
        self.cbsim("check", "--update", "s.json")
        shutil.copy(ROOT / "tests/formats/kernel/ftrace.txt.gz", self.folder)
        for flag in DIGESTS:
            self.refused("merge", "rows.csv", flag, "rows.csv")
        for trace in ("s.trace.jsonl", "ftrace.txt.gz"):
            for flag in EVENT_FILES + PICTURES:
                self.refused("export", trace, flag, trace)
        self.refused("record", "--from", "ftrace.txt.gz", "--thread", "filter", "--out", "ftrace.txt.gz")
        self.refused("record", "--out", "times.csv", "--", "cat", "times.csv")
        self.refused("check", "--update", "s.json", "--junit", "s.trace.jsonl")

    def test_a_file_is_known_under_any_name(self):
        os.symlink("times.csv", self.folder / "soft")
        os.link(self.folder / "times.csv", self.folder / "hard")
        os.symlink(".", self.folder / "here")
        for name in ("soft", "hard", "here/./times.csv", self.folder / "times.csv"):
            self.refused("run", "s.json", "--jobs", name)

    def test_the_files_behind_the_standard_streams_count(self):
        for source, output in (("-", "s.json"), ("/dev/stdin", "s.json"), ("-", "/dev/stdin")):
            with open(self.write("s.json", DHALL.read_text())) as scenario:
                self.refused("run", source, "--jobs", output, stdin=scenario)
        with open(self.folder / "s.json", "a") as scenario:
            self.refused("run", "s.json", "--jobs", "-", stdout=scenario)
        with open(self.folder / "log", "w") as log:
            self.refused("run", "s.json", "--jobs", "log", stdout=log, why="already an output")
            self.cbsim("run", "s.json", "--jobs", "/dev/stdout", stdout=log)
        self.assertTrue(self.read("log").startswith("task,job"))

    def test_two_outputs_cannot_share_a_file(self):
        os.symlink("new", self.folder / "dangling")
        for first, second in (("new", "./new"), ("dangling", "new"), ("-", "/dev/stdout")):
            for call in (["run", "s.json", "--jobs", first, "--svg", second],
                         ["size", "s.json", "--out", first, "--report", second],
                         ["sweep", "study.json", "--out", first, "--summary", second]):
                self.refused(*call, why="already an output")
        self.cbsim("run", "s.json", "--jobs", "/dev/null", "--trace", "/dev/null", "--svg", "dangling")
        self.assertIn("<svg", self.read("new"))

    def test_the_refusal_comes_before_the_work(self):
        self.refused("run", "s.json", "--duration", "1e9s", "--jobs", "times.csv")
        self.refused("size", "s.json", "--task", "absent", "--out", "times.csv")

    def test_update_rewrites_a_golden_trace_and_no_other_input(self):
        self.cbsim("check", "--update", "s.json")
        self.assertIn("1 written", self.cbsim("check", "--update", "s.json", "--cpus", 1).stdout)
        (self.folder / "s.trace.jsonl").unlink()
        os.symlink("times.csv", self.folder / "s.trace.jsonl")
        self.assertIn("is an input", self.cbsim("check", "--update", "s.json", status=2).stdout)
        self.assertEqual(self.read("times.csv"), TIMES)


class Unfinished(ProgramTest):
    def test_a_killed_run_leaves_nothing(self):
        try:
            os.close(os.open(self.folder, os.O_TMPFILE | os.O_WRONLY))
        except OSError:
            self.lack("this file system has no O_TMPFILE")
        self.write("old.csv", "old")
        process = self.start("run", DHALL, "--duration", "1e9s", "--jobs", "old.csv", "--trace", "new.jsonl")
        while "wchar: 0\n" in Path(f"/proc/{process.pid}/io").read_text():
            time.sleep(0.01)
        process.kill()
        self.assertEqual((process.wait(), self.files(), self.read("old.csv")), (-9, ["old.csv"], "old"))

    def test_only_a_dead_runs_part_file_is_removed(self):
        with subprocess.Popen(["true"]) as ended:
            dead = ended.pid
        kept = [f".cbsim-{os.getpid()}-0.part", f".cbsim-{dead}-1.part", ".cbsim-notes.part", "mine.part"]
        for name in (*kept, f".cbsim-{dead}-0.part"):
            self.write(name, "")
        with open(self.folder / kept[1]) as held_elsewhere:
            fcntl.flock(held_elsewhere, fcntl.LOCK_EX)
            self.cbsim("run", DHALL, "--jobs", "jobs.csv")
        self.assertEqual(self.files(), sorted([*kept, "jobs.csv"]))

    def test_a_replaced_file_keeps_its_mode(self):
        self.write("jobs.csv", "old").chmod(0o600)
        self.cbsim("run", DHALL, "--jobs", "jobs.csv")
        self.assertEqual((self.files(), (self.folder / "jobs.csv").stat().st_mode & 0o777),
                         (["jobs.csv"], 0o600))


if __name__ == "__main__":
    main()
