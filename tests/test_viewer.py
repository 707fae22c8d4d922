"""The viewer's page, in a real browser on a small laptop's screen. What it shows is compared with the cube."""

import re
import sys
import threading

import numpy as np
import pytest
from browser import LAPTOP, VIEW
from helpers import GIANTS, STANDARD_MAP, equations, planetary, run, trojan_map
from matplotlib import colormaps

import libration
from libration import sweeps
from libration.viewer.contents import Contents
from libration.viewer.entries import read_number
from libration.viewer.pictures import Colours, paint
from libration.viewer.sheets import PIXELS, Sheet


def number(text, name):
    return float(re.search(rf"\b{name} = ([-+.\de]+)", text)[1])


def first_sheet(cube, var=None):
    contents = Contents(cube)
    return Sheet(contents, contents.choice(var))


def pixels(browser):
    """Return the image on the page as RGBA bytes, [up, across]."""
    shape, image = browser.get("cells", "[model.data.image[0].shape, Array.from(model.data.image[0])]")
    return np.array(image, dtype=np.uint32).view(np.uint8).reshape(*shape, 4)


def test_the_readout_and_the_orbit_follow_every_control(browser, viewed_store, view):
    cube, viewer = sweeps.open(viewed_store).load(), view(viewed_store)
    cell = cube.sel(delta_u=0.3, e_p=0.02, method="nearest")
    browser.open(viewer.url)
    assert browser.driver.title == "map.zarr – libration" and browser.text("store_name") == "map.zarr"
    browser.point((0.1, 0.05), (0.31, 0.021))
    browser.says("readout", f"delta_u = 0.3 rad, e_p = 0.02, fli = {cell.fli.sel(e_planet=0, time=100):.6g}")
    browser.point((0.31, 0.021), press=True)
    browser.says("orbit_title", "e_planet = 0, delta_u = 0.3 rad, e_p = 0.02: survived at t = 100")

    browser.slide("e_planet", 1)  # from here on the pointer does not move over the map
    cell = cell.sel(e_planet=0.02)
    browser.says("readout", f"fli = {cell.fli[-1]:.6g}")
    browser.choose("var", "megno")
    browser.says("readout", f"megno = {cell.megno[-1]:.6g}")
    browser.says("orbit_title", "e_planet = 0.02, delta_u = 0.3 rad, e_p = 0.02: survived")
    assert browser.column("orbit_megno", "y0")[-1] == pytest.approx(float(cell.megno[-1]), rel=1e-9)
    x, y = (np.array(browser.column("orbit_path", name)) for name in ("x", "y0"))
    assert np.hypot(x - 0.5, y - 0.75**0.5).max() < 0.5  # a tadpole about L4
    browser.slide("time", -1)
    browser.says("readout", f"megno = {cell.megno[0]:.6g}")
    shown = browser.says("orbit_values", "In the cube at t = 10 planet periods:")
    assert number(shown, "fli") == pytest.approx(float(cell.fli[0]), rel=1e-5)

    before = pixels(browser)
    browser.choose("x", "e_p")  # which is up, so the two swap
    browser.wait(lambda: browser.get("map", "model.left[0].axis_label") == "delta_u (rad)")
    assert (pixels(browser) == before.transpose(1, 0, 2)).all() and browser.text("map_notice") == ""
    browser.says("readout", "Point at a cell")
    assert [browser.column("clicked", name) for name in "xy"] == [[0.02], [pytest.approx(0.3)]]
    browser.choose("y", "e_planet")
    browser.wait(lambda: browser.text("label_delta_u") == "delta_u = 0.3 rad")
    assert browser.get("slider_e_planet") is None
    loaded = browser.driver.execute_script("return performance.getEntriesByType('resource').map(r => r.name)")
    assert loaded and all(name.startswith(f"http://127.0.0.1:{viewer.port}/") for name in loaded)
    assert browser.faults() == []


