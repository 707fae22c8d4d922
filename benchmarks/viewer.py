"""How long the viewer takes, in a real browser: to open 10⁷ cells, to zoom, and to show a clicked cell's orbit."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from timing import machine, seconds, spread

import libration

CHECKOUT = Path(__file__).parents[1]
sys.path.append(str(CHECKOUT / "tests"))
from browser import Browser  # noqa: E402

SIDE = 3163
LARGE = {
    "system": {"model": "restricted", "mu": 0.0041},
    "orbits": {
        "chart": "proper",
        "delta_u": {"start": 0, "stop": 1, "num": SIDE},
        "e_p": {"start": 0, "stop": 0.1, "num": SIDE},
    },
    "integration": {"duration": 1},
    "measure": {"quantities": ["fli"]},
}


@contextmanager
def viewing(browser: Browser, store: Path) -> Iterator[float]:
    """Yield the time from the command to the drawn map."""
    began, command = time.perf_counter(), [sys.executable, "-m", "libration.cli", "view", str(store), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            browser.open(process.stdout.readline().split()[-1])
            yield time.perf_counter() - began
        finally:
            process.terminate()


def zoom(browser: Browser) -> None:
    before = browser.get("cells", "model.data.dw[0]")
    browser.zoom(0.4, 0.05, 1)
    browser.wait(lambda: browser.get("cells", "model.data.dw[0]") < before)


def click(browser: Browser, delta_u: float) -> None:
    before = browser.text("orbit_title")
    browser.point((delta_u, 0.02), press=True)
    browser.wait(lambda: (title := browser.text("orbit_title")) != before and "at t =" in title)


def main() -> None:
    browser = Browser()
    with tempfile.TemporaryDirectory() as name, browser.driver:
        large, first = Path(name, "large.zarr"), Path(name, "first.zarr")
        libration.run(LARGE, large, progress=False)
        libration.run(CHECKOUT / "examples/trojans.toml", first, progress=False)
        openings, zooms = [], []
        for _ in range(3):
            with viewing(browser, large) as opening:
                openings.append(opening)
                zooms += [seconds(lambda: zoom(browser)) for _ in range(3)]
        with viewing(browser, first):
            clicks = [seconds(lambda at=at: click(browser, at)) for at in (0.1, 0.3, 0.45, 0.6, 0.75)]  # type: ignore[misc]
            click(browser, 0.46)
            browser.press("overlays", "theory")
            browser.says("legend", "island")
            browser.settle()
            browser.driver.save_screenshot(CHECKOUT / "docs/images/viewer.png")
    print(f"{machine()}; in seconds")
    print(f"10⁷ cells open in {spread(openings)}, and zoom in {spread(zooms)}; a click takes {spread(clicks)}")


if __name__ == "__main__":
    main()
