"""The report page in headless Chromium, and users' names in every output."""
import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from harness import CBSIM, DHALL, ROOT, WORKLOADS, ProgramTest, main

try:
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
    from selenium.webdriver.support.wait import WebDriverWait
except ImportError:
    webdriver = None

NAMES = ["</script><img src=x onerror=\"document.title='hit'\">", "=1+1", "a \"b\" 'c' & <d>,e",
         "\x1b[31mred\x07", "日本語", "{{data}}<!--"]
HOSTILE = {"name": NAMES[0], "duration": "50ms",
           "tasks": [{"name": name, "period": "10ms", "exec": "2ms"} for name in NAMES]}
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
            self.assertEqual(bool(re.search("^slam", report, re.MULTILINE)), "slam" in rows)
            job = self.result("explain", ROBOT, "--task", rows[0])
            ticks = [float(label[:-1]) * 1e9 for label in self.labels() if re.fullmatch(r"[\d.]+s", label)]
            self.assertTrue(ticks[0] <= job["deadline_ns"] <= ticks[-1], ticks)
        self.assertIn('did you mean "slam"', self.cbsim("run", ROBOT, "--tasks", "slan", status=2).stderr)

    def test_a_picture_of_many_tasks_stays_short(self):
        self.cbsim("generate", "--tasks", 500, "--utilization", 40, "--duration", "100ms", "--out", "s.json")
        self.cbsim("run", "s.json", "--svg", "o.svg")
        self.assertLess(int(ElementTree.fromstring(self.read("o.svg")).get("height")), 1500)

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


class Page(ProgramTest):
    browser = None

    def open(self, *command):
        if not webdriver or not shutil.which("chromedriver"):
            self.lack("Chromium's driver or Selenium is not installed")
        if not Page.browser:
            options = webdriver.ChromeOptions()
            for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1280,1400",
                         "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"):
                options.add_argument(flag)
            options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
            Page.browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
            self.addClassCleanup(Page.browser.quit)
        self.cbsim(*command, "--report", "page.html")
        self.browser.get((self.folder / "page.html").as_uri())
        self.assertEqual(self.browser.get_log("browser"), [])

    def element(self, selector):
        return self.browser.find_element("css selector", selector)

    def test_zoom_jump_hover_and_theme(self):
        self.open("run", DHALL)
        ranges = []
        for button in ("zoom-all", "zoom-in", "next-miss", "next-miss"):
            self.element(f"#{button}").click()
            ranges.append(self.element("#range").text)
        self.assertEqual(len(set(ranges)), 4, ranges)
        self.assertRegex(self.element("#status").text, r"Miss \d+ of \d+ .*heavy")
        webdriver.ActionChains(self.browser).move_to_element(self.element("#plot")).perform()
        self.assertTrue(self.element("#tip").text)
        light = self.element("body").value_of_css_property("color")
        self.element("#theme").click()
        self.assertNotEqual(self.element("body").value_of_css_property("color"), light)
        self.assertEqual(self.browser.get_log("browser"), [])

    def names(self):
        rows = self.browser.find_elements("css selector", ".results tbody tr:not([hidden])")
        return [row.text.split()[0] for row in rows]

    def click_plot(self, x, y):
        plot = self.element("#plot").rect
        actions = webdriver.ActionChains(self.browser)
        actions.w3c_actions.pointer_action.move_to_location(int(plot["x"] + x), int(plot["y"] + y)).click()
        actions.perform()

    def test_it_opens_on_the_worst_miss_and_says_what_explain_says(self):
        for example in (ROBOT, WORKLOADS / "priority-inversion.json", WORKLOADS / "rt-throttling.json"):
            self.open("run", example)
            job = self.result("explain", example)
            self.assertIn(f"{job['task']}, job {job['job']},", self.element("#job").text)
            self.assertIn(job["explanation"], self.element("#job").text)

    def test_clicks_choose_a_job_and_pin_a_row(self):
        self.open("run", WORKLOADS / "priority-inversion.json", "--window", "10ms")
        self.assertFalse(self.element("#job").is_displayed())
        below_axis_and_cpu = 24 + 19
        self.click_plot(600, below_axis_and_cpu + 2 * 32 + 20)
        self.assertRegex(self.element("#job").text, r"(?s)^logger, job 0.*waiting behind planner 6 ms")
        self.click_plot(100, below_axis_and_cpu + 32 + 20)
        self.assertRegex(self.element(".pinned").text, "^planner")
        self.click_plot(600, 24 + 20)
        self.assertRegex(self.element("#job").text, "^planner, job 0")

    def test_tables_sort_and_filter_and_the_address_keeps_the_view(self):
        self.open("run", ROBOT)
        self.assertEqual(self.names()[:3], ["detect", "slam", "control"])
        self.element("thead tr:last-child th:nth-child(6)").click()
        self.assertEqual(self.names(), "slam planner detect camera logger control imu (all)".split())
        whole = self.element("#sheet").size["height"]
        self.element("tbody td").click()
        self.element("#search").send_keys("c")
        self.element("#previous-miss").click()
        self.assertEqual(self.names(), "slam detect camera control (all)".split())
        self.assertLess(self.element("#sheet").size["height"], whole)

        def view():
            return [self.element(part).text for part in ("#range", "#job")], sorted(self.names())

        before = view()
        self.element("#zoom-all").click()
        self.element("#next-miss").click()
        self.assertNotEqual(view(), before)
        before, job = view(), re.search(r"job (\d+)", self.element("#job").text)[1]
        WebDriverWait(self.browser, 30).until(lambda _: f"-{job}&find=c&pin=slam" in self.browser.current_url)
        address = self.browser.current_url
        self.browser.get("about:blank")
        self.browser.get(address)
        self.assertEqual(view(), before)

    def test_every_command_writes_a_page(self):
        player = WORKLOADS / "media-player.json"
        for command, picture in ((["compare", DHALL], "#plot"), (["analyze", player], "svg"),
                                 (["size", player, "--task", "video", "--miss", "5%"], "svg"),
                                 (["sweep", WORKLOADS / "sweeps/video-runtime.json"], "svg")):
            self.open(*command)
            self.assertTrue(self.element("h1").text)
            self.assertTrue(self.element(picture).is_displayed())

    def test_names_stay_text(self):
        self.open("run", self.write("s.json", HOSTILE))
        self.assertEqual(self.browser.find_elements("css selector", "img"), [])
        self.assertIn(NAMES[2], self.element("table").text)
        self.assertTrue(self.element("#plot").is_displayed())

    def test_a_million_jobs_give_a_small_page_that_says_what_is_left_out(self):
        self.open("run", WORKLOADS / "media-player.json", "--duration", "6100s")
        self.assertLess((self.folder / "page.html").stat().st_size, 10_000_000)
        self.assertIn("The rest is shaded", self.element("#timeline").text)


if __name__ == "__main__":
    main()
