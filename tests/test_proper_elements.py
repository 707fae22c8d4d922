"""Proper elements against linear theory, families against planted ones, and bodies on a map's plane."""

import numpy as np
import pytest
import xarray as xr
from helpers import libration, planetary, restricted, run, span
from independent import G
from scipy.cluster import hierarchy

from libration import analysis, sweeps
from libration.kernels.celestial.measures.proper import FLAGS

MU = 1e-4
TILTED = {"bodies": {"host": {"mass": MU, "a": 1.0, "e": 0.03, "i": 20, "node": 30}}}
ANGLES = {"sigma": 60, "delta_varpi": 60, "delta_node": 0}

pytestmark = pytest.mark.slow  # these need many kernels of their own


def flags(cube):
    return np.array(FLAGS)[cube.proper_flag.values]


@pytest.mark.parametrize("duration", [3e5, pytest.param(-3e5, marks=pytest.mark.slow)])
def test_a_small_tadpole_has_the_elements_of_linear_theory_about_the_planets_plane(duration):
    orbit = {"host": "host", "a": 1.001, "e": 0.05, "i": 21, **ANGLES}
    cube = run(planetary(TILTED, orbit, duration, ["proper_elements"]))
    turns = np.sqrt(G * (1 + MU)) / (2 * np.pi)
    assert flags(cube) == "l4"
    assert cube.proper_da == pytest.approx(0.001 - MU, rel=0.03)  # at L4, an a about the star alone is 1 + mu
    assert cube.proper_amplitude == pytest.approx(np.degrees(0.0009 / np.sqrt(3 * MU)), rel=0.03)
    assert cube.proper_e == pytest.approx(0.02, abs=5e-4)
    assert cube.proper_sin_i == pytest.approx(np.sin(np.radians(1)), rel=0.01)
    assert cube.freq_libration == pytest.approx(360 * turns * np.sqrt(27 / 4 * MU), rel=0.01)
    assert cube.freq_g == pytest.approx(360 * 3600 * turns * 27 / 8 * MU, rel=0.02)
    assert cube.proper_e_error < 1e-5


def test_other_motions_are_flagged_and_get_no_numbers():
    orbits = {"host": "host", "a": [1.0, 1.02, 1.06], "e": 0.05, "i": 21, **ANGLES, "sigma": -60, "delta_varpi": -60}
    cube = run(planetary(TILTED, orbits, 3e5, ["proper_elements"], snapshots=[500]))
    assert flags(cube).tolist() == [["unresolved", "l5"], ["horseshoe"] * 2, ["escaped"] * 2]
    assert (cube.proper_e.notnull() == (flags(cube) == "l5")).all()


def test_a_catalogue_is_run_stored_and_clustered(tmp_path):
    rows = [f"{k + 1},2451545,{5.2 + 1e-3 * k},0.06,{3 + 8e-4 * k * k},40,80,-25" for k in range(24)]
    (tmp_path / "bodies.csv").write_text("\n".join(["number,epoch,a,e,i,node,peri,M", *rows]))
    orbits = {"chart": "catalog", "host": "jupiter", "path": str(tmp_path / "bodies.csv")}
    cube = run(planetary({"planets": ["jupiter", "saturn"]}, orbits, 2e5, ["proper_elements"]), tmp_path / "t.zarr")
    found = analysis.families(tmp_path / "t.zarr", 0.001)
    assert found.members.sizes["body"] == 24 and not found.rows  # one cluster, with no background to stand out from
    assert len(analysis.plot(cube).axes[0].collections[0].get_offsets()) == 24


def test_a_trojan_whose_node_keeps_time_with_saturns_is_flagged():
    orbits = {"host": "jupiter", "a": span(5.3, 5.345, 16), "e": 0.08, "i": 5, **ANGLES}
    cube = run(planetary({"planets": ["jupiter", "saturn"]}, orbits, 4e5, ["proper_elements"]))
    locked, s = flags(cube) == "secular_resonance", cube.freq_s.values
    assert locked.any() and np.isnan(s[locked]).all()
    assert -26 < np.nanmin(s[: locked.argmax()]) < -22  # s6 is about -26 arcsec/yr


def swarm(points, flag="l4"):
    names = ("proper_da", "proper_e", "proper_sin_i")
    about = {"flag_values": list(range(len(FLAGS))), "flag_meanings": " ".join(FLAGS)}
    variables = {name: ("body", column) for name, column in zip(names, np.transpose(points), strict=True)}
    variables["proper_flag"] = (
        "body",
        np.resize([FLAGS.index(name) for name in np.atleast_1d(flag)], len(points)),
        about,
    )
    return xr.Dataset(variables, {"body": [str(k + 1) for k in range(len(points))]})


