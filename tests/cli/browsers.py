"""Starts headless Chromium or Firefox, with no way to the network, and works a page as a user does."""
import itertools
import os
import shutil
from pathlib import Path

from harness import CBSIM

try:
    from selenium import webdriver
    from selenium.common.exceptions import JavascriptException
    from selenium.webdriver.support.wait import WebDriverWait
except ImportError:
    webdriver = None

WINDOW = (1100, 800)
AXIS_HEIGHT = 24


def chromium():
    """None if it is not installed."""
    driver = shutil.which("chromedriver")
    if not webdriver or not driver:
        return None
    options = webdriver.ChromeOptions()
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-smooth-scrolling",
                 "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=webdriver.chrome.service.Service(driver), options=options)


def firefox():
    """None if it is not installed. ./dev puts its driver in the build folder."""
    driver = shutil.which("geckodriver") or shutil.which(Path(CBSIM).parent / "geckodriver/bin/geckodriver")
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not webdriver or not driver or not program:
        return None
    options = webdriver.FirefoxOptions()
    options.binary_location = program
    options.add_argument("--headless")
    options.set_preference("network.dns.disabled", True)
    # Animations and spare processes would only cost time.
    options.set_preference("ui.prefersReducedMotion", 1)
    for feature in ("general.smoothScroll", "dom.ipc.processPrelaunch.enabled", "fission.autostart"):
        options.set_preference(feature, False)
    service = webdriver.firefox.service.Service(str(driver), log_path=os.devnull)
    return webdriver.Firefox(service=service, options=options)


class User:
    """Input goes through the browser, as a person's does. Scripts only look, and find where to click."""

    def __init__(self, browser):
        self.browser = browser
        self.visits = itertools.count()
        browser.set_window_size(*WINDOW)

    def script(self, text, *arguments):
        return self.browser.execute_script(text, *arguments)

    def load(self, navigate):
        """A driver may take the old page's change of its address for the end of the navigation. A blank
        document on the way is not the new page either, so this waits for one that has content."""
        self.browser.switch_to.default_content()
        self.script("window.isOld = true")
        navigate()
        self.wait_until(lambda: self.script("""
            return !window.isOld && location.protocol === "file:" && document.readyState === "complete"
                && document.body.childElementCount > 0"""))
        if self.script("return window.length"):
            self.browser.switch_to.frame(0)
        assert self.script("return Boolean(window.page)"), "the page's script failed as it loaded"
        self.script("window.errors = []; addEventListener('error', (event) => errors.push(event.message))")

    def errors(self):
        return self.script("return window.errors ?? []")

    def open(self, path, size=None, fragment=""):
        """A window cannot be as narrow as a phone, so with a `size` the page is opened in a frame."""
        if size:
            frame = f'<iframe src="{path.name}" width={size[0]} height={size[1]} frameborder=0></iframe>'
            path = path.with_name("frame.html")
            path.write_text(f'<body style="margin: 0">{frame}')
        # With a new query each time, the browser loads the page afresh and has no history of it.
        self.load(lambda: self.browser.get(f"{path.as_uri()}?{next(self.visits)}{fragment}"))

    def reload(self):
        self.load(self.browser.refresh)

    def wait_until(self, condition, message=""):
        """A script fails if its page is unloaded under it, and is then tried again."""
        WebDriverWait(self.browser, 120, 0.05, [JavascriptException]).until(lambda _: condition(), message)

    def element(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.element(selector).text

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])].map((one) => one.innerText)",
                           selector)

    def box(self, selector):
        """In the window's coordinates."""
        return self.script("return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()",
                           selector)

    def click(self, selector):
        self.element(selector).click()

    def press(self, *keys):
        webdriver.ActionChains(self.browser).send_keys(*keys).perform()

    def point(self, x, y, clicks=0):
        actions = webdriver.ActionChains(self.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y))
        for _ in range(clicks):
            actions.w3c_actions.pointer_action.click()
        actions.perform()

    def place_in_row(self, task, time=None, depth=None):
        """A point `depth` below the top of a task's row, or on its bars; with no time, on its name."""
        return self.script("""
            const [name, time, depth, axis] = arguments;
            const { rows, painter } = page.timeline;
            const row = rows.find((one) => one.kind === "task" && one.task.name === name);
            const scroller = document.getElementById("scroller");
            const frame = scroller.getBoundingClientRect();
            scrollBy(0, Math.min(frame.top, 0) + Math.max(frame.bottom - innerHeight, 0));
            const { left, top } = document.getElementById("plot").getBoundingClientRect();
            const base = top + axis + row.bottom - (row.isPinned ? 0 : scroller.scrollTop);
            return [left + (time === null ? 30 : painter.x(time)),
                    depth === null ? base - 2 : base - row.height + depth];
            """, task, time, depth, AXIS_HEIGHT)

    def colour_at(self, x, y):
        """The plot's pixel at a point of the window, over the background, as red, green and blue."""
        return self.script("""
            const plot = document.getElementById("plot");
            const { left, top } = plot.getBoundingClientRect();
            const pen = document.createElement("canvas").getContext("2d");
            pen.fillStyle = getComputedStyle(document.body).backgroundColor;
            pen.fillRect(0, 0, 1, 1);
            pen.drawImage(plot, Math.round(left - arguments[0]), Math.round(top - arguments[1]));
            return [...pen.getImageData(0, 0, 1, 1).data].slice(0, 3);""", x, y)
