"""report.html in a headless Chromium that has no network."""

import shutil
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import sync_playwright

from tests.project import unavailable

_MODEL = "name => Bokeh.documents.map((each) => each.get_model_by_name(name)).find(Boolean)"
_ON_SCREEN = f"""([name, x, y]) => {{
  const view = Bokeh.index.get_one(({_MODEL})(name));
  const box = view.el.getBoundingClientRect();
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}}"""


@contextmanager
def chromium():
    path = shutil.which("chromium") or unavailable("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


class Report:
    """An open page. `faults` gathers its errors, its warnings, and whatever else it asks for."""

    def __init__(self, browser, path, width=1280, height=1600, query="", **options):
        self.faults = []
        self.page = browser.new_page(offline=True, viewport={"width": width, "height": height}, **options)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", lambda said: said.type in ("error", "warning") and self.faults.append(said.text))
        own = (path.parent.as_uri(), "data:", "blob:")
        self.page.on("request", lambda asked: asked.url.startswith(own) or self.faults.append(asked.url))
        self.page.goto(path.as_uri() + query)
        if options.get("java_script_enabled", True):
            self.wait_for_explorer()

    def wait_for_explorer(self):
        self.page.wait_for_selector("#explorer:not([aria-busy])")
        self.settle()

    def settle(self):
        """Wait until the plots are painted."""
        self.page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def of_model(self, name, expression):
        """Something of the Bokeh model that has this name."""
        return self.page.evaluate(f"name => {{ const model = ({_MODEL})(name); return {expression}; }}", name)

    def drawn(self, source):
        """The x and the y of one of a plot's sources, such as "curve points"."""
        return [np.array(column, dtype=float) for column in self.of_model(source, "[model.data.x, model.data.y]")]

    def text(self, element):
        return self.page.text_content(f"#{element}")

    def options(self, menu):
        return self.page.locator(f"#{menu} option").all_text_contents()

    def choose(self, menu, option):
        self.page.select_option(f"#{menu}", label=option)

    def label(self, slider):
        return float(self.text(f"value-{slider}").split()[0])

    def press(self, slider, key):
        self.page.press(f"#slider-{slider}", key)

    def walk(self, slider):
        """Move a slider from end to end by keyboard, and yield each label."""
        if self.page.is_enabled(f"#slider-{slider}"):
            self.press(slider, "Home")
        yield self.label(slider)
        for _ in range(int(self.page.get_attribute(f"#slider-{slider}", "max"))):
            self.press(slider, "ArrowRight")
            yield self.label(slider)

    def on_screen(self, plot, x, y):
        self.page.locator(f"#{plot}").scroll_into_view_if_needed()
        self.settle()
        return self.page.evaluate(_ON_SCREEN, [plot, float(x), float(y)])

    def point_at(self, plot, x, y):
        self.page.mouse.move(*self.on_screen(plot, x, y), steps=2)

    def click_at(self, plot, x, y):
        self.point_at(plot, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()

    def zoom(self, plot, corner, opposite):
        self.point_at(plot, *corner)
        self.page.mouse.down()
        self.point_at(plot, *opposite)
        self.page.mouse.up()
        self.settle()

    def limits(self, plot):
        return self.of_model(plot, "[model.x_range.start, model.x_range.end, model.y_range.start, model.y_range.end]")

    def saved(self, plot, suffix):
        """The text of the file that one of a panel's buttons saves."""
        with self.page.expect_download() as download:
            self.page.click(f"#{plot}-save-{suffix}")
        return download.value.path().read_text()


@np.vectorize(otypes=[float])
def six_digits(value):
    """What Python prints."""
    return float(f"{value:.5e}")
