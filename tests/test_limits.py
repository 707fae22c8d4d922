"""The limit of stability along an axis, and the refinement that looks for it."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_bits, equations, libration, made_up, restricted, run, span, statuses

from libration import analysis, sweeps
from libration.sweeps.driver import refinement
from libration.sweeps.store import layout

ENDS = ["last_stable", "limit", "first_lost", "farthest_stable"]
PENDULUM = {"hamiltonian": "p**2/2 - k*cos(x)", "momenta": {"x": "p"}, "angles": ["x"], "parameters": {"k": [1, 2, 4]}}
SWING = equations(PENDULUM, {"p": span(0, 5, 401), "x": [0, 0.5, 1]}, 30, escape={"when": {"over": "cos(x) < -0.99"}})


def line(pattern, a=None, **orbits):
    """Each letter is a value of a: Stable, Lost, Pending, Forbidden or X for failed."""
    cube = made_up(restricted({"a": a or list(range(1, len(pattern) + 1))} | orbits, 1), lambda c: False)
    words = {"S": "survived", "L": "ejected", "P": "pending", "F": "forbidden", "X": "failed", "C": "chaotic"}
    cube.status[:] = [cube.status.flag_meanings.split().index(words[letter]) for letter in pattern]
    return cube


@pytest.mark.parametrize(
    ("pattern", "ends", "islands"),
    [
        ("SSSLSSLSL", [3, 3.5, 4, 8], [(5, 6), (8, 8)]),
        ("LSLCSSS", [5, 4.5, 4, 2], [(2, 2)]),
        ("SSFLL", [2, 3, 4, 2], []),
        ("SSPSLL", [2, np.nan, 5, 4], []),
        ("SSLPP", [2, 2.5, 3, 2], []),
        ("SSSS", [4, np.nan, np.nan, 4], []),
        ("LLLL", [np.nan, np.nan, 1, np.nan], []),
    ],
)
def test_the_bracket_and_the_islands(pattern, ends, islands):
    for cube in (line(pattern), line(pattern[::-1], list(range(len(pattern), 0, -1)))):
        found = analysis.stability_limit(cube, "a")
        np.testing.assert_array_equal(found[ENDS].to_array(), ends)
        assert list(zip(found.island_start.values, found.island_end.values, strict=True)) == islands
        assert found.islands == len(islands)


def test_what_could_mislead_is_warned_of_or_refused():
    with pytest.warns(UserWarning, match="both ends"):
        assert analysis.stability_limit(line("SSSLS"), "a").limit == 3.5
    assert analysis.stability_limit(line("SSSLS"), "a", start="high").limit == 4.5
    with pytest.warns(UserWarning, match="1 cells that are failed"):
        assert analysis.stability_limit(line("SXSL"), "a").limit == 1.5
    assert analysis.stability_limit(line("SLL", span(1, 100, 3) | {"log": True}), "a").limit == pytest.approx(10**0.5)
    for options in (
        {"along": "mu"},
        {"along": "escape_time"},
        {"over": "e"},
        {"share": 95},
        {"share": 0.9},
        {"start": "left"},
    ):
        with pytest.raises(sweeps.SweepError):
            analysis.stability_limit(line("SL"), **{"along": "a"} | options)


def test_all_phases_must_last_unless_a_share_or_other_dimensions_are_given():
    orbits = {"a": span(1, 20, 20), "e": [0, 0.5], "varpi": {"formula": "2 * turn"}}
    sweep = restricted(orbits, 2, ["megno"], snapshots=[1, 2]) | {"axes": {"turn": [0, 1, 2, 3]}}
    cube = made_up(sweep, lambda c: c.a > 15 - 4 * c.e - c.turn - c.time, megno=lambda c: c.a / 2)
    found = analysis.stability_limit(cube, "a")
    assert found.over == "turn" and found.last_stable.values.tolist() == [[11, 10], [9, 8]]
    assert analysis.stability_limit(cube, "a", share=0.75, sel={"time": 1}).last_stable.values.tolist() == [12, 10]
    assert analysis.stability_limit(cube, "a", over=()).limit.dims == ("e", "turn", "time")
    assert analysis.stability_limit(cube, "a", stable="megno < 4.6").last_stable.values.tolist() == [[9, 9], [9, 8]]
    curve = analysis.plot(cube, limit="a", sel={"time": 2}).axes[0].lines[0]
    np.testing.assert_array_equal(np.array(curve.get_data(), dtype=float), [[0, 0.5], [10.5, 8.5]])


def test_the_axis_can_be_drawn_at_random():
    cube = made_up(restricted({"a": {"uniform": [1, 2]}}, 1) | {"samples": {"count": 99}}, lambda c: c.a < 1.4)
    found = analysis.stability_limit(cube, "a")
    assert (found.first_lost, found.last_stable) == (cube.a[cube.a < 1.4].max(), cube.a[cube.a > 1.4].min())


def test_rows_of_no_weight_and_masked_cells_set_no_limit(tmp_path):
    (tmp_path / "chain.csv").write_text("size,w\n1,1\n2,1e-99\n3,1\n4,1\n5,1\n")
    sweep = restricted({"a": {"column": "size"}}, 1) | {"samples": {"path": tmp_path / "chain.csv", "weight": "w"}}
    assert analysis.stability_limit(made_up(sweep, lambda c: (c.a == 2) | (c.a == 5)), "a").limit == 4.5
    masked = (cube := line("SLSSL")).where(cube.a != 2)
    assert analysis.stability_limit(masked, "a").limit == 4.5
    assert analysis.stats(masked)["outcomes"].orbits.values.tolist() == [3, 1]


def test_rows_that_are_stable_at_the_other_end_are_warned_of():
    cube = made_up(restricted({"a": span(1, 9, 9), "e": [0, 0.1]}, 1), lambda c: (c.a > 7 - 10 * c.e) == (c.e == 0))
    with pytest.warns(UserWarning, match="1 rows have no limit from the low end"):
        assert analysis.stability_limit(cube, "a").limit[0] == 7.5


@pytest.fixture(scope="module")
def full():
    return run(SWING)


@pytest.mark.slow
def test_a_pendulum_goes_over_at_its_energy_and_refinement_finds_that_with_few_orbits(full, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 500)
    refined = run(SWING, tmp_path / "map.zarr", refine=True)
    found, exact = analysis.stability_limit(refined, "p"), np.sqrt(2 * full.k * (0.99 + np.cos(1)))
    assert ((found.last_stable < exact) & (exact < found.first_lost)).all()
    xr.testing.assert_equal(found, analysis.stability_limit(full, "p"))
    skipped = refined.status.copy(data=statuses(refined) == "skipped")
    assert skipped.mean() > 0.7 and (skipped.all("x") == skipped.any("x")).all()
    assert_same_bits(refined.where(~skipped), full.where(~skipped))
    assert_same_bits(*(analysis.reduce(cube, {"x": "fraction"}) for cube in (refined, full)))
    assert "may hide" in str(analysis.stats(refined, limit="p"))

    next((tmp_path / "map.zarr/status").glob("c.1.0*")).write_bytes(b"")
    with pytest.warns(UserWarning, match="damaged"):
        assert_same_bits(sweeps.resume(tmp_path / "map.zarr"), refined)
    done = libration("stats", "map.zarr", "--limit", "p", "-o", "limits.csv", cwd=tmp_path)
    assert "from the low end" in done.stdout
    np.testing.assert_array_equal(
        np.genfromtxt(tmp_path / "limits.csv", delimiter=",", names=True)["limit"], found.limit
    )
    assert_same_bits(run(SWING, tmp_path / "map.zarr"), full)


def test_a_limit_among_skipped_cells_has_a_bracket_that_holds_it():
    found = analysis.stability_limit(run(SWING, refine="p"), "p", stable="p < 0.3").sel(k=4)
    assert found.last_stable < 0.3 <= found.first_lost and found.first_lost - found.last_stable > 0.05


def test_a_store_that_was_refined_by_its_values_stays_so(tmp_path):
    by_values = run(SWING, tmp_path / "map.zarr", refine=refinement._TOLERANCE)
    assert "along" not in json.loads(by_values.refinement)
    assert_same_bits(run(SWING, tmp_path / "map.zarr", refine=True), by_values)
    with pytest.raises(sweeps.SweepError, match="'x' is none"):
        run(SWING, refine="x")


def test_survivors_that_are_not_stable_are_ranked_by_their_variable_also_where_chaos_stops_orbits():
    sweep = restricted({"a": [0.4, 0.5], "mean_anomaly": [0, 90, 180]}, 10, ["megno"], until_megno=50)
    cube = made_up(sweep, lambda cube: 0, megno=lambda cube: 3 + cube.mean_anomaly / 90, chaotic_at=lambda cube: np.nan)
    worst = analysis.reduce(cube, {"mean_anomaly": "worst"}, "megno", stable="megno < 2.5")
    assert worst.megno.values.tolist() == [5, 5]
