"""Boxes that are run from the viewer, and stores that change under it."""

import re
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from helpers import planetary, restricted, run, span, trojan_map, wait_for, write_toml

from libration import sweeps
from libration.viewer.contents import Contents
from libration.viewer.regions import Box, region_tables, updated

CORNERS = (0.3, 0.01), (0.6, 0.04)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep_text(browser, having=""):
    return browser.wait(lambda: having in (text := browser.element("sweep", "textarea").get_property("value")) and text)


def edit(browser, old, new):
    browser.type("sweep", sweep_text(browser, old).replace(old, new), then="")


@pytest.mark.slow
def test_a_box_follows_its_count_and_the_sliders_and_keeps_the_users_edits(browser, viewed_store, view, tmp_path):
    browser.open(view(viewed_store).url)
    browser.draw_box(*CORNERS)
    edit(browser, "duration = 100.0", "duration = 55  # mine")
    browser.slide("e_planet", 1)
    browser.type("count", 30)
    tables = tomllib.loads(text := sweep_text(browser, "num = 30"))
    assert "# mine" in text and (tables["integration"]["duration"], tables["system"]["e_planet"]) == (55, 0.02)
    ends = [tables["orbits"][name][end] for end in ("start", "stop") for name in ("delta_u", "e_p")]
    assert ends == pytest.approx(np.ravel(CORNERS), rel=0.04)
    assert re.match(r".*: 900 cells; .*; about .* on one core", browser.says("estimate", "900 cells"))
    browser.reload()
    assert sweep_text(browser) == text and browser.column("box", "x")[:2] == pytest.approx([0.3, 0.6], rel=0.04)

    edit(browser, f"stop = {tables['orbits']['delta_u']['stop']}", "stop = 0.9")
    browser.wait(lambda: browser.column("box", "x")[1:2] == [0.9])
    browser.draw_box((0.1, 0.05), (0.2, 0.08))
    browser.says("field_notice", "orbits.delta_u.stop was updated, in place of your 0.9")
    assert "# mine" in sweep_text(browser) and sweep_text(browser).count("num = 30") == 2

    browser.type("count", "3,0")
    assert "comma" in browser.error("field_notice") and browser.get("start", "model.disabled")
    browser.type("count", 30)
    browser.type("sweep", text.replace("mu =", "mew ="))
    browser.says("field_notice", "unknown key 'mew'")
    assert browser.get("start", "model.disabled") and list(tmp_path.iterdir()) == [] and browser.faults() == []


def test_an_update_that_meets_an_edit_says_so(viewed_store):
    contents = Contents(sweeps.open(viewed_store))
    cell = contents.cell({})
    box = updated(Box({"delta_u": (0.3, 0.6), "e_p": (0.01, 0.04)}, "100", "new.zarr"), contents, cell)
    mine = re.sub(r"e_p = \{.*", "e_p = [0.01, 0.02]", box.text).replace("e_planet = 0.0", "e_planet = 0.07")
    box = updated(replace(box, text=mine + "[oops", count="40"), contents, cell | {"e_planet": 1})
    assert "not valid TOML" in box.error and box.text == mine + "[oops"
    box = updated(replace(box, text=mine), contents, cell | {"e_planet": 1})  # it catches up once the text is mended
    tables = tomllib.loads(box.text)
    assert (tables["orbits"]["delta_u"]["num"], tables["orbits"]["e_p"], box.error) == (40, [0.01, 0.02], "")
    assert "system.e_planet was updated, in place of your 0.07" in box.note and "orbits.e_p was not" in box.note


@pytest.mark.slow
def test_a_box_is_run_stopped_resumed_and_left(browser, viewed_store, view, tmp_path):
    browser.open(view(viewed_store).url)
    browser.slide("e_planet", 1)
    browser.slide("time", -1)
    browser.settle()
    browser.draw_box((0.05, 0.01), (0.2, 0.04))
    browser.type("count", 32)
    sweep_text(browser, "num = 32")
    periods = 1e4 * round(25 / sweeps.check(restricted({"delta_u": span(0, 0.2, 1024)}, 1e4, ["fli"])).core_seconds)
    edit(browser, "duration = 100.0", f"duration = {periods}")
    browser.press("start")
    browser.wait(lambda: re.search(r" [1-9]\d?%, about .* left", browser.text("job_0")))
    browser.reload()
    assert browser.driver.title.startswith("map-zoom1.zarr") and "left" in browser.text("job_0")
    browser.press("job_button_0")
    browser.says("job_0", "is stopped")
    assert sweeps.status(tmp_path / "map-zoom1.zarr").driver is None
    browser.press("job_button_0")
    browser.says("job_0", "is finished")
    finer = sweeps.open(tmp_path / "map-zoom1.zarr")
    assert dict(finer.fli.sizes) == {"delta_u": 32, "e_p": 32, "time": 2} and finer.time[-1] == periods
    assert tomllib.loads((tmp_path / "map-zoom1.toml").read_text())["system"]["e_planet"] == 0.02
    browser.wait(lambda: browser.get("cells", "model.data.dw[0]") < 0.2 and not browser.text("progress"))
    assert browser.text("label_time").startswith("time = 10 ")

    browser.choose("stores", "map.zarr")
    browser.wait(lambda: browser.get("slider_e_planet", "model.value") == 1)
    assert browser.get("slider_time", "model.value") == 0
    browser.press("start")
    assert "exists: choose another name" in browser.error("field_notice") and browser.faults() == []


