"""The report page, worked by pointer and keyboard in headless Chromium and Firefox."""
import functools
import gzip
import json
import re
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

import browsers
from harness import CBSIM, DHALL, ROOT, WORKLOADS, ProgramTest, main
from page_test import HOSTILE, LONG_NAMED, LONG_NAMES, NAMES, ROBOT

if browsers.webdriver:
    Keys = browsers.webdriver.Keys

CAMERA = WORKLOADS / "camera-pipeline.json"
INVERSION = WORKLOADS / "priority-inversion.json"
TRACES = ROOT / "tests/formats/kernel"
MS = 1_000_000
# Job N is due at 10 * (N + 1) ms and ends at 25 * (N + 1) ms, so jobs 4 to 9 miss and never finish.
BACKLOG = {"duration": "105ms",
           "tasks": [{"name": "slow", "policy": "edf", "period": "10ms", "exec": "25ms"}]}


def setUpModule():
    global FOLDER
    scratch = tempfile.TemporaryDirectory()
    unittest.addModuleCleanup(scratch.cleanup)
    FOLDER = Path(scratch.name)
    for name, scenario in (("hostile", HOSTILE), ("long", LONG_NAMED), ("backlog", BACKLOG)):
        (FOLDER / f"{name}.json").write_text(json.dumps(scenario))
    output_of(*"generate --tasks 500 --cpus 32 --utilization 24 --min-exec 50% --max-exec 120% --seed 1 "
               "--out large.json".split())


@functools.cache
def output_of(*arguments):
    """Each command runs once, for both browsers."""
    done = subprocess.run([CBSIM, *map(str, arguments)], cwd=FOLDER, encoding="utf-8", capture_output=True,
                          timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def result_of(*arguments):
    return json.loads(output_of(*arguments, "--json"))


@functools.cache
def page_of(*arguments):
    path = Path(tempfile.mkdtemp(dir=FOLDER)) / "page.html"
    output_of(*arguments, "--report", path)
    return path


def page_from(hint):
    """Runs a command that a page gives."""
    words = shlex.split(hint)
    output_of(*words[1:])
    return FOLDER / words[words.index("--report") + 1]


def contrast(*colours):
    """As WCAG 2 defines it, which asks for 3 between a graphic and its background."""
    def luminance(colour):
        linear = [part / 3294.6 if part <= 10 else ((part / 255 + 0.055) / 1.055) ** 2.4 for part in colour]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]
    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)


