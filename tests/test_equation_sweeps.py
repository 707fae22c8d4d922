"""A user's equations with all that a sweep can do, and what is refused."""

import numpy as np
import pytest
from helpers import HENON_HEILES, STANDARD_MAP, assert_same_bits, equations, restricted, run, span, statuses, write_toml

from libration import analysis, sweeps
from libration.cli import main
from libration.grids.sweep import load
from libration.kernels.engine import solution
from libration.sweeps.driver.task_size import TaskSize
from libration.sweeps.tasks import integrate, tile

SECTION = {"x": 0, "y": span(-0.5, 0.7, 9), "py": span(-0.4, 0.4, 7), "energy": 0.125}
LORENZ = {"flow": {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}, "parameters": {"rho": [10, 28, 60]}}
SWEEPS = {
    "hamiltonian": equations(HENON_HEILES, SECTION, 3000, ["fli", "megno", "sali", "final_state"], snapshots=[33.3]),
    "flow": equations(LORENZ, {"x": span(1, 9, 7), "y": 1, "z": 20}, 400, ["lyapunov_spectrum", "final_state"])
    | {"escape": {"when": {"high": "z > 80"}}},
    "map": equations(STANDARD_MAP, {"x": span(0, 6, 7), "p": span(0, 3, 5)}, 20_000, ["fli", "final_state"])
    | {"escape": {"when": {"up": "p > 30"}}},
}
SWEEPS["flow"]["measure"]["track"] = {"height": "z"}
SWEEPS["map"]["measure"]["frequencies"] = ["x"]
each_kind = pytest.mark.parametrize("kind", SWEEPS)


@pytest.fixture(scope="module")
def cubes():
    return {kind: run(tables, workers=1) for kind, tables in SWEEPS.items()}


@pytest.mark.slow
@each_kind
def test_cutting_resuming_and_extending_change_no_bit(kind, cubes, monkeypatch, tmp_path):
    assert len(set(statuses(cubes[kind]).ravel())) > 1
    monkeypatch.setattr(integrate, "LARGEST_TILE", 11)
    monkeypatch.setattr(TaskSize, "seconds", lambda *_: 0.002)
    monkeypatch.setattr(tile, "CHECKPOINT_SECONDS", 0.001)
    monkeypatch.setattr(solution, "_CALL_SECONDS", 1e-4)
    integration = SWEEPS[kind]["integration"]
    run(
        SWEEPS[kind] | {"integration": integration | {"duration": 0.7 * integration["duration"]}}, tmp_path / "cut.zarr"
    )
    longer = sweeps.extend(tmp_path / "cut.zarr", integration["duration"]).isel(
        time=-1, drop=True, missing_dims="ignore"
    )
    assert_same_bits(longer, cubes[kind].isel(time=-1, drop=True, missing_dims="ignore"))


@each_kind
def test_an_orbit_is_the_cubes_own_however_chaotic(kind, cubes):
    cube = cubes[kind].isel(time=-1, drop=True, missing_dims="ignore")
    chaos = cube.fli if "fli" in cube else cube.lyapunov_spectrum.isel(exponent=0, drop=True)
    cell = cube.isel(chaos.where(statuses(cube) == "survived").argmax(...))
    orbit = analysis.orbit(cell, samples=51)
    assert cell.fli > 30 if "fli" in cube else cell.lyapunov_spectrum[0] > 0.5
    assert orbit.state[-1].values.tolist() == cell.final_state.values.tolist()
    assert {axes.get_ylabel().split()[0] for axes in analysis.plot_orbit(orbit).axes} >= set(cube.component.values)
    assert analysis.initial_conditions(cell).value.values.tolist() == orbit.state[0].values.tolist()


def test_a_map_is_not_extended_by_part_of_an_iteration(tmp_path):
    run(equations(STANDARD_MAP, {"x": 1, "p": 0}, 10), tmp_path / "map.zarr")
    with pytest.raises(sweeps.SweepError, match="must be whole"):
        sweeps.extend(tmp_path / "map.zarr", 20.5)