@pytest.mark.slow
def test_a_box_of_one_cell_is_shown(browser, viewed_store, view, tmp_path):
    browser.open(view(viewed_store).url)
    browser.draw_box(*CORNERS)
    browser.type("count", 1)
    browser.press("start")
    browser.says("job_0", "is finished")
    cube = sweeps.open(tmp_path / "map-zoom1.zarr").squeeze()
    browser.wait(lambda: browser.get("cells", "model.data.image?.[0]?.length") == 1 and not browser.text("progress"))
    browser.settle()
    browser.point((float(cube.delta_u), float(cube.e_p)), press=True)
    browser.says("orbit_values", f"fli = {float(cube.fli[-1]):.6g}")
    assert browser.text("store_notice") == "" and browser.faults() == []


@pytest.mark.slow
def test_a_store_that_is_replaced_or_removed_is_not_shown_as_it_was(browser, view, spawn, tmp_path):
    run(trojan_map(size=9, e_planet=[0, 0.02]), store := tmp_path / "map.zarr")
    browser.open(view(store).url)
    browser.choose("var", "megno")
    browser.slide("e_planet", 1)
    browser.point((0.25, 0.025), press=True)
    browser.says("orbit_title", "survived")
    other = restricted({"a": span(0.3, 0.5, 5), "e": span(0, 0.2, 3)}, 20, ["fli"])
    assert spawn("run", write_toml(tmp_path / "other.toml", other), "-o", store, "--overwrite").wait() == 0
    browser.wait(
        lambda: browser.get("cells", "model.data.image?.[0]?.shape") == [3, 5] and not browser.text("progress")
    )
    assert [browser.get(name, "model.value") for name in ("var", "x", "y")] == ["fli", "a", "e"]
    browser.settle()
    browser.point((0.4, 0.1), press=True)
    browser.says("orbit_values", f"fli = {float(sweeps.open(store).fli[2, 1]):.6g}")
    shutil.rmtree(store)
    browser.says("store_notice", "does not exist")
    browser.wait(lambda: not browser.is_shown("map"))
    run(trojan_map(size=7), store)
    browser.wait(lambda: browser.get("cells", "model.data.image?.[0]?.shape") == [7, 7])
    assert browser.get("var", "model.value") == "megno" and browser.text("store_notice") == ""


@pytest.mark.slow
def test_a_store_that_another_process_writes_fills_in(browser, view, spawn, tmp_path):
    file, store = write_toml(tmp_path / "map.toml", trojan_map(1000, 150)), tmp_path / "map.zarr"
    first = spawn("run", file, "-o", store, "--workers", 1)
    wait_for((store / "zarr.json").exists)
    first.terminate()
    first.wait()
    browser.open(view(store).url)
    browser.says("progress", "not running")
    assert "pending" in browser.text("legend")
    second = spawn("resume", store)
    browser.says("progress", "; running")
    assert second.wait() == 0
    browser.wait(lambda: "pending" not in browser.text("legend") and not browser.get("progress"))


@pytest.mark.parametrize("seed", range(3))
def test_a_region_of_any_kind_of_axis_repeats_the_cells_that_it_shares(seed):
    """Units, a logarithmic axis, an axis of one's own, a formula, and values that go along a slider."""
    random = np.random.default_rng(seed)
    bodies = {"b": {"mass": span(1, 100, 3) | {"log": True, "unit": "M_earth"}, "a": 1.0, "e": [0.0, 0.05]}}
    orbits = {"a": {"formula": "ratio ** (2/3)"}, "i": {"along": "b_e", "values": random.uniform(0, 60, 2).tolist()}}
    sweep = planetary({"bodies": bodies}, orbits, 5, ["e_max"]) | {"axes": {"ratio": span(1.5, 2.5, 3)}}
    contents = Contents(cube := run(sweep))
    x, y, other = random.permutation([["ratio", "b_mass", "b_e"], ["b_mass", "ratio", "b_e"]])[0].tolist()
    box = updated(Box({x: (0.5, 200), y: (0.5, 200)}, "3", "new.zarr"), contents, contents.cell({}))
    box = updated(replace(box, count="5"), contents, contents.cell({}) | {other: 1})
    finer = run(tomllib.loads(box.text))
    assert finer.b_mass.units == "M_earth" and box.note == ""
    shared = finer.e_max.isel({x: slice(None, None, 2), y: slice(None, None, 2)})
    np.testing.assert_allclose(shared, cube.e_max.isel(b_e=1).transpose(*shared.dims), rtol=1e-6)
    with pytest.raises(sweeps.SweepError, match="listed along b_e"):
        region_tables(contents, {x: (0.5, 200), other: (0, 1)}, contents.cell({}), 5)
