"""Units, formulas and samples."""

import json

import numpy as np
import pytest
import xarray as xr
from astropy import units
from helpers import assert_same_bits, libration, planetary, restricted, run, span, statuses, write_toml
from independent import G, a_and_e

from libration import analysis, sweeps
from libration.grids.sweep import load

ONE = {"bodies": {"b": {"mass": 1e-3, "a": 1}}}
AU = 149597870.7


@pytest.mark.parametrize(
    "a",
    [
        ["3e8 km", "4e8 km"],
        {"values": [3e8, 4e8], "unit": "km"},
        {"start": 3e8, "stop": 4e8, "num": 2, "unit": "km"},
        {"start": "3e8 km", "stop": "4e8 km", "step": "1e8 km"},
        [3e8, 4e8] * units.km,
        [3e8 * units.km, 4e8 * units.km],
    ],
    ids=range(6),
)
def test_an_axis_keeps_its_unit_in_the_cube_and_is_converted_for_the_orbit(a):
    cube = run(planetary(ONE, {"a": a, "i": 0.5 * units.rad}, "0 d", ["initial_state"]))
    assert (cube.a.values.tolist(), cube.a.units) == ([3e8, 4e8], "km")
    np.testing.assert_allclose(a_and_e(cube.initial_state, G)[0] * AU, [3e8, 4e8])
    np.testing.assert_allclose(np.arctan2(cube.initial_state[:, 5], cube.initial_state[:, 4]), 0.5)
    assert load(json.loads(cube.sweep)).resolved == json.loads(cube.sweep)


def with_axes(sweep, **axes):
    return sweep | {"axes": axes}


REFUSALS = {
    r"orbits\.a must be a length, and d is a unit of time": planetary(ONE, {"a": "3 d"}, 1),
    r"system\.bodies\.b\.mass has the unknown unit 'M_erth'": planetary(
        {"bodies": {"b": {"mass": "1 M_erth", "a": 1}}}, {"a": 2}, 1
    ),
    r"orbits\.a cannot be in au": restricted({"a": "2 au"}, 1),
    r"orbits\.a mixes units": planetary(ONE, {"a": ["2 au", 3]}, 1),
    r"orbits\.i must be .* at most 180": planetary(ONE, {"a": 2, "i": "4 rad"}, 1),
    r"orbits\.a has the unknown name 'ratoi'. Did you mean 'ratio'": with_axes(
        planetary(ONE, {"a": {"formula": "ratoi"}}, 1), ratio=[2]
    ),
    r"orbits\.a cannot have '__import__\('os'\)'": planetary(ONE, {"a": {"formula": "__import__('os')"}}, 1),
    r"orbits\.e, at h = -1\.0, must be a finite": with_axes(
        planetary(ONE, {"a": 2, "e": {"formula": "sqrt(h)"}}, 1), h=[0.1, -1]
    ),
    r"orbits\.e must be below 1": with_axes(planetary(ONE, {"a": 2, "e": {"formula": "2 * h"}}, 1), h=[0.1, 0.6]),
    r"orbits\.e uses a, which is itself a formula": planetary(
        ONE, {"a": {"formula": "2"}, "e": {"formula": "a / 9"}}, 1
    ),
    r"axes\.e cannot name an axis": with_axes(planetary(ONE, {"a": 2}, 1), e=[0.1]),
    r"orbits\.a has the column 'P', which is not there": planetary(ONE, {"a": {"column": "P"}}, 1),
    r"orbits\.a and orbits\.period set the same size": planetary(ONE, {"a": 2, "period": 3}, 1),
    r"system\.bodies\.b\.peri and system\.bodies\.b\.varpi": planetary(
        {"bodies": {"b": ONE["bodies"]["b"] | {"peri": 1, "varpi": 2}}}, {"a": 2}, 1
    ),
    r"orbits\.transit_time is a date": restricted({"a": 2, "transit_time": 2451545}, 1),
    r"orbits\.about cannot be 'bb'. Did you mean 'b'": planetary(ONE, {"a": 2, "about": "bb"}, 1),
    r"measure\.angles\.phi has the unknown name 'lambda_c'": planetary(ONE, {"a": 2}, 1)
    | {"measure": {"angles": {"phi": "lambda - lambda_c"}}},
    r"measure\.angles\.phi must be a sum of whole": planetary(ONE, {"a": 2}, 1)
    | {"measure": {"angles": {"phi": "1.5*lambda"}}},
    r"measure\.angles\.phi must be a sum of whole multiples of longitudes, and is not": restricted({"a": 2}, 1)
    | {"measure": {"angles": {"phi": "lambda + 60"}}},
    r"measure\.angles\.phi needs a node": restricted({"a": 2}, 1) | {"measure": {"angles": {"phi": "peri"}}},
    r"system\.star_j2 needs system\.star_radius": planetary(ONE | {"star_j2": 1e-4}, {"a": 2}, 1),
    r"'rotating' is for the circular problem": restricted({"chart": "rotating", "x": 0.5}, 1),
}