def planted(background, members):
    random = np.random.default_rng(0)
    family = [0.08, 0.05, 0.13] + random.normal(size=(members, 3)) * [0.004, 4e-4, 4e-4]
    return np.concatenate([family, random.random((background, 3)) * [0.16, 0.15, 0.6]])


def test_a_family_at_a_given_cutoff_is_a_cluster_of_single_linkage_in_d3():
    points = planted(1500, 60)
    points[1] = points[0]
    gaps = points[:, None] - points
    d3 = np.sqrt((gaps[..., 0] / 5.2026) ** 2 / 4 + 2 * gaps[..., 1] ** 2 + 2 * gaps[..., 2] ** 2)
    numbers = hierarchy.fcluster(hierarchy.linkage(d3[np.triu_indices(len(d3), 1)]), 0.007, "distance")
    family = analysis.families(swarm(points), 0.007).members.family.values
    assert (family == np.where(numbers == numbers[0], "1", "")).all()


BACKGROUNDS = {
    "gaussian": lambda random: [0.08, 0.07, 0.25] + random.normal(size=(8000, 3)) * [0.03, 0.025, 0.1],
    "box": lambda random: random.random((8000, 3)) * [0.16, 0.15, 0.6],
    "skewed": lambda random: random.gamma(2, size=(8000, 3)) @ [[0.03, 0.01, 0], [0, 0.02, 0], [0, 0.01, 0.08]],
}


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_noise_has_no_family_and_one_that_is_planted_in_its_thick_is_found(background):
    random = np.random.default_rng(3)
    noise = BACKGROUNDS[background](random)
    assert not analysis.families(swarm(noise)).rows
    family = np.median(noise, axis=0) + random.normal(size=(150, 3)) * [0.005, 0.001, 0.001]
    found = analysis.families(swarm(np.concatenate([family, noise])))
    (row,) = found.rows
    assert row["significance"] > 10 and row["members"] < 180
    assert (found.members.family.values[:150] == row["family"]).sum() > 120


def test_a_planted_family_is_found_among_tens_of_thousands_and_swarms_stay_apart():
    found = analysis.families(swarm(planted(30_000, 600), ["l4", "l5", "horseshoe"]))
    assert [(row["family"], row["swarm"]) for row in sorted(found.rows[:2], key=str)] == [("1", "L4"), ("2", "L5")]
    assert all(195 < row["members"] < 220 for row in found.rows[:2]) and found.left_out == 10_200


def test_the_command_reads_astdyss_format_and_writes_members_and_a_figure(tmp_path):
    rows = [f"{k + 1} 10 {da} 9 2.4 {e} 350 {sine} -9 4 5\n" for k, (da, e, sine) in enumerate(planted(100, 20))]
    (tmp_path / "tro.syn").write_text("% made up\n" + "".join(rows))
    done = libration("families", "tro.syn", "-o", "members.csv", "stalactites.png", cwd=tmp_path)
    assert done.returncode == 0 and "L4: 120 bodies" in done.stdout
    assert [line.split(",")[0] for line in (tmp_path / "members.csv").read_text().split()[1:21]] == list(
        map(str, range(1, 21))
    )
    assert (tmp_path / "stalactites.png").stat().st_size > 10_000


def test_a_body_that_left_a_maps_cell_is_drawn_back_on_it(tmp_path):
    system = {"planets": ["jupiter"], "epoch": 2451545.0}
    orbits = {"host": "jupiter", "a": [5.25, 5.28], "e": [0.1, 0.15], "i": 8, **ANGLES}
    cube = run(planetary(system, orbits, 0))
    later = run(planetary(system, orbits | {"sigma": [60, -60]}, 37, ["final_state"])).final_state[1, 0].values
    rows = [
        ",".join(map(str, [k + 1, 2451545 + 37 * 365.25, "sun", *later[k] / np.repeat([1, 365.25], 3)])) for k in (0, 1)
    ]
    (tmp_path / "bodies.csv").write_text("\n".join(["number,jd,centre,x,y,z,vx,vy,vz", *rows]))
    found = analysis.bodies_on_plane(cube, tmp_path / "bodies.csv")
    assert list(found.body) == ["1"] and found.miss < 2
    assert abs(found.a - 5.203) == pytest.approx(0.077, abs=0.012) and found.e == pytest.approx(0.1, abs=0.004)
    marks = analysis.draw_bodies(analysis.plot(cube), cube, found).axes[0].lines[0]
    assert marks.get_xydata().tolist() == [[found.a.item(), found.e.item()]]


def test_a_trojans_proper_elements_need_planets():
    with pytest.raises(sweeps.SweepError, match="only the planetary model"):
        run(restricted({"a": 1}, 10, ["proper_elements"]))
