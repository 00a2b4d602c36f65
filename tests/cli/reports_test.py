"""The shape of every report: one short sentence, few lines, and a next command that works."""
import fcntl
import html
import json
import os
import pty
import re
import shutil
import struct
import subprocess
import termios
from pathlib import Path

from harness import CBSIM, DHALL, ROOT, WORKLOADS, ProgramTest, main
from interface import command_names, help_of

EXAMPLES = sorted(path for path in WORKLOADS.glob("*.json") if path.name != "scenario.schema.json")
PROFILES = sorted(path.stem for path in (ROOT / "configs").glob("*.ini"))
PLAYER = WORKLOADS / "media-player.json"
ADVISERS = ("size", "analyze", "explain")


def next_of(report):
    last = report.splitlines()[-1]
    return last.removeprefix("Next: ") if last.startswith("Next: ") else None


class Reports(ProgramTest):
    def on_terminal(self, *arguments):
        """The status, the report as 80 columns show it, and the errors."""
        ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 40, 80, 0, 0))
        with open(ours, "rb", buffering=0) as screen:
            done = self.call(*arguments, stdout=theirs)
            os.write(theirs, b"\0")
            shown = b""
            while not shown.endswith(b"\0"):
                shown += screen.read(4096)
            os.close(theirs)
        return done.returncode, shown[:-1].decode().replace("\r", ""), done.stderr

    def paste(self, command, **options):
        path = f"{Path(CBSIM).parent}:{os.environ['PATH']}"
        return subprocess.run(["bash", "-c", command], cwd=self.folder, text=True, capture_output=True,
                              env={**os.environ, "PATH": path}, timeout=300, **options)

    def assert_headline(self, report):
        first = report.splitlines()[0]
        self.assertLessEqual(len(first), 160, first)
        self.assertTrue(first.endswith(".") and ". " not in first, first)

    def test_every_example_fits_on_a_screen_with_every_profile(self):
        self.assertGreater(min(len(EXAMPLES), len(PROFILES)), 5)
        for example in EXAMPLES:
            for flags in ([], *(["--config", profile] for profile in PROFILES)):
                for command in ADVISERS:
                    with self.subTest(f"{command} {example.name} {flags}"):
                        status, report, errors = self.on_terminal(command, example, *flags)
                        if re.search("nothing to size|^cbsim: no partition fits", errors, re.MULTILINE):
                            continue
                        self.assertIn(status, (0, 1) if command == "size" else (0,), errors)
                        self.assertLessEqual(report.count("\n"), 40, report)
                        self.assert_headline(report.split("\n\n")[0].replace("\n", " "))
                        self.assertRegex(next_of(report), "^cbsim ")
                        self.assertEqual([line for line in report.splitlines()[:-1]
                                          if len(line) > 80 and "chrt --" not in line], [])

    def test_every_next_command_works_and_keeps_the_profile(self):
        for example in EXAMPLES:
            for flags in ([], ["--config", "linux-6.12"]):
                reports = [self.call(command, example, *flags).stdout
                           for command in (*ADVISERS, "run", "compare")]
                for report in filter(None, reports):
                    self.assert_headline(report)
                for command in {next_of(report) for report in reports if report}:
                    with self.subTest(command):
                        self.assertIn(" ".join(flags), command)
                        done = self.paste(command)
                        # An example's expectations need not hold under other settings.
                        self.assertIn(done.returncode, (0, 1), done.stderr)
                        self.assert_headline(done.stdout)

    def test_following_size_ends_with_reservations_to_apply(self):
        command = f"cbsim size {PLAYER} --config linux-6.12 --headroom 5%"
        self.write("sized.json", "mine")
        for expected in ("--miss video=1%", "--headroom 5% --out sized-2.json"):
            command = next_of(self.paste(command).stdout)
            self.assertIn(expected, command)
        self.assertEqual(next_of(self.paste(command).stdout), "sudo cbsim apply sized-2.json -- PROGRAM")
        self.assertEqual(self.read("sized.json"), "mine")

    def test_a_remedy_replaces_the_flag_that_it_changes(self):
        typed = DHALL, "--mode", "global", "--config", "linux-6.12"
        for command, opening in (("explain", "No deadline was missed"), ("compare", "No deadline was missed"),
                                 ("size", "These reservations meet")):
            done = self.paste(next_of(self.call(command, *typed).stdout))
            self.assertTrue(done.stdout.startswith(opening), done.stdout)

    def test_compare_leads_to_its_best_variant(self):
        report = self.cbsim("compare", DHALL, "--vary", "config=linux-6.12,linux-hrtick",
                            "--vary", "cpus=1,3,2", "--set", "tick=1ms").stdout
        self.assertRegex(next_of(report), r"dhall.json --config linux-\S+ --cpus 3$")

    def test_a_long_comparison_keeps_its_caveat_in_the_headline(self):
        headline, detail = self.cbsim("compare", PLAYER).stdout.splitlines()[:2]
        self.assertRegex(headline, "^global did best, with a shorter mean .*but not by every measure")
        self.assertIn("though partitioned had fewer migrations", detail)

    def test_odd_names_and_paths_survive_the_shell(self):
        name = "-it's $(touch x) `a`"
        self.write("my $file's.json", {"duration": "1s", "tasks": [
            {"name": name, "period": "10ms", "exec": "3ms", "reservation": {"runtime": "2ms"}}]})
        shutil.copy(ROOT / "configs/linux-hrtick.ini", self.folder / "my board.ini")
        report = self.cbsim("analyze", "my $file's.json", "--config", "my board.ini").stdout
        for opening in ("Job 0 of " + name, "These reservations", "These reservations"):
            report = self.paste(next_of(report)).stdout
            self.assertTrue(report.startswith(opening), report)
        self.assertEqual(self.files(), ["my $file's.json", "my board.ini", "sized.json"])

    def test_piped_input_is_asked_for_again(self):
        report = self.cbsim("run", "-", input=DHALL.read_text()).stdout
        self.assertEqual(next_of(report), "pipe the same input to cbsim explain -")

    def test_a_file_without_a_duration_gets_one_in_the_next_command(self):
        self.write("s.json", {"tasks": [{"period": "10ms", "exec": "3ms"}]})
        self.assertEqual(self.paste(next_of(self.cbsim("analyze", "s.json").stdout)).returncode, 0)

    def test_long_names_many_tasks_and_assumptions_leave_the_headline_short(self):
        rows = "".join(f"{'very-long-name-' * 4}{task},{3 + task % 2},10\n" for task in range(40))
        self.write("t.csv", "name,wcet,period\n" + rows)
        for flags in ([], ["--cpus", 4], ["--cpus", 18, "--config", "linux-6.12"]):
            for command in (*ADVISERS, "run", "compare"):
                with self.subTest(f"{command} {flags}"):
                    report = self.call(command, "t.csv", "--time-unit", "ms", *flags).stdout
                    self.assert_headline(report)
                    if command != "compare":
                        self.assertIn("assum", report.splitlines()[0])
                        self.assertRegex(report, "[Aa]ssuming policy deadline")

    def test_the_headline_tells_proof_from_simulation(self):
        proved = self.cbsim("size", WORKLOADS / "runaway-deadline.json").stdout.splitlines()[0]
        simulated = self.cbsim("size", WORKLOADS / "camera-pipeline.json").stdout.splitlines()[0]
        self.assertEqual(("in simulation" in proved, "in simulation" in simulated), (False, True))
        self.assertIn("no room for a real machine's overheads", simulated)

    def test_a_runtime_above_the_least_is_explained(self):
        typed = "size", PLAYER, "--config", "linux-6.12", "--set", "allowance=0"
        report = self.cbsim(*typed, "--report", "p.html", status=1).stdout
        self.assertRegex(report, r"(?s)audio +1.002ms .* 2us .*up to 2us so that no job leaves")
        self.assertNotIn("least", report)
        for working in (self.cbsim(*typed, "--steps", status=1).stdout, html.unescape(self.read("p.html"))):
            self.assertIn("is 1ms in every 10ms. The chosen runtime, 1.002ms, adds 2us so that", working)
            self.assertIn("least for the target; 2us is added", working)

    def test_what_is_added_accounts_for_the_whole_runtime(self):
        task = {"period": "10ms", "exec": {"uniform": ["1ms", "2ms"]}}
        self.write("s.json", {"duration": "1s", "tasks": [task]})
        for flags in (["--config", "linux-6.12", "--headroom", "1%"],
                      ["--config", "linux-6.12", "--set", "allowance=0", "--catch-up", "none"]):
            task = self.result("size", "s.json", *flags)["tasks"][0]
            self.assertGreater(task["best"]["runtime_ns"], 2_000_000)
            self.assertEqual(task["best"]["runtime_ns"], 2_000_000 + sum(task["added"].values()))

    def test_analyze_keeps_its_warnings_and_puts_its_tests_behind_steps(self):
        brief = self.cbsim("analyze", DHALL).stdout
        self.assertIn("only for an ideal global scheduler", brief)
        self.assertNotIn("GFB", brief)
        self.assertIn("density (GFB)", self.cbsim("analyze", DHALL, "--steps").stdout)
        self.assertIn("Not admitted on CPU 0", self.cbsim("analyze", DHALL, "--cpus", 1).stdout)
        self.assertIn("is not proved here", self.cbsim("analyze", PLAYER, "--config", "linux-6.12").stdout)

    def test_the_other_commands_open_with_a_sentence(self):
        trace = WORKLOADS / "dhall.trace.jsonl"
        for arguments in (["doctor"], ["check", DHALL], ["audit", trace], ["diff", trace, trace],
                          ["diff", trace, WORKLOADS / "hog.trace.jsonl"], ["generate", "--out", "g.json"]):
            self.assert_headline(self.call(*arguments).stdout)

    def test_a_changed_schedule_leads_to_the_update(self):
        scenario = json.loads(DHALL.read_text())
        del scenario["expect"]
        self.cbsim("check", "--update", self.write("a b.json", scenario), "--golden", "g")
        report = self.cbsim("check", "a b.json", "--golden", "g", "--cpus", 3, status=1).stdout
        self.paste(report.splitlines()[-1].split(": ")[1])
        self.cbsim("check", "a b.json", "--golden", "g", "--cpus", 3)

    def test_help_is_grouped_with_the_common_flags_first(self):
        self.assertRegex(help_of(), r"Get guarantees and reservations:\n  analyze .*\n  size ")
        for command in command_names():
            text = help_of(command).split("Examples:")[0]
            titles = re.findall(r"^(\S.*):$", text, re.MULTILINE)
            self.assertEqual(len(titles), len(set(titles)), command)
            if "Common flags" in titles:
                self.assertEqual(titles.index("Common flags"), titles.count("Arguments"), command)
            self.assertLessEqual(max(map(len, text.splitlines())), 100, command)
        self.assertRegex(help_of("size"), r"(?s)Common flags:.*--out .*--config .*Finer control:.*--mem-rate")


if __name__ == "__main__":
    main()