@pytest.mark.slow
def test_a_long_orbit_has_progress_and_can_be_stopped(browser, viewed_store, view):
    cube, before = sweeps.open(viewed_store).sel(e_planet=0, time=100), set(threading.enumerate())
    browser.open((viewer := view(viewed_store)).url)
    browser.point((0.2, 0.03), press=True)
    browser.says("orbit_title", "survived at t = 100")
    browser.type("duration", "1e8")  # many minutes of work
    browser.point((0.1, 0.02), press=True)
    browser.says("orbit_title", "delta_u = 0.1 rad, e_p = 0.02: integrating")
    browser.says("orbit_values", f"fli = {float(cube.fli[2, 4]):.6g}")
    assert re.search(r"\d%, about \d.* left", browser.says("orbit_progress", "left"))
    browser.press("stop_orbit")
    browser.says("orbit_title", "stopped")
    browser.wait(lambda: not browser.is_shown("panel_path"))
    browser.wait(lambda: "integrate" not in {name for frame in sys._current_frames().values() for name in calls(frame)})
    browser.type("duration", 20)
    browser.says("orbit_title", "survived at t = 20")

    browser.type("duration", "1e8")
    browser.says("orbit_progress", "left")
    working = [thread for thread in set(threading.enumerate()) - before if thread.name.startswith("Thread-")]
    viewer.stop()
    assert len(working) > 1 and not any(thread.is_alive() for thread in working)


def calls(frame):
    return [frame.f_code.co_name, *calls(frame.f_back)] if frame else []


@pytest.mark.slow
def test_a_panel_that_was_dragged_is_whole_for_the_next_cell(browser, viewed_store, view):
    browser.open(view(viewed_store).url)
    browser.point((0.2, 0.03), press=True)
    browser.says("orbit_title", "survived")
    browser.wait(lambda: browser.window("panel_a")[1] > 99)
    browser.point((20, 0.995), (40, 1), (60, 1.005), press=True, plot="panel_a")
    browser.wait(lambda: browser.window("panel_a")[1] < 70)
    browser.point((0.3, 0.02), press=True)
    browser.says("orbit_title", "delta_u = 0.3 rad, e_p = 0.02: survived")
    browser.wait(lambda: browser.window("panel_a")[1] > 99)
    assert browser.window("panel_a")[3] >= max(browser.column("orbit_a", "y0"))


@pytest.mark.slow
def test_a_mistyped_number_is_refused_beside_its_field(browser, viewed_store, view):
    browser.open(view(viewed_store).url)
    browser.point((0.2, 0.03), press=True)
    for typed, why in (("10^4", "write 1e4"), ("2,5", "write 2.5"), ("10 yr", "cannot be in yr")):
        browser.type("duration", typed)
        browser.says("orbit_notice", why)
        assert browser.error("orbit_notice") and "survived" not in browser.text("orbit_title")
        browser.wait(lambda: not browser.is_shown("panel_path"))
    browser.type("duration", "2*pi")
    browser.says("orbit_title", "survived at t = 6.28319")
    assert browser.text("orbit_notice") == ""

    usual = pixels(browser)
    browser.type("vmax", "1,5")
    assert "the high end has a comma" in browser.error("colour_notice") and (pixels(browser) == usual).all()
    browser.type("vmax", "1.5")
    browser.type("vmin", "1")
    browser.wait(lambda: browser.text("bar").split()[:-1] == ["1", "1.1", "1.2", "1.3", "1.4", "1.5"])
    assert browser.text("colour_notice") == "" and browser.element("bar", ".min") and browser.element("bar", ".max")
    browser.type("vmin", "2")
    assert "the low end must be below the high end" in browser.error("colour_notice")
    browser.choose("var", "megno")  # each variable has its own ends
    browser.wait(lambda: browser.get("vmin", "model.value") == "" and not browser.text("colour_notice"))


@pytest.mark.parametrize(
    ("typed", "unit", "expected"),
    [
        ("1e4", "yr", 1e4),
        (" .5 ", "1", 0.5),
        ("−3", "1", -3),
        ("1/4", "1", 0.25),
        ("", "1", None),
        ("10 yr", "yr", 10),
        ("730.5 d", "yr", 2),
        ("2 Myr", "yr", 2e6),
        ("180 deg", "rad", np.pi),
    ],
)
def test_numbers_are_read_as_in_a_sweep_file(typed, unit, expected):
    assert read_number("it", typed, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    "typed", ["10^4", "10**4", "2x10^3", "2,5", "1,000", "1 000", "3 km", "nan", "1e999", "ten", "1.2.3"]
)
def test_what_is_no_number_is_refused(typed):
    with pytest.raises(sweeps.SweepError, match=r"^the duration "):
        read_number("the duration", typed, "yr")


