"""The NASA Exoplanet Archive: made-up tables with each of its traps, and its real files where they are at hand."""

import collections
import re
import tomllib

import numpy as np
import pytest
from astropy import units
from helpers import CHECKOUT, libration, run, statuses
from test_real_files import DATA

from libration import analysis, sweeps
from libration.grids.readers.archive import from_archive, system_of
from libration.grids.readers.archive_rows import default_rows, read_stars
from libration.grids.sweep import load

COMPOSITE, DATED = (DATA / "exoplanets" / name for name in ("pscomppars_2024.csv.gz", "pscomppars_gj876_trappist1.csv"))
needs_files = pytest.mark.skipif(not COMPOSITE.exists(), reason="the archive's real files are not here")
LINK = "<a refstr=X href=https://example.org/x target=ref> {} </a>".format


@pytest.fixture
def read(tmp_path):
    """Each argument changes the row of a plain planet, and None leaves a cell empty. Return the table and the notes."""

    def read(*changes, star=None, companion=None):
        rows = [
            {"pl_name": f"Tau 1 {letter}", "pl_orbper": 10 * 3.3**k, "pl_bmasse": 5, "st_mass": 1} | change
            for k, (letter, change) in enumerate(zip("bcde", changes, strict=False))
        ]
        titles = list(dict.fromkeys(title for row in rows for title in row))
        lines = [titles, *([row.get(title) for title in titles] for row in rows)]
        path = tmp_path / "ps.csv"
        path.write_text("\n".join(",".join("" if cell is None else str(cell) for cell in line) for line in lines))
        system, notes = from_archive(path, star, companion)
        load({"system": system, "integration": {"duration": 1}})
        return system, "\n".join(notes)

    return read


def survives(system, years):
    return statuses(run({"system": system, "integration": {"duration": years}})) == "survived"


UPPER = {"pl_bmasse": 3000, "pl_bmasselim": 1}
VALUES = [
    (UPPER | {"pl_rade": 4}, "mass", "15.1 M_earth", "in place of an upper limit of 3000"),
    (UPPER | {"pl_rade": 4, "pl_bmassj": 9.44, "pl_masse": 3000}, "mass", "15.1 M_earth", "upper limit"),
    ({"pl_bmasse": 3000, "pl_bmassjlim": 1, "pl_rade": 4}, "mass", "15.1 M_earth", "upper limit"),
    (UPPER | {"pl_rade": 4, "pl_bmasse": 9}, "mass", "9.0 M_earth", "an upper limit as its mass"),
    (UPPER | {"pl_rade": 14}, "mass", "318 M_earth", "Jupiter's"),
    (UPPER | {"pl_msinie": 500}, "mass", "500.0 M_earth", "m sin i"),
    ({"pl_bmasse": 900, "pl_bmasselim": -1}, "mass", "900.0 M_earth", "a lower limit as its mass"),
    ({"pl_bmasse": 9e4, "pl_bmassprov": "M-R relationship", "pl_rade": 32}, "mass", "318 M_earth", "guess of 90000"),
    ({"pl_bmassprov": "Msini", "pl_orbincl": 30}, "mass", "10.0 M_earth", "over sin 30°"),
    ({"pl_bmassprov": "Msin(i)/sin(i)", "pl_orbincl": 30}, "mass", "5.0 M_earth", ""),
    ({"pl_orbperlim": -1}, "period", "10.0 d", "a lower limit as its period"),
    ({"pl_orbperlim": 1, "pl_orbsmax": 0.05}, "a", 0.05, "its period is an upper limit"),
    ({"pl_orbper": None, "pl_orbsmax": 9, "pl_orbsmaxlim": -1}, "a", 9, "a lower limit as its semimajor axis"),
    ({"pl_orbper": None, "pl_orbsmax": 9, "discoverymethod": "Imaging"}, "a", 9, "separation on the sky"),
    ({"pl_orbsmax": 1}, "period", "10.0 d", "make that 365.2 days"),
    ({"pl_orbeccen": 0.3, "pl_orbeccenlim": 1}, "e", 0, "an upper limit, 0.3"),
    ({"pl_orbeccen": 0.3, "pl_orbeccenlim": -1}, "e", 0.3, "a lower limit, 0.3"),
    ({"pl_orbincl": 70, "pl_orbincllim": -1}, "i", 90, "a lower limit, 70"),
    ({"pl_orbincl": 70, "pl_orbincllim": 1}, "i", 70, "an upper limit, 70"),
    ({"pl_rade": 3, "pl_radelim": 1}, "radius", None, "no radius"),
    ({"pl_radj": 1, "pl_radjlim": -1}, "radius", "11.209 R_earth", "a lower limit as its radius"),
    ({"pl_tranmid": 2458000, "pl_tranmidlim": 1}, "transit_time", None, "it is an upper limit"),
    ({"pl_tranmid": 2458000, "pl_orbperlim": 1}, "transit_time", None, "the period is an upper limit"),
    ({"pl_orbtper": 2458000}, "pericentre_time", 2458000, "an arbitrary longitude"),
    ({"pl_tranmid": 2458000, "pl_orbtper": 2458000, "pl_orblper": 270}, "transit_time", 2458000, "180° from"),
    (
        {"pl_orbtper": 2458000, "pl_orblper": 9, "pl_orbtper_reflink": LINK("A"), "pl_orblper_reflink": LINK("B")},
        "pericentre_time",
        None,
        "pl_orblper is from another paper",
    ),
]


