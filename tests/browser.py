"""Drives the viewer's page in a headless browser, with a real pointer and real keys."""

import os
import shutil

from helpers import wait_for
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
FIREFOX, GECKODRIVER = shutil.which("firefox-esr") or shutil.which("firefox"), shutil.which("geckodriver")
LAPTOP = 1366, 650  # what a small laptop's browser leaves for a page
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
FLAGS += " disable-sync disable-dev-shm-usage no-proxy-server"
HUB = "hub.test"  # another name for loopback, which only the browser knows
MODEL = """const roots = window.Bokeh?.documents?.[0]?.roots() ?? [];
const model = roots.flatMap(root => [...root.references()]).find(model => model.name === arguments[0]);"""
VIEW = MODEL + "const view = model && Bokeh.index.find_one(model);"


def _chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in FLAGS.split() + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_argument(f"--host-resolver-rules=MAP {HUB} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(DRIVER))


def _firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = FIREFOX
    options.add_argument("--headless")
    options.set_preference("network.dns.forceResolve", "127.0.0.1")  # so that it calls no one
    options.set_preference("network.proxy.type", 0)
    return webdriver.Firefox(options, webdriver.FirefoxService(GECKODRIVER))


class Browser:
    def __init__(self, is_firefox=False):
        self.driver, self._has_log = _firefox() if is_firefox else _chromium(), not is_firefox
        self.resize(*LAPTOP)

    def resize(self, width, height):
        """Give the page itself this size."""
        self.driver.set_window_size(width, height)
        inner = self.driver.execute_script("return [innerWidth, innerHeight]")
        self.driver.set_window_size(2 * width - inner[0], 2 * height - inner[1])

    def open(self, url):
        self.driver.get("about:blank")
        self.faults()  # those of the last page, which has lost its server
        self.driver.get(url)
        self.settle()

    def reload(self):
        self.driver.refresh()
        self.settle()

    def settle(self):
        """Wait until the map is the one that the controls ask for, and has stopped changing its size."""
        script = VIEW + "return view?.has_finished() && [view.frame.bbox.width, view.frame.bbox.height, model.id]"
        seen = [None]

        def is_steady():
            seen.append(self.driver.execute_script(script, "map"))
            return seen[-1] and seen[-1] == seen[-2] and "Reading" not in self.get("readout")

        self.wait(is_steady)

    def wait(self, condition):
        return wait_for(condition, 40, pause=0.05)

    def get(self, name, expression="model.text"):
        return self.driver.execute_script(f"{MODEL} return model && {expression}", name)

    def column(self, name, column):
        return self.get(name, f"Array.from(model.data.{column})")

    def text(self, name):
        """Return the words that a user sees in a box."""
        script = VIEW + "return view?.el.checkVisibility() ? view.shadow_el.querySelector('div').innerText : ''"
        return self.driver.execute_script(script, name)

    def is_shown(self, name):
        return self.driver.execute_script(VIEW + "return view?.el.checkVisibility() ?? false", name)

    def says(self, name, words):
        try:
            return self.wait(lambda: words in (text := self.text(name)) and text)
        except AssertionError:
            raise AssertionError(f"{name} says {self.text(name)!r}, and not {words!r}") from None

    def error(self, name):
        """Wait for an error in a notice, and return it."""
        script = VIEW + "return view?.el.checkVisibility() && view.shadow_el.querySelector('[role=alert]')?.innerText"
        return self.wait(lambda: self.driver.execute_script(script, name))

    def element(self, name, selector):
        script = VIEW + "return view?.shadow_el.querySelector(arguments[1])"
        return self.wait(lambda: self.driver.execute_script(script, name, selector))

    def bounds(self, name):
        return self.driver.execute_script(VIEW + "return view.el.getBoundingClientRect().toJSON()", name)

    def choose(self, name, option):
        Select(self.element(name, "select")).select_by_visible_text(option)

    def press(self, name, label=None):
        """Press a button, or the one with this label in a group."""
        place = "" if label is None else f":nth-child({self.get(name, 'model.labels').index(label) + 1})"
        button = self.element(name, f".bk-btn{place}")
        self.wait(lambda: button.is_displayed() and button.is_enabled())
        button.click()

    def slide(self, name, steps):
        keys = (Keys.ARROW_RIGHT if steps > 0 else Keys.ARROW_LEFT) * abs(steps)
        self.element(f"slider_{name}", ".noUi-handle").send_keys(keys)

    def type(self, name, words, then=Keys.TAB):
        field = self.element(name, "input, textarea")
        self.wait(field.is_displayed)
        keys = ActionChains(self.driver).click(field).key_down(Keys.CONTROL).send_keys("a").key_up(Keys.CONTROL)
        keys.send_keys(Keys.BACKSPACE, str(words), then).perform()

    def on_screen(self, x, y, plot="map"):
        script = """const box = view.canvas_view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame;
        return [box.left + x_scale.compute(arguments[1]), box.top + y_scale.compute(arguments[2])]"""
        return [round(value) for value in self.driver.execute_script(VIEW + script, plot, x, y)]

    def point(self, *places, press=False, plot="map"):
        """Move through some places of a plot, with the button down if asked: a click, or a drag."""
        action = ActionBuilder(self.driver, duration=60)
        first, *rest = (self.on_screen(*place, plot) for place in places)
        pointer = action.pointer_action.move_to_location(*first)
        if press:
            pointer.pointer_down()
        for place in rest:
            pointer.move_to_location(*place)
        if press:
            pointer.pointer_up()
        action.perform()

    def draw_box(self, first, last):
        self.press("boxing")
        self.wait(lambda: self.get("map", "model.toolbar.active_drag.type") == "BoxSelectTool")
        self.point(first, [(a + b) / 2 for a, b in zip(first, last, strict=True)], last, press=True)

    def zoom(self, x, y, times):
        for _ in range(times):
            origin = ScrollOrigin.from_viewport(*self.on_screen(x, y))
            ActionChains(self.driver, duration=30).scroll_from_origin(origin, 0, -240).perform()

    def window(self, plot="map"):
        return self.get(plot, "[model.x_range.start, model.x_range.end, model.y_range.start, model.y_range.end]")

    def faults(self):
        return [entry["message"] for entry in self.driver.get_log("browser")] if self._has_log else []