@pytest.mark.slow
@pytest.mark.parametrize("size", [(640, 650), LAPTOP, (890, 650), (1920, 1000)])
def test_the_map_its_bar_and_the_orbit_are_in_sight(browser, viewed_store, view, size):
    browser.resize(*size)
    try:
        browser.open(view(viewed_store).url)
        browser.point((0.2, 0.03), press=True)
        browser.says("orbit_title", "survived")
        browser.wait(lambda: browser.get("panel_path", "model.id"))
        for name in ("map", "bar", "legend", "orbit_title", "orbit_values", "duration", "boxing", "slider_time"):
            bounds = browser.bounds(name)
            assert 0 <= bounds["left"] < bounds["right"] <= size[0] and bounds["bottom"] <= size[1], name
        assert browser.bounds("panel_path")["top"] < size[1] - 40
        assert browser.driver.execute_script("return document.documentElement.scrollWidth") <= size[0]
        frame = browser.driver.execute_script(VIEW + "return [view.frame.bbox.width, view.frame.bbox.height]", "map")
        scale = browser.element("bar", ".scale")
        assert frame[0] > 350 and frame[1] > 200 and "gradient" in scale.value_of_css_property("background-image")
        assert scale.size["width"] > 10 and scale.size["height"] == pytest.approx(frame[1], abs=8)
    finally:
        browser.resize(*LAPTOP)


@pytest.mark.parametrize(("low", "high"), [(2, 90), (11, 19), (0.3, 7e5), (1e-16, 1), (1000.001, 1000.002), (5, 5)])
def test_a_logarithmic_bar_has_ticks_at_their_colours(viewed_store, low, high):
    cube = sweeps.open(viewed_store).isel(e_planet=0, time=-1).load()
    cube["escape_time"] = cube.escape_time.copy(data=np.geomspace(low, high, 441).reshape(21, 21))
    sheet = first_sheet(cube, "escape_time")
    assert len(paint(sheet, sheet.window, Colours()).bar.ticks) >= 3
    if low < high:
        bar = paint(sheet, sheet.window, Colours(str(low), str(high))).bar
        heights = np.log([float(words) / low for words in bar.ticks.values()]) / np.log(high / low)
        assert 3 <= len(heights) <= 10 and list(bar.ticks) == pytest.approx(heights, abs=1e-6)


@pytest.mark.slow
def test_a_reload_keeps_each_tabs_own_view(browser, viewed_store, view):
    browser.open(view(viewed_store).url)
    browser.choose("var", "megno")
    browser.slide("e_planet", 1)
    browser.type("vmax", "3")
    browser.settle()
    browser.point((0.3, 0.02), press=True)
    title = browser.says("orbit_title", "survived")
    browser.zoom(0.3, 0.02, 3)
    browser.wait(lambda: browser.get("cells", "model.data.dw[0]") < 0.7)
    first, window, address = browser.driver.current_window_handle, browser.window(), browser.driver.current_url
    browser.driver.switch_to.new_window("tab")
    browser.open(address)
    browser.choose("var", "status")
    browser.says("legend", "survived")
    browser.driver.close()
    browser.driver.switch_to.window(first)
    browser.reload()
    assert browser.window() == pytest.approx(window) and browser.says("orbit_title", "survived") == title
    assert [browser.get(name, "model.value") for name in ("var", "slider_e_planet", "vmax")] == ["megno", 1, "3"]
    browser.get("map", "model.reset.emit()")
    browser.wait(lambda: browser.get("cells", "model.data.dw[0]") > 1)