@pytest.mark.parametrize(("row", "key", "value", "words"), VALUES)
def test_only_a_measurement_is_taken_as_one(read, row, key, value, words):
    system, notes = read(row)
    assert system["bodies"]["b"].get(key) == value and words in notes


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"pl_controv_flag": 1}], "Tau 1 b exists, though that is disputed"),
        ([{"soltype": "Kepler Project Candidate (q1_q12_koi)"}], "Kepler Project Candidate"),
        ([{"default_flag": 0}], "not the archive's default"),
        ([{"st_masslim": 1}], "the star's mass is 1, which is an upper limit"),
        ([{}], "cb_flag, pl_orbeccen, pl_orbincl, pl_orblper, pl_tranmid, pl_orbtper"),
        ([{}], "pl_orbperlim, pl_bmasselim, pl_bmassprov, which the file lacks"),
        ([{"sy_snum": 2}], "download cb_flag"),
        ([{}, {}], "The archive mixes papers"),
        ([{"pl_refname": LINK("A &amp; B 2010")}, {"pl_refname": LINK("C 2020")}], "together: A & B 2010; C 2020"),
        ([{"pl_orbincl": 50}, {"pl_orbincl": 130}], "80° apart"),
        ([{}, {"pl_orbeccen": 0.6}], "Tau 1 b beyond the pericentre of Tau 1 c"),
        ([{}, {"pl_orbper": 15.1}], "Tau 1 b and Tau 1 c are near 3:2"),
        ([{"pl_tranmid": 2455000, "pl_orbpererr1": 0.02}, {"pl_tranmid": 2457000}], "uncertain by 72°"),
        ([{"pl_tranmid": 7000}, {"pl_tranmid": 2457003}], "no full Julian date"),
        ([{"pl_tranmid": 2457000}, {"pl_tranmid": 2457000}], "the epoch of a fit"),
    ],
)
def test_what_is_in_doubt_is_said(read, rows, words):
    assert words in read(*rows)[1]


def test_a_whole_row_needs_no_note(read):
    orbit = {"pl_orbeccen": 0, "pl_orbincl": 88, "pl_orblper": 0, "pl_tranmid": 2458002.5, "pl_orbtper": 2457000}
    flags = ("cb_flag", "pl_controv_flag", "pl_orbperlim", "pl_orbeccenlim", "pl_orbincllim", "pl_bmasselim")
    system, notes = read(orbit | dict.fromkeys(flags, 0) | {"pl_bmassprov": "Mass", "pl_orbsmax": 0.091})
    assert not notes and system["bodies"]["b"]["transit_time"] == 2458002.5 and system["epoch"] == 2458002