def test_verify_passes_the_default_and_fails_a_long_step(tmp_path):
    orbits = SECTION | {"y": span(0.05, 0.2, 5), "py": span(-0.05, 0.05, 5)}
    for name, options in (("good", {}), ("bad", {"method": "adaptive", "tolerance": 1e-3})):
        run(equations(HENON_HEILES, orbits, 9000, ["megno"], **options), tmp_path / name)
        assert sweeps.verify(tmp_path / name, workers=1).passed == (name == "good")


def test_an_orbit_that_turns_chaotic_is_not_counted_as_regular(cubes):
    classes, cube = analysis.classify(cubes["hamiltonian"]).isel(time=-1), cubes["hamiltonian"].isel(time=-1)
    assert (classes.values[cube.sali > 1e-2] == 1).all() and (classes.values[cube.sali < 1e-12] == 2).all()
    assert {1, 2} <= set(classes.values.ravel())


def test_samples_and_units_give_parameters_and_starts(tmp_path):
    (tmp_path / "rows.csv").write_text("rate\n1.1\n1.7\n-2\n")
    system = {"flow": {"u": "w"}, "angles": ["u"], "parameters": {"w": {"column": "rate"}}}
    tables = equations(system, {"u": {"values": [90, 180], "unit": "deg"}}, 7, ["final_state"])
    cube = run(tables | {"samples": {"path": str(tmp_path / "rows.csv")}})
    np.testing.assert_allclose(
        cube.final_state.squeeze() - (np.radians(cube.u) + 7 * cube.w) % (2 * np.pi), 0, atol=1e-9
    )


def test_a_refined_map_has_the_full_maps_cells():
    tables = equations(
        STANDARD_MAP | {"parameters": {"K": 0.5}}, {"x": span(2, 4, 65), "p": span(0, 1.6, 65)}, 500, ["fli"]
    )
    refined, full = run(tables, refine=True), run(tables)
    kept = refined.status.copy(data=statuses(refined) != "skipped")
    assert not kept.all()
    assert_same_bits(refined.where(kept), full.where(kept))


def test_a_section_lies_on_its_surface_and_its_level():
    found = analysis.portrait(SWEEPS["hamiltonian"], "x = 0", orbits=6, crossings=40)
    energy = (found.px**2 + found.py**2 + found.y**2) / 2 - found.y**3 / 3
    assert abs(found.x).max() < 1e-9 and (found.px > 0).all() and abs(energy - 0.125).max() < 1e-9
    assert found.plane == "y py" and 4 < found.time.diff("crossing").min() < found.time.diff("crossing").max() < 12
    assert analysis.plot_section(found).axes[0].get_xlabel() == "y"


@pytest.mark.parametrize(
    ("surface", "times"), [("sin(2*t)", [np.pi, 2 * np.pi]), ("u = 1", [1 / 3, (1 + 2 * np.pi) / 3])]
)
def test_a_section_can_be_a_stroboscope_or_at_an_angle(surface, times):
    tables = equations({"flow": {"u": "3", "x": "cos(t)"}, "angles": ["u"]}, {"u": 0, "x": 0}, 10)
    found = analysis.portrait(tables, surface, crossings=2).isel(orbit=0)
    np.testing.assert_allclose([found.time, found.x], [times, np.sin(times)], atol=1e-8)


def test_a_section_misses_no_crossing_that_is_quick_or_grazing():
    tables = equations({"flow": {"x": "v", "v": "-x"}}, {"x": 1, "v": 0}, 10)
    turns = 2 * np.pi * np.arange(1, 21)
    for surface, times in (("sin(40*t)", turns / 40), ("x = 0.9999", turns - np.arccos(0.9999))):
        np.testing.assert_allclose(analysis.portrait(tables, surface, crossings=20).time[0], times, atol=1e-6)


def command(*words):
    with pytest.raises(SystemExit) as ended:
        main(words)
    return ended.value.code


def test_the_command_draws_a_maps_iterates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = str(write_toml(tmp_path / "map.toml", equations(STANDARD_MAP, {"x": [1, 2], "p": 0}, 10)))
    assert command("section", path, "--at", "K=2", "--crossings", "3", "-o", "a.png", "-o", "a.nc") == 0
    found = analysis.portrait(path, at={"K": 2}, crossings=3)
    np.testing.assert_allclose(found.p[:, 1], 2 * np.sin([1, 2]))
    for words, message in (([], "one value of K"), (["--mu", "0.1"], "not both"), (["--slope", "1"], "does not go")):
        assert command("section", path, *words) != 0 and message in capsys.readouterr().err