@pytest.mark.slow
def test_skipped_cells_have_a_colour_of_their_own_unless_they_are_filled(browser, view, tmp_path):
    cube = run(trojan_map(size=33), tmp_path / "map.zarr", refine=0.5)
    is_skipped = (cube.status == cube.status.flag_meanings.split().index("skipped")).transpose("e_p", "delta_u").values
    browser.open(view(tmp_path / "map.zarr").url)
    for var in ("escape_time", "fli", "status"):
        browser.choose("var", var)
        browser.wait(lambda var=var: var in (browser.text("bar") or "status"))
        browser.settle()
        image = pixels(browser)
        colour = image[is_skipped][0]
        assert ((image == colour).all(axis=-1) == is_skipped).all() and colour[:3].min() < 240
        assert "skipped" in browser.text("legend")
    browser.element("fill", "input").click()
    browser.says("legend", "colour of the nearest")
    filled = pixels(browser)
    assert (filled[~is_skipped] == image[~is_skipped]).all() and not (filled == colour).all(axis=-1).any()
    row, column = np.argwhere(is_skipped)[len(np.argwhere(is_skipped)) // 2]
    browser.point((0.5, 0.05), (float(cube.delta_u[column]), float(cube.e_p[row])))
    browser.says("readout", "status = skipped")


@pytest.mark.slow
def test_a_retired_cell_has_the_time_of_its_values(browser, view, tmp_path):
    before = run(trojan_map(size=5, snapshots=[10]), store := tmp_path / "map.zarr").isel(time=-1)
    sweeps.extend(store, 200, where="delta_u > 0.2")
    browser.open(view(store).url)
    browser.says("legend", "retired cells keep")
    browser.point((0, 0.025), press=True)
    shown = browser.says("orbit_values", "In the cube at t = 100 planet periods, when it was retired")
    assert number(shown, "fli") == pytest.approx(float(before.fli[0, 1]), rel=1e-5)


@pytest.mark.slow
def test_an_edge_on_orbit_is_drawn_in_its_own_plane(browser, view):
    browser.open(view(run(planetary({}, {"a": [1, 2], "e": [0.1, 0.5], "i": 90, "node": 30, "peri": 70}, 9))).url)
    browser.point((2, 0.5), press=True)
    browser.says("orbit_title", "survived")
    distances = np.hypot(*(browser.column("orbit_path", name) for name in ("x", "y0")))
    assert [distances.min(), distances.max()] == pytest.approx([1, 3], rel=1e-3)
    assert "in the orbit's plane" in browser.get("panel_path", "model.below[0].axis_label")


@pytest.mark.slow
def test_a_moons_moon_is_shown_about_its_moon(browser, view, tmp_path):
    bodies = {"b": {"mass": 1e-3, "a": 1}, "m": {"mass": 5e-5, "about": "b", "a": 0.012}}
    run(planetary({"bodies": bodies}, {"about": "m", "a": [2e-4, 4e-4], "e": [0, 0.2]}, 0.02), tmp_path / "map.zarr")
    browser.open(view(tmp_path / "map.zarr").url)
    browser.point((4e-4, 0.2), press=True)
    assert browser.says("orbit_title", "survived") == "a = 0.0004 au, e = 0.2: survived at t = 0.02 yr"
    x, y = (np.array(browser.get("orbit_path", f"Array.from(model.data.{name})")) for name in ("x", "y0"))
    assert [np.hypot(x, y).min(), np.hypot(x, y).max()] == pytest.approx([3.2e-4, 4.8e-4], rel=0.01)
    assert browser.faults() == []


@pytest.mark.slow
def test_formulas_and_each_planets_frequencies_are_shown(browser, view, tmp_path):
    bodies = {"b": {"mass": 1e-3, "a": 1}, "c": {"mass": 1e-4, "a": [1.8, 2.2], "e": [0.1, 0.4]}}
    tables = {"system": {"model": "planetary", "bodies": bodies}, "integration": {"duration": 30}}
    tables["measure"] = {"quantities": ["mean_motion", "sali"], "track": {"gap": "q_c - a_b"}}
    cube = run(tables | {"escape": {"when": {"near": "q_c < 1.1"}}}, tmp_path / "map.zarr")
    browser.open(view(tmp_path / "map.zarr").url)
    browser.point((1.8, 0.1), (2.2, 0.1))
    shown = browser.says("readout", "c_a = 2.2")
    assert number(shown, "mean_motion") == pytest.approx(float(cube.mean_motion[1, 0, 0]), rel=1e-5)
    browser.point((2.2, 0.1), press=True)
    browser.says("orbit_title", "survived")
    for panel, name in (("gap", "gap_final"), ("sali", "sali")):
        assert browser.get(f"orbit_{panel}", "model.data.y0.at(-1)") == pytest.approx(float(cube[name][1, 0]))
    browser.point((1.8, 0.4), press=True)
    browser.says("orbit_values", "condition = near")
    browser.says("orbit_legend", "b, whose orbit this is")
    assert browser.faults() == []


@pytest.mark.slow
def test_a_cell_of_ones_own_equations_shows_its_variables(browser, view, tmp_path):
    tables = equations(
        STANDARD_MAP | {"parameters": {"K": 0.9}}, {"x": [1, 3], "p": [0, 0.5]}, 333, ["fli", "final_state"]
    )
    cube = run(tables, tmp_path / "map.zarr")
    browser.open(view(tmp_path / "map.zarr").url)
    browser.point((3, 0.5), press=True)
    browser.says("orbit_title", "survived at t = 333")
    for panel, value in (
        ("p", cube.final_state[1, 1, 1]),
        ("path", cube.final_state[1, 1, 1]),
        ("fli", cube.fli[1, 1]),
    ):
        assert browser.get(f"orbit_{panel}", "model.data.y0.at(-1)") == pytest.approx(float(value))
    assert browser.faults() == []


@pytest.mark.slow
def test_names_stay_text_and_a_catalogue_is_marks(browser, view, tmp_path):
    name = "<img src=x onerror=alert(1)> $$x$$"
    rows = [f"{label},2451545,{a},{e},3,40,80,-25" for label, a, e in ((name, 5.2, 0.06), ("b", 5.3, 0.1))]
    (tmp_path / "bodies.csv").write_text("\n".join(["name,epoch,a,e,i,node,peri,M", *rows]))
    orbits = {"chart": "catalog", "path": str(tmp_path / "bodies.csv"), "host": "jupiter"}
    cube = run(planetary({"planets": GIANTS}, orbits, 50, ["e_max"]))
    cube[name] = 2 * cube.e_max
    browser.open(view(cube, bodies=tmp_path / "bodies.csv").url)
    browser.press("overlays", "bodies")
    assert browser.wait(lambda: browser.column("marks", "x")) == pytest.approx([5.2, 5.3])
    browser.choose("var", name)
    browser.wait(lambda: "<img" in browser.text("bar"))
    browser.point((5.25, 0.08), (float(cube.a[0]), float(cube.e[0])))
    browser.says("readout", f"body = {name}")
    browser.point((float(cube.a[0]), float(cube.e[0])), press=True)
    browser.says("orbit_title", name)
    for box in ("readout", "orbit_title"):
        assert name in browser.element(box, "div").text
    search = """const count = root => [...root.querySelectorAll("*")].reduce((n, e) =>
        n + ["IMG", "MJX-CONTAINER"].includes(e.tagName) + (e.shadowRoot ? count(e.shadowRoot) : 0), 0);
        return count(document)"""
    assert browser.driver.execute_script(search) == 0 and browser.faults() == []


def test_without_the_extra_it_says_what_to_install(viewed_store, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(sweeps.SweepError, match=r"pip install .*\[view\]"):
        libration.view(viewed_store)


def test_a_large_plane_is_thinned_to_the_screen_and_exact_when_zoomed(viewed_store):
    small = sweeps.open(viewed_store).isel(e_planet=0, time=-1).load()
    picks = {name: np.arange(3000) % 21 for name in ("delta_u", "e_p")}
    cube = small.isel(picks).assign_coords(delta_u=np.arange(3000.0), e_p=np.arange(3000.0)[::-1])
    sheet = first_sheet(cube)
    assert paint(sheet, sheet.window, Colours()).columns["image"][0].shape == (PIXELS, PIXELS)
    near = paint(sheet, (104.6, 107.4, 2997.6, 2999.4), Colours("0", "4")).columns
    assert (near["x"], near["y"], near["image"][0].shape) == ([104.5], [2997.5], (2, 3))
    expected = colormaps["inferno"](small.fli.isel(delta_u=[0, 1, 2], e_p=[1, 0]).values.T / 4, bytes=True)
    assert (near["image"][0].view(np.uint8).reshape(2, 3, 4) == expected).all()
    assert sheet.cell_at(106.2, 2998.8, sheet.window) == {"delta_u": 106, "e_p": 0}
