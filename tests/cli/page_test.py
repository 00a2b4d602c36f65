"""Pictures, and users' names in every output. page_browser_test.py has the page itself."""
import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from harness import CBSIM, ROOT, WORKLOADS, ProgramTest, main

NAMES = ["</script><img src=x onerror=\"document.title='hit'\">", "=1+1", "a \"b\" 'c' & <d>,e",
         "\x1b[31mred\x07", "日本語", "{{data}}<!--"]
HOSTILE = {"name": NAMES[0], "duration": "50ms",
           "tasks": [{"name": name, "period": "10ms", "exec": "2ms"} for name in NAMES]}
# They differ only in the middle, or only at the end.
LONG_NAMES = [f"perception_pipeline_front_camera_{side}_rectification_worker_thread_{number}"
              for side in ("left", "right") for number in (1, 2)]
LONG_NAMED = {"duration": "50ms",
              "tasks": [{"name": name, "period": "10ms", "exec": "3ms"} for name in LONG_NAMES]}
ROBOT = ROOT / "tests/cases/advice/robot.json"


class Names(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("s.json", HOSTILE)

    def test_in_the_terminal(self):
        for command in (["run", "--gantt"], ["compare", "--vary", "cpus=1,2"], ["explain"], ["analyze"],
                        ["size"]):
            done = self.call(command[0], "s.json", *command[1:])
            self.assertLess(done.returncode, 2, done.stderr)
            self.assertNotRegex(done.stdout + done.stderr, "[\x1b\x07]")

    def test_in_files(self):
        summary = self.result("run", "s.json", "--svg", "s.svg", "--jobs", "s.csv", "--perfetto", "p.json",
                              "--ftrace", "f.txt")
        self.assertEqual([task["name"] for task in summary["tasks"]], NAMES)
        labels = set(ElementTree.fromstring(self.read("s.svg")).itertext())
        self.assertLessEqual({"=1+1", "日本語", "{{data}}<!--"}, labels)
        cells = {row["task"] for row in csv.DictReader(io.StringIO(self.read("s.csv")))}
        self.assertLessEqual({"'=1+1", NAMES[2], "日本語"}, cells)
        self.assertNotRegex(self.read("f.txt"), "[\x1b\x07]")
        events = json.loads(self.read("p.json"))["traceEvents"]
        self.assertLessEqual(set(NAMES), {event["name"] for event in events if event["ph"] == "X"})
        self.assertIn("C", {event["ph"] for event in events})


class Pictures(ProgramTest):
    def labels(self):
        return [label.text for label in ElementTree.fromstring(self.read("o.svg")).findall("{*}text")]

    def test_a_picture_opens_on_the_worst_miss_of_the_tasks_that_are_chosen(self):
        for flags, rows in (([], ["slam", "detect", "imu"]), (["--tasks", "IM,detect"], ["detect", "imu"])):
            report = self.cbsim("run", ROBOT, "--svg", "o.svg", "--gantt", *flags).stdout
            self.assertEqual([label for label in self.labels() if label in ("slam", "detect", "imu")], rows)
            self.assertEqual(bool(re.search("^ *slam", report, re.MULTILINE)), "slam" in rows)
            job = self.result("explain", ROBOT, "--task", rows[0])
            ticks = [float(label[:-1]) * 1e9 for label in self.labels() if re.fullmatch(r"[\d.]+s", label)]
            self.assertTrue(ticks[0] <= job["deadline_ns"] <= ticks[-1], ticks)
        self.assertIn('did you mean "slam"', self.cbsim("run", ROBOT, "--tasks", "slan", status=2).stderr)

    def test_a_picture_of_many_tasks_stays_short(self):
        self.cbsim("generate", "--tasks", 500, "--utilization", 40, "--duration", "100ms", "--out", "s.json")
        self.cbsim("run", "s.json", "--svg", "o.svg")
        self.assertLess(int(ElementTree.fromstring(self.read("o.svg")).get("height")), 1500)

    def test_long_names_are_cut_so_that_they_differ(self):
        self.cbsim("run", self.write("s.json", LONG_NAMED), "--svg", "o.svg")
        self.assertEqual(len({label for label in self.labels() if label and "…" in label}), len(LONG_NAMES))

    def test_no_miss_is_drawn_at_zero_on_a_logarithmic_axis(self):
        self.cbsim("size", WORKLOADS / "media-player.json", "--task", "audio", "--report", "o.html")
        page = self.read("o.html")
        labels = re.findall(r'<text x="58.0" y="([\d.]+)" text-anchor="end" >([^<]*)', page)
        self.assertEqual(max(labels, key=lambda label: float(label[0]))[1], "0")

    def test_chromes_trace_engine_loads_the_perfetto_export(self):
        modules = Path(CBSIM).parent / "node_modules"
        if not (modules / "@paulirish/trace_engine").exists():
            self.skipTest("run `CI=true ./dev test` to install the trace engine")
        result = self.result("run", WORKLOADS / "priority-inversion.json", "--perfetto", "p.json")
        (self.folder / "node_modules").symlink_to(modules)
        shutil.copy(Path(__file__).with_name("load_trace.mjs"), self.folder)
        loaded = json.loads(subprocess.check_output(["node", "load_trace.mjs", "p.json"], cwd=self.folder))
        for task in result["tasks"]:
            self.assertAlmostEqual(loaded["CPU 0"][task["name"]] * 1000, task["cpu_time_ns"], delta=10)
            self.assertAlmostEqual(loaded[task["name"]]["running"] * 1000, task["cpu_time_ns"], delta=10)


if __name__ == "__main__":
    main()