class InBrowser:
    """The tests for both browsers."""
    user = None

    def setUp(self):
        if not type(self).user:
            browser = type(self).start_browser()
            if not browser:
                self.lack("this browser, its driver or Selenium is not installed; `CI=true ./dev test` "
                          "installs them")
            self.addClassCleanup(browser.quit)
            type(self).user = browsers.User(browser)

    def tearDown(self):
        self.assertEqual(self.user.errors(), [])

    def open(self, *command, size=None):
        self.assertEqual(self.user.errors(), [])
        self.user.open(page_of(*command), size)
        return self.user

    def names(self):
        return self.user.texts(".results tbody tr:not([hidden]) td:first-child")

    def job(self):
        """The task and the number of the job in the panel."""
        task, number = re.match(r"(.*?), job (\d+),", self.user.texts("#job .lead")[0]).groups()
        return task, int(number)

    def search(self, text):
        self.user.element("#search").clear()
        self.user.element("#search").send_keys(text)

    def wait_for_the_answer_to_be_on_screen(self):
        def is_on_screen():
            height = self.user.script("return innerHeight")
            return self.user.box("#scroller")["top"] >= -1 and self.user.box("#job")["bottom"] <= height + 1
        self.user.wait_until(is_on_screen, "the plot and the panel are not both on the screen")

    def click_job(self, *place):
        self.user.point(*self.user.place_in_row(*place), clicks=1)
        self.wait_for_the_answer_to_be_on_screen()
        return self.job()

    def test_zoom_jump_hover_and_theme(self):
        user = self.open("run", DHALL)
        ranges = []
        for button in ("zoom-all", "zoom-in", "next-miss", "next-miss"):
            user.click(f"#{button}")
            ranges.append(user.text("#range"))
        self.assertEqual(len(set(ranges)), 4, ranges)
        self.assertRegex(user.text("#status"), r"Miss \d+ of \d+: heavy")
        user.point(*user.place_in_row("heavy", user.script("return page.timeline.focus.job.deadline")))
        self.assertRegex(user.text("#tip"), r"(?s)^heavy.*job \d+")
        light = user.element("body").value_of_css_property("color")
        user.click("#theme")
        self.assertNotEqual(user.element("body").value_of_css_property("color"), light)

    def test_it_opens_on_the_worst_miss_and_says_what_explain_says(self):
        for example in (ROBOT, INVERSION, WORKLOADS / "rt-throttling.json"):
            user = self.open("run", example)
            job = result_of("explain", example)
            self.assertEqual(self.job(), (job["task"], job["job"]))
            self.assertIn(job["explanation"], user.text("#job"))

    def test_clicks_choose_a_job_and_pin_a_row(self):
        user = self.open("run", INVERSION, "--window", "10ms")
        self.assertFalse(user.element("#job").is_displayed())
        self.assertEqual(self.click_job("logger", 4 * MS), ("logger", 0))
        self.assertRegex(user.text("#parts"), r"waiting behind planner\s6 ms")
        user.point(*user.place_in_row("planner"), clicks=1)
        self.assertRegex(user.text(".pinned"), "^planner")
        self.assertEqual(user.script("return page.timeline.rows[0].task.name"), "planner")
        self.assertEqual(self.click_job("planner", 4 * MS), ("planner", 0))

    def test_the_keys_go_to_the_misses_of_the_task_that_is_pinned_or_found(self):
        user = self.open("run", "large.json")
        self.search("t144")
        user.click("tbody tr:not([hidden]) button")
        seen = []
        for key in "nnp":
            user.press(key)
            seen.append(self.job())
        self.assertEqual({task for task, _ in seen}, {"t144"})
        self.assertTrue(seen[0] == seen[2] != seen[1], seen)
        self.wait_for_the_answer_to_be_on_screen()
        self.search(Keys.SPACE + Keys.ENTER + "n")
        self.assertRegex(user.text("#status"), r"^Miss \d+ of \d+ in t144\.$")
        self.search("t145" + Keys.ENTER + "w")
        self.assertIn("in the 2 tasks shown", user.text("#status"))

    def test_each_task_keeps_its_worst_miss_and_a_command_shows_the_rest(self):
        user = self.open("run", "large.json")
        tasks = {task["name"]: task for task in result_of("run", "large.json")["tasks"] if task["misses"]}
        worst = user.script("""return Object.fromEntries(page.timeline.runs[0].tasks.flatMap((task) => {
            const [job] = [...task.misses].sort((a, b) => b.at - b.deadline - (a.at - a.deadline));
            const cause = job?.run.texts[task.stories.get(job.number)?.[0]] ?? null;
            return job ? [[task.name, [job.at - job.deadline, cause]]] : [];
        }))""")
        self.assertEqual(worst.keys(), tasks.keys())
        for name, (lateness, cause) in worst.items():
            self.assertGreaterEqual(lateness, tasks[name]["max_tardiness_ns"], name)
            self.assertTrue(cause, name)

        self.search("t144" + Keys.ENTER + "w")
        explained = result_of("explain", "large.json", "--task", "t144")
        self.assertEqual(self.job(), ("t144", explained["job"]))
        self.assertIn(explained["explanation"], user.text("#job"))
        misses = tasks["t144"]["misses"]
        self.assertRegex(user.text("#left-out"), rf"has \d of the {misses} misses in t144")
        user.open(page_from(user.text("#left-out code")))
        self.assertRegex(user.text("#status"), rf"^Miss \d+ of {misses} in t144")
        self.assertEqual(user.text("#left-out"), "")

    def test_a_kernels_trace_shows_who_woke_whom(self):
        trace = gzip.decompress((TRACES / "ftrace.txt.gz").read_bytes()).decode()
        times = len(re.findall(r"sensor-160 .* sched_waking: comm=filter", trace))
        user = self.open("export", TRACES / "ftrace.txt.gz")
        self.assertIn(f"filter-161\tsensor-160\t{times}", user.texts("tbody tr"))
        self.assertIn("wakes the task", user.text("#legend"))
        at = user.script("return page.timeline.runs[0].wakeUps"
                         ".find((one) => one.task.name === 'filter-161').at")
        self.click_job("filter-161", at)
        self.assertIn("woken by sensor-160", user.text("#job"))

    def test_a_trace_that_hides_interrupts_blames_no_thread_for_their_wake_ups(self):
        user = self.open("export", TRACES / "trace-cmd.txt.gz")
        self.assertIn("cannot show who woke whom", user.text("body"))
        self.assertNotIn("wakes the task", user.text("#legend"))

    def test_a_chained_job_has_its_latency_by_stage_and_leads_to_the_longest(self):
        def check(explained):
            self.assertEqual(self.job(), ("plan", explained["stages"][-1]["job"]))
            self.assertIn(f"latency is {explained['latency_ns'] / MS:.10g} ms", user.text("#stages"))
            self.assertEqual([row.split("\t")[:2] for row in user.texts("#stages tbody tr")],
                             [[f"{stage['task']}, job {stage['job']}", f"{stage['response_ns'] / MS:.4g} ms"]
                              for stage in explained["stages"]])

        longest = result_of("explain", CAMERA, "--task", "plan")["chain"]
        other = result_of("explain", CAMERA, "--task", "plan", "--job", 2)["chain"]
        user = self.open("run", CAMERA)
        check(longest)
        user.press("0")
        self.click_job("plan", other["origin_ns"] + other["latency_ns"] - 2 * MS)
        check(other)
        user.click("#stages p button")
        check(longest)
        user.click("#stages tbody button")
        self.assertEqual(self.job(), ("camera", longest["stages"][0]["job"]))
        user.press("l")
        check(longest)

    def test_the_whole_page_works_by_keyboard(self):
        user = self.open("run", ROBOT)

        def tab_to(selector):
            for _ in range(30):
                user.press(Keys.TAB)
                if user.script("return document.activeElement.matches(arguments[0])", selector):
                    return
            self.fail(f"Tab does not reach {selector}")

        tab_to("th:first-child button")
        user.press(Keys.SPACE)
        self.assertEqual(self.names()[:3], ["camera", "control", "detect"])
        tab_to("tbody button")
        user.press(Keys.DOWN, Keys.ENTER, Keys.TAB)
        self.assertEqual(user.texts(".pinned td:first-child"), ["control"])
        self.assertEqual(user.script("return document.activeElement.id"), "zoom-in")
        tab_to("#scroller")
        task, number = self.job()
        user.press(",")
        self.assertEqual(self.job(), (task, number - 1))
        user.press(Keys.DOWN, Keys.ENTER)
        self.assertNotEqual(self.job()[0], task)
        self.assertIn(self.job()[0], user.texts(".pinned td:first-child"))
        before = user.text("#range")
        user.press(Keys.LEFT)
        self.assertNotEqual(user.text("#range"), before)
        tab_to(".chart")
        user.press(Keys.RIGHT)
        self.assertIn("share of jobs", user.text("#tip"))
        user.press("/", "n")
        self.assertEqual(user.element("#search").get_property("value"), "n")

    def test_a_narrow_window_has_room_for_the_panel_and_the_legend(self):
        for width in (600, 360):
            user = self.open("run", INVERSION, size=(width, 640))
            self.assertLessEqual(user.script("return document.documentElement.scrollWidth"), width)
            self.assertGreater(user.box("#job .words")["width"], 0.75 * width)
            self.assertGreater(user.box("#legend li:last-child")["top"], user.box("#legend li")["top"])
            self.assertLessEqual(user.box("#legend li:last-child")["right"], width)
            self.assertGreater(user.box("#job")["bottom"], 640)
            self.assertEqual(self.click_job("planner", 4 * MS), ("planner", 0))

    def test_in_a_backlog_each_miss_has_a_cross_that_opens_it(self):
        user = self.open("run", "backlog.json", "--window", "105ms")
        for number in (1, 3, 4, 9):
            place = ("slow", 10 * (number + 1) * MS, 6)
            x, y = user.place_in_row(*place)
            red, _, blue = user.colour_at(x - 2, y - 2.5)
            self.assertGreater(red - blue, 60, f"job {number} has no cross")
            self.assertEqual(self.click_job(*place), ("slow", number))
        self.assertIn("still queued", user.text("#job"))
        self.assertIn("Miss 10 of 10", user.text("#status"))

    def test_a_sweeps_charts_give_their_values(self):
        command = ("sweep", WORKLOADS / "sweeps/video-runtime.json", "--duration", "2s")
        user = self.open(*command)
        points = result_of(*command)["points"]
        chart = user.box(".chart svg")
        for point, x in ((points[0], chart["left"] + 5), (points[-1], chart["right"] - 5)):
            user.point(x, chart["top"] + 100)
            runtime, share = point["values"][0].removesuffix("ms"), 100 * point["no_miss"]["mean"]
            self.assertRegex(user.text("#tip"), rf"runtime \(ms\): {runtime}\n% of sets: {share:g} \(95%")
        user.point(1, 1)
        self.assertFalse(user.element("#tip").is_displayed())

    def test_a_reload_and_a_link_keep_the_view(self):
        user = self.open("run", ROBOT)
        self.assertEqual(self.names()[:3], ["detect", "slam", "control"])
        user.click("thead tr:last-child th:nth-child(6)")
        self.assertEqual(self.names(), "slam planner detect camera logger control imu (all)".split())
        user.click("tbody td")
        self.search("c")
        self.assertEqual(self.names(), "slam detect camera control (all)".split())
        for control in ("#show-cpus", "#theme", "#zoom-all", "#next-miss"):
            user.click(control)

        def view():
            return [user.texts("#range, #job"), self.names(), user.box("#sheet")["height"],
                    user.element("#show-cpus").is_selected(),
                    user.element("body").value_of_css_property("color")]

        user.script("scrollTo(0, 150)")
        user.wait_until(lambda: user.script("return history.state?.scrolled.at(-1)[1]") == 150)
        before = view()
        user.reload()
        self.assertEqual((view(), user.script("return scrollY")), (before, 150))
        user.open(page_of("run", ROBOT), fragment=user.script("return location.hash"))
        self.assertEqual(view(), before)

    def test_a_reload_keeps_the_place_among_many_rows(self):
        output_of(*"generate --tasks 60 --utilization 3 --duration 100ms --out many.json".split())
        user = self.open("run", "many.json")
        places = "[...document.querySelectorAll('.table, #scroller')]"
        user.script(f"for (const one of {places}) one.scrollTop = 333")
        user.wait_until(lambda: user.script("return history.state?.scrolled[1][1]") == 333)
        user.reload()
        self.assertEqual(user.script(f"return {places}.map((one) => one.scrollTop)"), [333, 333])

    def test_long_names_stay_apart(self):
        for size in (None, (360, 640)):
            user = self.open("run", "long.json", size=size)
            labels = user.script("return page.timeline.rows.filter((row) => row.kind === 'task')"
                                 ".map((row) => row.label)")
            self.assertEqual(len(set(labels)), len(LONG_NAMES), labels)
            self.assertTrue(all(len(label) <= (16 if size else 32) for label in labels), labels)
            self.assertEqual(user.script("return [...document.querySelectorAll('td')]"
                                         ".filter((cell) => cell.scrollWidth > cell.clientWidth + 1)"), [])

    def test_a_search_says_what_it_found(self):
        user = self.open("run", ROBOT)
        for search, answer in (("lidar", "No task's name contains \"lidar\"."), ("c", "Found 3 of 7 tasks."),
                               ("imu, gps", "No task's name contains \"gps\".")):
            self.search(search)
            self.assertEqual(user.text("#found"), answer)

    def test_waiting_bars_stand_out_in_the_dark(self):
        user = self.user
        user.open(page_of("run", "long.json", "--window", "10ms"), fragment="#theme=dark")
        waits = user.script("""return page.timeline.runs[0].tasks.flatMap((task) => task.spans
            .filter((span) => span.state === "waiting" && span.to < 1e7).slice(0, 1)
            .map((span) => [task.name, span.from + 0.37 * (span.to - span.from)]))""")
        self.assertGreaterEqual(len(waits), 3)
        for place in waits:
            x, y = user.place_in_row(*place)
            self.assertGreater(contrast(user.colour_at(x, y), user.colour_at(x, y - 12)), 3, place)

    def test_every_command_writes_a_page(self):
        player = WORKLOADS / "media-player.json"
        for command, picture in ((["compare", DHALL], "#plot"), (["analyze", player], "svg"),
                                 (["size", player, "--task", "video", "--miss", "5%"], "svg")):
            user = self.open(*command)
            self.assertTrue(user.text("h1"))
            self.assertTrue(user.element(picture).is_displayed())

    def test_names_stay_text(self):
        user = self.open("run", "hostile.json")
        self.assertIn(NAMES[2], user.text("table"))
        self.assertTrue(user.element("#plot").is_displayed())
        self.search(NAMES[0] + Keys.ENTER + Keys.DOWN)
        self.assertEqual(self.job()[0], NAMES[0])
        self.assertEqual(user.texts("img"), [])


class Chromium(InBrowser, ProgramTest):
    start_browser = browsers.chromium

    def tearDown(self):
        super().tearDown()
        self.assertEqual(self.user.browser.get_log("browser"), [])

    def test_a_million_jobs_give_a_small_page_that_says_what_is_left_out(self):
        command = ("run", WORKLOADS / "media-player.json", "--duration", "6100s")
        self.assertIn("The rest is shaded", self.open(*command).text("#timeline"))
        self.assertLess(page_of(*command).stat().st_size, 10_000_000)

    def test_a_long_run_keeps_every_stage_of_its_longest_latency(self):
        run = (CAMERA, "--duration", "300s")
        user = self.open("run", *run)
        stages = result_of("explain", *run, "--task", "plan")["chain"]["stages"]
        self.assertIn("The rest is shaded", user.text("#timeline"))
        self.assertEqual(self.job(), ("plan", stages[-1]["job"]))
        self.assertEqual(user.texts("#stages tbody button"),
                         [f"{stage['task']}, job {stage['job']}" for stage in stages[:-1]])


class Firefox(InBrowser, ProgramTest):
    start_browser = browsers.firefox


if __name__ == "__main__":
    main()
