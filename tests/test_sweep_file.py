"""What a sweep file can say, and how a wrong one is refused."""

import codecs
import copy
import math
from importlib import resources

import numpy as np
import pytest
from helpers import GIANTS, as_toml, planetary, restricted, run, span, trojan_map
from independent import state_from

from libration import sweeps
from libration.grids.sweep import load

ELEMENTS = restricted({"a": 1.0, "e": 0.1}, 10)
TROJAN = planetary({"planets": GIANTS}, {"host": "jupiter", "a": 5.2, "sigma": 60}, 10)
EXAMPLES = [file for file in resources.files("libration.examples").iterdir() if file.name.endswith(".toml")]


def changed(sweep, **changes):
    """Keys are table__key, and None removes one."""
    sweep = copy.deepcopy(sweep)
    for place, value in changes.items():
        table, key = place.split("__")
        sweep.setdefault(table, {})[key] = value
        if value is None:
            del sweep[table][key]
    return sweep


REFUSALS = [
    (changed(trojan_map(), system__e_plnet=0), "'e_plnet' in .system.*Did you mean 'e_planet'"),
    (changed(trojan_map(), integraton__duration=1), "Did you mean 'integration'"),
    (changed(trojan_map(), system__model="restrcted"), "system.model.*'restricted'"),
    (changed(trojan_map(), system__mu=None), "system.mu is missing"),
    (changed(trojan_map(), system__mu=-1e-3), "system.mu must be at least 0"),
    (changed(trojan_map(), system__mu=[1e-3, math.nan]), "system.mu must be a finite"),
    (changed(trojan_map(), system__mu="0.001"), "system.mu must be a number"),
    (changed(trojan_map(), system__mu=True), "system.mu must be a number"),
    (changed(trojan_map(), system__e_planet=1), "system.e_planet"),
    (changed(trojan_map(), orbits__e_p=[]), "orbits.e_p is an empty axis"),
    (changed(trojan_map(), orbits__e_p=span(0, 0.1, 0)), "orbits.e_p.num"),
    (changed(trojan_map(), orbits__e_p={"start": 0, "stop": 0.1, "step": -1}), "orbits.e_p is an empty axis"),
    (changed(trojan_map(), orbits__e_p={"start": 0, "stop": 0.1}), "orbits.e_p needs"),
    (changed(trojan_map(), orbits__e_p=span(0, 0.1, 3) | {"log": True}), "orbits.e_p has log"),
    (changed(trojan_map(), orbits__slope={"along": "e_p", "values": [0, 1]}), "orbits.slope has 2 values.*e_p has 12"),
    (changed(trojan_map(), orbits__slope={"along": "mu", "values": [0]}), "orbits.slope.along must name an axis"),
    (trojan_map(size=10**5), "delta_u.*e_p.*limit is 1,000,000,000"),
    (trojan_map(quantities=["delta_psi"]), "measure.quantities has delta_psi, which only the satellite"),
    (trojan_map(quantities=["megnno"]), "Did you mean 'megno'"),
    (trojan_map(math.inf), "integration.duration must be a finite"),
    (trojan_map(10, snapshots=[20]), "integration.snapshots has 20"),
    (trojan_map(10, quantities=["spectral_number"]), "integration.duration must be at least"),
    (trojan_map(step=0), "integration.step"),
    (trojan_map(escape={"a_min": 2, "a_max": 1}), "escape.a_min"),
    (trojan_map(escape={"leave": "horseshoe"}), "escape.leave"),
    (changed(ELEMENTS, orbits__e=span(0, 1, 5)), "orbits.e must be below 1"),
    (changed(ELEMENTS, orbits__a=[-1, 1]), "orbits.a must be above 0"),
    (changed(ELEMENTS, orbits__a=None), "orbits.a is missing"),
    (changed(TROJAN, system__planets=["jupitre"]), "'jupitre'.*Did you mean 'jupiter'"),
    (changed(TROJAN, system__epoch="1700-01-01"), "system.epoch.*outside the ephemeris.*1899"),
    (changed(TROJAN, system__epoch="yesterday"), "system.epoch must be a Julian date"),
    (changed(TROJAN, system__ephemeris="absent.bsp"), "system.ephemeris: cannot read"),
    (changed(TROJAN, system__bodies={"x": {"mass": -1, "a": 2}}), "system.bodies.x.mass must be at least 0"),
    (changed(TROJAN, system__bodies={"x": {"mass": 1e-3}}), "system.bodies.x.a is missing"),
    (changed(TROJAN, system__configuration="5:2"), "system.configuration cannot be"),
    (changed(TROJAN, system__configuration="5S:2J", system__planets=["jupiter"]), "needs jupiter and saturn"),
    (changed(TROJAN, orbits__host="earth"), "orbits.host 'earth' is not in the system"),
    (changed(TROJAN, orbits__host=None), "orbits.sigma.*orbits.host"),
    (changed(TROJAN, orbits__mean_anomaly=3), "orbits.sigma and orbits.mean_anomaly set the same angle"),
    (changed(TROJAN, orbits__node=3, orbits__delta_node=0), "orbits.delta_node and orbits.node"),
    (changed(TROJAN, orbits__chart="proper"), "orbits.chart 'proper' is not for the planetary"),
    (planetary({"planets": GIANTS}, {"a": 5}, 1, ["libration_amplitude"]), "libration_amplitude.*orbits.host"),
]