FLOW = {"flow": {"x": "v", "v": "-x"}}
START = {"x": 1, "v": 0}


def flow(formula, **more):
    return equations({"flow": {"x": "v", "v": formula}, **more}, START, 10)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (flow("-x + 2v"), r"system.flow.v is no formula.*\n  -x \+ 2v\n {7,8}\^"),
        (flow("-x^3"), r"A power is written \*\*.*\n  -x\^3\n    \^"),
        (flow("x + " * 900 + "xx + x"), r"unknown name 'xx'. Did you mean 'x'.*\n  … .*\+ xx \+ x\n {44}\^"),
        (flow("-sin(x, v)"), "wrong arguments in 'sin"),
        (flow("__import__('os').getcwd()"), "cannot have"),
        (flow("x > 1"), "cannot have"),
        (flow("x / 0"), "no finite number"),
        (flow("(x + v"), "never closed"),
        (flow("x+" * 200_000 + "x"), "longer than 300000"),
        (flow("a", define={"a": "b", "b": "x"}), "Define it before it is used"),
        (flow("x", define={"x": "1"}), "system.flow has already"),
        (flow("x", parameters={"t": 1}), "means time"),
        (flow("x", parameters={"a.b": 1}), "plain word"),
        (flow("x", angles=["y"]), "no variable"),
        (flow("x", tangent={"x": 0, "v": 0}), "no direction"),
        (flow("-x", angles=["x"]), "change when it grows by 2π"),
        (flow("-1e30*x"), "Check the units"),
        (flow("x", map={"x": "x"}), "just one of"),
        (flow("x", momenta={"x": "v"}), "each need the other"),
        (equations({"flow": {f"x{k}": "1" for k in range(33)}}, {}, 1), "from 1 to 32"),
        (
            equations({"hamiltonian": "p**2 + sign(q - 9)", "momenta": {"q": "p"}}, {"q": 0, "p": 1}, 1),
            "no finite force",
        ),
        (equations(FLOW, {"x": 1}, 1), "orbits.v is missing"),
        (equations(FLOW, START | {"energy": 1}, 1), "unknown key 'energy'"),
        (equations(FLOW, START, 1, ["energy_drift"]), "needs a system.hamiltonian"),
        (equations(FLOW, START, 1, ["e_max"]), "for orbiting bodies"),
        (equations(FLOW, START, 1, ["gali3"]), "only 2 components"),
        (equations(FLOW, START, 1, escape={"r_max": 2}), "escape.r_max is for orbiting"),
        (equations(FLOW, START, 1, escape={"when": {"at": "x == 0"}}), "no step would meet"),
        (equations(FLOW, START, 1, method="symplectic"), "of the form T"),
        (equations(FLOW, START, 1) | {"measure": {"frequencies": ["y"]}}, "no variable"),
        (equations(FLOW, START, 1) | {"force": {"acceleration": "-v"}}, "Write it into the equations"),
        (equations(HENON_HEILES, SECTION | {"px": 0}, 1), "none is left out"),
        (equations(HENON_HEILES, {"x": 0, "px": 0, "py": 0, "energy": 1}, 1), "y is left out"),
        (equations(STANDARD_MAP, {"x": 1, "p": 0}, 10.5), "must be whole"),
        (equations(STANDARD_MAP, {"x": 1, "p": 0}, -10), "at least 0"),
        (equations(STANDARD_MAP, {"x": 1, "p": 0}, 10, step=0.1), "step is not for a map"),
        (restricted({"a": 2}, 1, ["energy_drift"]), "is for system.model = 'equations'"),
    ],
    ids=lambda given: given[:24] if isinstance(given, str) else "",
)
def test_a_mistake_is_named(tables, message):
    with pytest.raises(sweeps.SweepError, match=message):
        load(tables)


@pytest.mark.parametrize("value", [1, [1, 2]])
def test_a_parameter_that_nothing_uses_is_warned_of(value):
    with pytest.warns(UserWarning, match="system.parameters.k has no effect"):
        load(flow("-x", parameters={"k": value}))
