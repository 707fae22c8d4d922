"""The viewer's overlays: where they are, how they look, and when they are computed."""

import numpy as np
import pytest
from helpers import made_up, restricted, span

from libration.theory import secondary
from libration.viewer import workers

TWO_TO_ONE = 0.5 ** (2 / 3)


def blank(orbits, **system):
    return made_up(restricted(orbits, 1, ["fli"], **system), lambda cube: 0, fli=lambda cube: cube[next(iter(orbits))])


def labels(browser):
    return dict(browser.get("labels", "model.data.text.map((text, k) => [text, [model.data.x[k], model.data.y[k]]])"))


@pytest.fixture
def calls(monkeypatch):
    """The names of the overlays that were computed."""
    names, call = [], workers.Workers.call
    monkeypatch.setattr(
        workers.Workers, "call", lambda self, job, wait: names.append(job.args[0]) or call(self, job, wait)
    )
    return names


@pytest.mark.slow
def test_resonances_outlast_other_overlays_colours_and_zooms(browser, view, calls):
    browser.open(view(blank({"a": span(0.45, 0.85, 60), "e": span(0, 0.2, 9)}, mu=1e-6)).url)
    browser.press("overlays", "resonances")
    at_first = browser.wait(lambda: labels(browser))
    assert at_first["2:1"][0] == pytest.approx(TWO_TO_ONE, rel=1e-4)
    browser.press("overlays", "theory")
    assert browser.error("overlay_notice").startswith("theory: this theory is drawn on a map of the proper chart")
    browser.type("vmax", "0.7")
    browser.wait(lambda: browser.element("bar", ".max"))
    browser.press("overlays", "resonances")
    browser.wait(lambda: not labels(browser))
    browser.press("overlays", "resonances")
    browser.wait(lambda: set(labels(browser)) == set(at_first))

    browser.settle()
    browser.zoom(TWO_TO_ONE, 0.03, 4)
    left, right, bottom, _ = browser.wait(lambda: (window := browser.window())[3] < 0.1 and window)
    browser.wait(lambda: bottom < labels(browser)["2:1"][1] < browser.window()[3])
    assert all(left < x < right for x, _ in labels(browser).values())
    assert browser.column("ticks", "y0")[0] == pytest.approx(browser.window()[3])
    assert calls == ["resonances", "theory"] and browser.faults() == []


@pytest.mark.slow
def test_theory_has_its_dots_dashes_and_legend_and_holds_up_no_other_tab(browser, view, calls):
    viewer = view(blank({"delta_u": span(0, 1.3, 21), "e_p": span(0, 0.1, 21)}, mu=0.0041, e_planet=0))
    browser.open(viewer.url)
    browser.press("overlays", "theory")
    browser.says("legend", "working out: theory")
    first = browser.driver.current_window_handle
    browser.driver.switch_to.new_window("tab")
    browser.open(viewer.url)
    browser.press("overlays", "theory")
    browser.press("overlays", "planets")
    assert browser.error("overlay_notice").startswith("planets:")
    browser.driver.close()
    browser.driver.switch_to.window(first)

    legend = browser.says("legend", "edge of its island")
    assert "1:n resonance in theory" in legend and "beyond the theory's range" in legend
    lines = list(
        zip(browser.column("lines", "dash"), browser.get("lines", "model.data.xs.map(x => Array.from(x))"), strict=True)
    )
    assert {dash for dash, _ in lines} == {"solid", "dotted", "dashed"}
    assert max(max(xs) for dash, xs in lines if dash == "solid") < secondary.MOST_DELTA_U + 0.006
    assert min(min(xs) for dash, xs in lines if dash == "dotted") >= secondary.MOST_DELTA_U
    browser.settle()
    browser.zoom(0.42, 0.01, 4)
    browser.wait(lambda: (window := browser.window())[3] < 0.04 and window[2] < labels(browser)["1:6"][1] < window[3])
    assert browser.faults() == []


@pytest.mark.slow
def test_a_criterion_is_drawn_for_the_sliders_value(browser, view):
    """Wisdom's overlap of resonances begins at 1.3 mu^(2/7) from the planet's orbit."""
    browser.open(view(blank({"a": span(1.01, 1.5, 50), "e": span(0, 0.02, 5)}, mu=[1e-5, 1e-3], e_planet=0)).url)
    browser.press("overlays", "criteria")
    for mu in (1e-5, 1e-3):
        edge = 1 + 1.3 * mu ** (2 / 7)
        browser.wait(
            lambda edge=edge: np.isclose(browser.get("lines", "model.data.xs.map(x => x[0])"), edge, rtol=0.002).any()
        )
        browser.slide("mu", 1)
    assert "overlap" in browser.text("legend")