@pytest.mark.parametrize("message", REFUSALS, ids=range(len(REFUSALS)))
def test_a_slip_names_its_key(message):
    with pytest.raises(sweeps.SweepError, match=message):
        load(REFUSALS[message])


def test_formulas_cover_root_e_cos_omega_and_m_sin_i():
    bodies = {"b": {"mass": {"formula": "1 / sind(tilt)", "unit": "M_jup"}, "a": 1}}
    orbits = {"a": 2, "e": {"formula": "h**2 + k**2"}, "peri": {"formula": "arctan2d(h, k)"}}
    cube = run(
        with_axes(planetary({"bodies": bodies}, orbits, 0, ["initial_state"]), h=[0.3], k=[0.4, -0.4], tilt=[30, 90])
    )
    np.testing.assert_allclose(cube.planet_mass.squeeze(), np.array([2, 1]) / 1047.5655, rtol=1e-6)
    np.testing.assert_allclose(cube.initial_state[0, :, 0, :2], 1.5 * np.array([[0.8, 0.6], [-0.8, 0.6]]))


@pytest.mark.parametrize("orbits", [{"e": {"formula": "0.1 * sin(w)**2"}}, {"peri": {"formula": "arctan2(w, 1)"}}])
def test_degrees_and_radians_are_not_mixed_up_in_silence(orbits):
    with pytest.warns(UserWarning, match="radians"):
        load(with_axes(planetary(ONE, {"a": 2, **orbits}, 1), w=[0, 45, 90]))


