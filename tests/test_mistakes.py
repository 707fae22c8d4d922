"""Likely slips in a sweep file are understood, or named."""

import pytest
from helpers import planetary, restricted, satellite, span, write_toml

from libration import sweeps
from libration.grids.sweep import load

GIANT = {"planets": ["jupiter"]}


def catalog(path, **orbits):
    return planetary(GIANT, {"chart": "catalog", "path": path, **orbits}, 1)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    (tmp_path / "data").mkdir()
    (tmp_path / "data/own.csv").write_text("name,epoch,a,e,i,node,peri,M\nAlpha,2460600.5,5.2,0.1,10,20,30,40\n")
    return tmp_path


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (planetary(GIANT | {"epoch": 60600}, {"a": 3}, 1), 'write "MJD 60600"'),
        (planetary(GIANT | {"epoch": 2024}, {"a": 3}, 1), 'write "2024-01-01"'),
        (planetary(GIANT | {"star_mass": 2e30}, {"a": 3}, 1), "star_mass .* kg"),
        (planetary({"bodies": {"b": {"mass": 1.9e27, "a": 5}}}, {"a": 3}, 1), "b.mass .* kg"),
        (planetary(GIANT, {"a": span(3, 3, 4)}, 1), "all the same"),
        (catalog("~/data/own.csv", where="a > 5.25 or 5.1"), "on each side"),
        (catalog("~nobody-at-all/own.csv"), "home folder|cannot read"),
        (catalog("data\trojans.csv"), "backslash"),
        (catalog("~/data/own.csv", columns={"nod": "node"}), "Did you mean 'node'"),
    ],
)
def test_a_sure_slip_is_refused_by_name(sweep, message, home):
    with pytest.raises(sweeps.SweepError, match=message):
        load(sweep)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (restricted({"delta_u": span(0, 60, 5)}, 1), "delta_u is in radians"),
        (restricted({"a": 2, "peri": span(0, 6.283185, 5)}, 1), "peri is in degrees"),
        (satellite({}, {"chart": "elements", "a": 1221870}, 1), "a_unit"),
        (planetary(GIANT, {"a": 7.8e8}, 1), "km"),
        (planetary(GIANT, {"a": {"start": 5, "stop": 5.4, "step": 100}}, 1), "write num"),
    ],
)
def test_a_likely_slip_is_warned_of(sweep, message):
    with pytest.warns(UserWarning, match=message):
        load(sweep)


def test_an_mjd_a_tilde_and_backslashes_are_understood(home):
    assert load(planetary(GIANT | {"epoch": "MJD 60600"}, {"a": 3}, 1)).resolved["system"]["epoch"] == 2460600.5
    for path in ("~/data/own.csv", "data\\own.csv"):
        write_toml(home / "map.toml", catalog(path))
        assert load("~/map.toml").grid.cells == 1