@pytest.mark.parametrize(("sweep", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_bad_input_is_refused_in_one_line_before_anything_is_written(sweep, message, tmp_path):
    with pytest.raises(sweeps.SweepError, match=message) as refusal:
        sweeps.run(sweep, tmp_path / "map.zarr")
    assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


ENCODINGS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "big-endian UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "all of Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_file_reads_the_same_however_it_was_saved(encoding, tmp_path):
    (tmp_path / "map.toml").write_bytes(ENCODINGS[encoding]("# Páez, Δu\n" + as_toml(trojan_map())))
    assert load(tmp_path / "map.toml").resolved == load(trojan_map()).resolved


def test_a_syntax_error_shows_its_line(tmp_path):
    (tmp_path / "map.toml").write_text("[system]\nmodel = “restricted”\n", encoding="utf-8")
    with pytest.raises(sweeps.SweepError, match=r"line 2.*model = .*in place of"):
        sweeps.check(tmp_path / "map.toml")


@pytest.mark.parametrize("file", [file for file in EXAMPLES if file.name != "cluster.toml"], ids=lambda file: file.name)
def test_examples_are_valid_and_resolve_to_themselves(file):
    plan = load(file)
    assert load(plan.resolved, plan.derived).resolved == plan.resolved


def test_lists_and_ranges_become_dimensions_in_the_order_of_the_file():
    orbits = {"e_p": {"start": 0, "stop": 0.3, "step": 0.1}, "delta_u": np.array([0.2, 0.1])}
    cube = run(restricted(orbits, 1, mu={"start": 1e-5, "stop": 1e-3, "num": 3, "log": True}))
    assert cube.status.dims == ("mu", "e_p", "delta_u")
    assert (list(cube.mu), list(cube.e_p), list(cube.delta_u)) == ([1e-5, 1e-4, 1e-3], [0, 0.1, 0.2, 0.3], [0.2, 0.1])
    assert run(restricted({"delta_u": 0.1}, 1)).status.dims == ()


def test_each_cell_of_an_atlas_starts_where_the_paper_puts_it():
    slope = {"along": "mu", "values": [0.04, 0.0, 0.025]}
    orbits = {"slope": slope, "delta_u": [0.0, 0.7], "e_p": [0.0, 0.08]}
    cube = run(restricted(orbits, 0, ["initial_state"], mu=[0.0014, 0.0016, 0.0021], e_planet=[0, 0.06]))
    assert cube.status.dims == ("mu", "e_planet", "delta_u", "e_p")
    for index in np.ndindex(cube.status.shape):
        cell = cube.initial_state[index]
        x = float(cell.slope * cell.delta_u)
        rho = float(cell.e_p + np.sqrt(2 * (1 - np.sqrt(1 - cell.e_planet**2))))
        e = np.sqrt(1 - (1 - rho**2 / (2 * (1 + x))) ** 2)
        anomaly = np.degrees(float(29 * np.sqrt(3) / 24 * cell.e_p**2 + cell.delta_u))
        np.testing.assert_allclose(cell, state_from((1 + x) ** 2, e, peri=60, mean_anomaly=anomaly), atol=1e-12)