def posterior(path, rows=400):
    """Pairs of Neptunes. The first rows are spaced within Gladman's limit, and the others well outside it."""
    random = np.random.default_rng(0)
    period = np.r_[random.uniform(10.8, 11.0, rows // 4), random.uniform(16, 19, rows - rows // 4)]
    columns = {"P_c": period, "m": random.uniform(15, 20, rows), "log prob": random.random(rows)}
    if path.suffix == ".npy":
        np.save(path, np.rec.fromarrays(list(columns.values()), names=list(columns)))
    elif path.suffix == ".nc":
        draws = xr.Dataset({name: (("chain", "draw"), values.reshape(4, -1)) for name, values in columns.items()})
        draws.to_netcdf(path, group="posterior")
    else:
        lines = [";".join(map(repr, row)) + ";ok" for row in np.transpose(list(columns.values())).tolist()]
        path.write_text("\n".join(["# A chain", "P_c;m;log prob;note", *lines]), encoding="utf-8-sig")
    mass = {"column": "m", "unit": "M_earth"}
    bodies = {
        "b": {"mass": mass, "period": "10 d"},
        "c": {"mass": mass, "period": {"column": "P_c", "unit": "d"}, "mean_anomaly": [60, 180]},
    }
    return {
        "system": {"model": "planetary", "bodies": bodies},
        "samples": {"path": str(path)},
        "integration": {"duration": 20},
    }


def test_a_posterior_in_any_format_gives_its_stable_fraction(tmp_path):
    cubes = [run(posterior(tmp_path / name)) for name in ("chain.csv", "chain.npy", "chain.nc")]
    for other in cubes[1:]:
        assert_same_bits(cubes[0], other)
    cube = cubes[0]
    assert (statuses(cube)[:, 100:] == "survived").all() and (statuses(cube)[:, :100] == "encounter").mean() > 0.9
    stable = analysis.stats(cube, reduce={"c_mean_anomaly": "worst"})["stable"]
    assert float(stable.stable_fraction) == (statuses(cube) == "survived").all(axis=0).mean()

    (curve,) = analysis.plot(cube, x="P_c", sel={"c_mean_anomaly": 180}).axes[0].lines
    assert curve.get_ydata()[0] < 0.1 and curve.get_ydata()[-1] == 1
    assert analysis.plot(cube, x="P_c", y="log_prob").panels[0].plane == ["P_c", "log_prob"]
    for x in ("m", "sample"):
        axes = analysis.plot(cube, "escape_time", x=x, sel={"c_mean_anomaly": 180}).axes[0]
        assert all(line.get_linestyle() == "None" for line in axes.lines)


def test_a_store_of_samples_needs_no_file_and_refuses_a_changed_one(tmp_path):
    sweep = posterior(tmp_path / "chain.csv", 8)
    sweeps.run(sweep, tmp_path / "map.zarr")
    posterior(tmp_path / "chain.csv", 12)
    with pytest.raises(sweeps.StoreError, match=r"samples\.path have changed"):
        sweeps.run(sweep, tmp_path / "map.zarr")
    (tmp_path / "chain.csv").write_text("P_c,m\n17,15\n18,oops\n")
    with pytest.raises(sweeps.SweepError, match="line 3: m is 'oops'"):
        load(sweep)
    cube = sweeps.extend(tmp_path / "map.zarr", 30, where="P_c > 12").load()
    assert (statuses(cube)[:, 2:] == "survived").all()
    assert analysis.orbit(cube, {"sample": 5, "c_mean_anomaly": 60}, samples=3).outcome == "survived"


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#VALUE!"])
def test_a_spreadsheets_error_does_not_hide_its_row(tmp_path, cell):
    sweep = posterior(tmp_path / "chain.csv", 8)
    (tmp_path / "chain.csv").write_text(f"P_c,m\n#16,15\n17,15\n{cell},15\n")
    with pytest.raises(sweeps.SweepError, match="line 4: P_c is"):
        load(sweep)


@pytest.mark.slow
def test_the_new_keys_go_through_every_command(tmp_path):
    orbits = {"about": "barycentre", "period": span(500, 600, 33) | {"unit": "d"}, "e": {"formula": "period / 5000"}}
    sweep = planetary(ONE | {"relativity": True}, orbits, 100, ["fli", "stopped_by", "closest_approach"])
    sweep["measure"]["angles"] = {"phi": "3*lambda - 2*lambda_b - varpi"}
    write_toml(tmp_path / "map.toml", sweep)
    whole = run(sweep | {"integration": {"duration": 200}})
    sweeps.run(tmp_path / "map.toml", tmp_path / "map.zarr", refine=True)
    sweeps.run(tmp_path / "map.toml", tmp_path / "map.zarr")
    assert_same_bits(sweeps.extend(tmp_path / "map.zarr", 200), whole)
    assert sweeps.verify(tmp_path / "map.zarr").passed
    analysis.export(whole, tmp_path / "map.csv")
    assert "closest_approach_b" in (tmp_path / "map.csv").read_text().partition("\n")[0]
    assert libration("export", "map.zarr", "--at", "period=550", cwd=tmp_path).returncode == 0
    assert (tmp_path / "map-cell.csv").read_text().split("\n")[:2] == [
        "name,mass,x,y,z,vx,vy,vz",
        "star,1.0" + ",0.0" * 6,
    ]
    assert len(analysis.plot_orbit(analysis.orbit(whole, {"period": 550}, samples=50)).axes) > 5
    assert analysis.plot(whole, "stopped_by").legends
