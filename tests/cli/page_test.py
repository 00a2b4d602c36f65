"""The report page in headless Chromium, and users' names in every output."""
import csv
import io
import json
import shutil
from xml.etree import ElementTree

from harness import DHALL, WORKLOADS, ProgramTest, main

try:
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
except ImportError:
    webdriver = None

NAMES = ["</script><img src=x onerror=\"document.title='hit'\">", "=1+1", "a \"b\" 'c' & <d>,e",
         "\x1b[31mred\x07", "日本語", "{{data}}<!--"]
HOSTILE = {"name": NAMES[0], "duration": "50ms",
           "tasks": [{"name": name, "period": "10ms", "exec": "2ms"} for name in NAMES]}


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