def test_a_measurement_of_the_star_goes_before_a_limit(read):
    assert read({"st_mass": 2, "st_masslim": 1}, {"st_mass": 0.8})[0]["star_mass"] == 0.8


def test_planets_are_ordered_by_periods_about_their_own_star(read):
    system, _ = read({"pl_orbper": None, "pl_orbsmax": 1, "st_mass": 0.25}, {"pl_orbper": 500, "st_mass": 0.25})
    assert list(system["bodies"]) == ["c", "b"]


GIANTS = [
    {"pl_orbper": 50, "pl_bmasse": 250, "pl_orbeccen": 0.25, "pl_orblper": 200, "st_mass": 0.4},
    {"pl_orbper": 101.5, "pl_bmasse": 800, "pl_orbeccen": 0.03, "pl_orblper": 200, "st_mass": 0.4},
]


def test_the_epoch_of_a_fit_is_no_phase_and_nor_is_a_date_far_from_it(read):
    system, notes = read(*(row | {"pl_orbtper": 2450000, "pl_tranmid": 2454000 + k} for k, row in enumerate(GIANTS)))
    assert "epoch" not in system and all("mean_anomaly" in body for body in system["bodies"].values())
    assert "the epoch of a fit" in notes and "11 years from that epoch" in notes
    system, _ = read(*(row | {"pl_orbtper": 2450000, "pl_tranmid": 2450010 + k} for k, row in enumerate(GIANTS)))
    assert system["bodies"]["c"]["transit_time"] == 2450011


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("dated", [None, 0, 1])
def test_a_resonant_pair_with_no_phases_starts_in_its_resonance(read, dated):
    system, notes = read(*(row | ({"pl_tranmid": 2455000.3} if k == dated else {}) for k, row in enumerate(GIANTS)))
    measure = {"angles": {"phi": "2*lambda_c - lambda_b - varpi_b"}}
    cube = run({"system": system, "integration": {"duration": 100}, "measure": measure})
    assert "resonant neighbour" in notes and statuses(cube) == "survived" and cube.phi_amplitude < 45


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([UPPER], "only an upper limit on its mass"),
        ([{"pl_bmasse": None, "pl_rade": 2, "pl_radelim": 1}], "has no mass"),
        ([{"cb_flag": 1}], "orbit a binary"),
        ([{"pl_name": "Kepler-16 b"}], "orbits a binary.*cb_flag"),
        ([{"pl_name": "Tau AB b"}], "orbits a binary"),
        ([{"discoverymethod": "Eclipse Timing Variations"}], "orbits a binary"),
        ([{}, {"pl_orbeccen": 1.2}], "line 3: pl_orbeccen of Tau 1 c is 1.2"),
        ([{"pl_orbper": 0}], "must be positive"),
        ([{"pl_bmasse": "inf"}], "pl_bmasse of Tau 1 b is inf"),
        ([{"pl_bmasselim": 2}], "1, 0 or -1"),
        ([{"pl_orbincl [rad]": 1}], "must be titled pl_orbincl"),
        ([{"PL_ORBPER": 11}], "two columns pl_orbper"),
        ([{"pl_name": None, "hostname": "Tau"}], "pl_name is empty"),
        ([{"default_flag": 0}, {"pl_name": "Tau 1 b", "default_flag": 0}], "none with default_flag = 1"),
        ([{"pl_name": "KOI-1.01"}, {"pl_name": "KOI-2.01"}], "2 stars: 'KOI-1', 'KOI-2'"),
    ],
)
def test_what_cannot_be_a_system_is_refused(read, rows, words):
    with pytest.raises(sweeps.SweepError, match=words):
        read(*rows)


def test_the_files_own_flag_settles_whether_a_star_is_a_binary(read):
    assert "two" not in read({"pl_name": "Tau AB b", "cb_flag": 0, "sy_snum": 2})[1]


def test_a_star_is_found_by_the_name_of_a_planet(read):
    system, _ = read({"hostname": "KOI-9"}, {"hostname": "KOI-9", "pl_name": "KOI-9 c"}, star="tau 1")
    assert list(system["bodies"]) == ["b", "c"]


# Doyle et al. (2011), as in examples/kepler-16.toml. The binary's date is that of a primary eclipse.
KEPLER_16 = {"pl_name": "Kepler-16 b", "cb_flag": 1, "discoverymethod": "Transit", "st_mass": 0.6897}
KEPLER_16 |= {"pl_orbper": 228.776, "pl_orbsmax": 0.7048, "pl_bmasse": 105.84, "pl_orbeccen": 0.0069}
BINARY = {"period": "41.07922 d", "e": 0.15944, "i": 90.3401, "peri": 263.464, "transit_time": 2455212.12316}
WIDE = {"mass": 0.5, "a": 20}


def states_of(sweep):
    cell = analysis.initial_conditions(sweep)
    return cell.sortby("name")[["x", "y", "z", "vx", "vy", "vz"]].to_array().values.T


def test_kepler_16_starts_where_its_published_elements_put_it(read):
    row = KEPLER_16 | {"pl_orbincl": 90.0322, "pl_orblper": 318}
    system, notes = read(row, companion=BINARY)
    assert system["bodies"]["B"]["mass"] == pytest.approx(0.20255, abs=7e-4) and "has a mass of 0.202, since" in notes
    published = tomllib.loads((CHECKOUT / "examples" / "kepler-16.toml").read_text())
    published["orbits"] |= {"a": 0.7048, "e": 0.0069}
    del system["bodies"]["b"]["mean_anomaly"]
    system["bodies"]["b"]["true_anomaly"] = published["orbits"]["true_anomaly"]
    found = states_of({"system": system, "integration": {"duration": 1}})
    np.testing.assert_allclose(found, states_of(published), rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(found[:, :3], states_of(published)[:, :3], atol=3e-4)  # as pl_orbsmax is rounded


@pytest.mark.parametrize(
    ("rows", "companion", "words"),
    [
        ([{}], {"period": "41 d"}, "given e = 0; i = 90, as the planets have; mean_anomaly = 0, which is arbitrary"),
        ([{}], {"a": 0.2, "e": 0.1, "i": 80}, "Kepler-16 b is given i = 80"),
        ([{}], {"a": 0.2, "e": 0.1}, "B, is given i = 90, as the planets have; peri = 90"),
        ([{}], {"period": 0.1}, "is in years"),
        ([{}], {"a": 0.2, "mass": 0.5}, "1.19 together, though the period and pl_orbsmax of Kepler-16 b give 0.8921"),
        ([{"st_mass": 0.89}], {"a": 0.2, "mass": 0.2}, "If st_mass is that of both"),
        ([{}], {"a": 0.5, "e": 0.5}, "overlap in distance"),
        ([{"sy_snum": 4}], BINARY, "4 stars, and only two are taken"),
        ([{"pl_tranmid": 2455425.2}], {"a": 0.2, "true_anomaly": 9}, "true_anomaly at the epoch .* 2455425"),
        ([{"pl_tranmid": 2455425.2}], BINARY, "in front of the stars' barycentre"),
        ([{"pl_name": "Tau b", "cb_flag": None}], {"a": 0.2, "mass": 0.2}, "Tau b orbits both stars"),
        ([{"pl_name": "Tau b", "cb_flag": None, "sy_snum": 1}], WIDE, "(?s)sy_snum is 1.*Tau b orbits the first star"),
    ],
)
def test_what_is_assumed_of_a_binary_is_said(read, rows, companion, words):
    assert re.search(words, read(*(KEPLER_16 | row for row in rows), companion=companion)[1])


@pytest.mark.parametrize(
    ("rows", "companion", "words"),
    [
        ([{}], None, r'Add its period \(or a, in au\): --companion period="DAYS d", .* is then 0.202'),
        ([{"pl_orbsmax": None}], None, 'period="DAYS d" mass=MASS'),
        ([{"st_mass": None}], BINARY | {"mass": 0.2}, "no st_mass"),
        ([{"discoverymethod": "Imaging", "pl_name": "Tau b"}], BINARY, "mass=MASS.*only a transiting planet's"),
        ([{"pl_orbsmax": 0.7}], BINARY, "too few digits"),
        ([{"pl_orbsmaxlim": 1}], BINARY, "lacks a measured"),
        ([{"st_masslim": 1}], BINARY, "st_mass is a limit"),
        ([{"st_mass": 0.89}], BINARY, "no likely second star"),
        ([{"pl_orbper_reflink": LINK("A"), "pl_orbsmax_reflink": LINK("B")}], BINARY, "different papers"),
        ([{}, {"pl_name": "Kepler-16 c", "pl_orbper": 600, "pl_orbsmax": 1.444}], BINARY, "disagree"),
        ([{}], {"period": 41}, "is not outside the companion.*in years"),
        ([{"cb_flag": 0}], {"mass": 0.2, "a": 0.2}, "cb_flag is 0"),
        ([{"cb_flag": 0}], {"a": 20}, "needs more numbers. Add its mass"),
        ([{}], BINARY | {"a": 0.2}, "companion.a and companion.period"),
        ([{}], BINARY | {"e": 1}, "companion.e must be"),
        ([{}], BINARY | {"mass": "0.2 au"}, "companion.mass must be a mass"),
        ([{}], BINARY | {"mass": [0.1, 0.2]}, "companion.mass must be a number"),
        ([{}], {"perod": "41 d"}, "Did you mean 'period'"),
        ([{}], 0.2, "companion must be a table"),
        ([{"pl_tranmid": 2455425.2}], BINARY | {"transit_time": 212.1}, "on their scale"),
    ],
)
def test_a_binary_is_never_made_up(read, rows, companion, words):
    with pytest.raises(sweeps.SweepError, match=words):
        read(*(KEPLER_16 | row for row in rows), companion=companion)


def test_each_planet_is_given_its_period_about_the_stars_within_it(read):
    rows = {"cb_flag": 0, "pl_orbper": 3.6525}, {"cb_flag": 1, "pl_orbper": 3652.5}
    system, _ = read(*rows, companion={"mass": 0.5 * units.M_sun, "period": 200 * units.day})
    second, b, c, _ = states_of({"system": system, "integration": {"duration": 1}})[:, :3]
    sizes = np.linalg.norm([b, c - second / 3], axis=1)
    assert sizes == pytest.approx(np.cbrt([0.01**2, 1.5 * 10**2]), rel=1e-4)


def test_the_command_takes_a_companion(tmp_path):
    (tmp_path / "ps.csv").write_text(f"{','.join(KEPLER_16)}\n{','.join(map(str, KEPLER_16.values()))}\n")
    words = [f"{name}={value}" for name, value in BINARY.items()]
    done = libration("system", "ps.csv", "--companion", *words, "--companion", "mass=0.2", cwd=tmp_path)
    assert tomllib.loads(done.stdout)["system"]["bodies"]["B"] == BINARY | {"mass": 0.2}
    for words, fault in ((["period=41", "d"], "KEY=VALUE"), (["e=0", "e=0.1"], "e twice")):
        assert fault in libration("system", "ps.csv", "--companion", *words, cwd=tmp_path).stderr


@needs_files
def test_the_real_kepler_16_survives():
    system, _ = from_archive(COMPOSITE, "Kepler-16", BINARY)
    assert system["bodies"]["B"]["mass"] == pytest.approx(0.20255, abs=7e-4) and survives(system, 100)


@needs_files
def test_every_real_star_gives_a_sweep_or_a_reason():
    counts = collections.Counter()
    for star, lines in read_stars(COMPOSITE).items():
        try:
            system_of(star, default_rows(lines))
            counts["taken"] += 1
        except ValueError as error:
            counts["binary" if "binary" in str(error) else "lacking" if " has " in str(error) else str(error)] += 1
    assert counts == {"taken": 4266, "binary": 31, "lacking": 13}


@needs_files
@pytest.mark.parametrize(("path", "star"), [(COMPOSITE, "Kepler-27"), (DATED, "GJ 876"), (DATED, "TRAPPIST-1")])
def test_real_systems_survive(path, star):
    done = libration("system", path, "--star", star)
    assert survives(tomllib.loads(done.stdout)["system"], 100)
