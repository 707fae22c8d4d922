"""Catalogues: every format gives the same orbits, however the file was saved, and a bad one says why."""

import gzip
import json
import tracemalloc

import numpy as np
import pytest
from helpers import libration, planetary, run
from independent import G
from orbit_files import (
    BODIES,
    EPOCH,
    FILES,
    ROWS,
    STATES,
    TITLES,
    VECTORS,
    catalog_sweep,
    comets,
    horizons,
    mercury,
    mpc_orb,
    mpcorb,
    oef,
    saved,
    swift,
    table,
)

from libration import analysis, sweeps
from libration.grids.readers.catalogs.words import unpacked


@pytest.mark.parametrize("kind", FILES)
def test_every_form_of_a_file_gives_the_same_orbits(kind, tmp_path):
    found = analysis.read_catalog(saved(tmp_path, FILES[kind]))
    assert list(found.body.values) == list(BODIES)
    assert (found.epoch == EPOCH).all()
    np.testing.assert_allclose(found.state, STATES, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(TITLES[:5], [row[:5] for row in ROWS]), "line 1: .*no column for .*node.*perihelion.*mean anomaly"),
        (table().replace("0.05", "0.O5"), "line 3: e is '0.O5', which is not a number"),
        (table().replace("0.05", ""), "line 3: e is empty"),
        (table().replace("0.05", "1.05"), "line 3: a and e are no orbit"),
        (table().replace("0.05", "nan"), "line 3: .*not finite"),
        (table().replace("Beta", "Beta, the second"), "line 3: the row has 9 cells"),
        (table().replace(str(EPOCH), "45582"), "line 2: epoch is '45582'.*epoch_mjd"),
        (table().replace(str(EPOCH), "10/11/2024"), "line 2: epoch is '10/11/2024'"),
        (table([*TITLES, "frame"], [[*row, "B1950"] for row in ROWS]), "line 2: the frame 'B1950' is unknown"),
        (table([*TITLES[:5], "OMEGA", "OMEGA", "M"]), "two columns are called omega"),
        (table(TITLES, [[*row[:4], *np.radians(row[4:])] for row in ROWS]), "seem to be radians"),
        (table().replace("a,e", "a (kg),e"), "the unit of 'a .kg.'"),
        (table(TITLES[2:], [row[2:] for row in ROWS]), "has no epoch"),
        (table(rows=[]), "no orbit"),
        (horizons(centre="Earth (399)"), "line 2: the centre 'Earth .399.' is unknown"),
        (horizons()[:-10], "cut short"),
        (mpcorb()[:-120], "line 4: the record is cut short"),
        (mpcorb().replace("0.1400000", "0.14x0000"), "line 1: e is '0.14x0000'"),
        (mpcorb().replace("77001", "770001"), "line 1: .*out of place"),
        (oef("ML").replace("ECLM J2000", "ECLM B1950"), "line 4: the frame"),
        (gzip.compress(mpcorb().encode())[:-20], "cannot read"),
        ('{"message": "not found"}', "lacks 'object'"),
        ("Dear diary\n", "this is not MPCORB"),
        (b"ab\n\xff\0\0\x90", "line 2: this is not text"),
        (table([*TITLES[:5], "Omega", "om", "M"]), "either of 'Omega' and 'om' could be the node"),
        (table([*TITLES[:7], "m", "f"], [[*row, 1] for row in ROWS]), "no column for the mean anomaly"),
        (table([*TITLES[:7], "m"], [[*row[:7], 1e-12] for row in ROWS]), "m seems to be a mass"),
        (table(["name", "orbit_epoch", *TITLES[2:]]), "'orbit_epoch' may be the epoch"),
        (table([*TITLES, "q"], [[*row, row[2] * (1 + row[3])] for row in ROWS[::2]]), "line 2: a, e and q disagree"),
        (table([*TITLES, "tp"], [[*row, EPOCH] for row in ROWS]), "line 2: the mean anomaly and the time of"),
        (table([*TITLES, "equinox"], [[*row, "B1950"] for row in ROWS]), "line 2: the equinox 'B1950'"),
        (table([*TITLES, "FORMAT"], [[*row, "BKEP"] for row in ROWS]), "line 2: elements must be about the Sun"),
        (table(delimiter=";").replace("5.21", "5,210"), "line 2: a is '5,210', and e has another decimal mark"),
        ("# frame: B1950\n" + table(), "the frame 'B1950' is unknown"),
        (table(["name", "epoch (TCB)", *TITLES[2:]]), "the time scale 'tcb'"),
        (table(rows=[[*row[:2], row[2] * 1.5e8, *row[3:]] for row in ROWS]), "not in au"),
        (table(rows=[[*row[:4], *np.radians(row[4:7]), 0] for row in ROWS[:2]]), "seem to be radians"),
        (
            table(["jd", *VECTORS], [[EPOCH, *state / (2 * np.pi)] for state in STATES * [1, 1, 1, 6, 6, 6]]),
            "not au and au/day",
        ),
        (horizons().replace("****", "Output type : ASTROMETRIC"), "line 6: the output is 'ASTROMETRIC'"),
        (horizons("FK4/B1950.0").replace("****", "Coordinate systm: Ecliptic"), "line 5: the frame 'FK4"),
        (swift()[:-60], "declares 3 particles"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause_and_line(content, message, tmp_path):
    with pytest.raises(sweeps.SweepError, match=message):
        analysis.read_catalog(saved(tmp_path, content))


@pytest.mark.filterwarnings("ignore:SWIFT's tp.in names no units")
@pytest.mark.parametrize(
    ("content", "tolerance"),
    [*((mercury(style), 1e-9) for style in ("Cartesian", "Asteroidal", "Cometary")), (comets(), 2e-5)]
    + [(swift(speeds), 1e-9) for speeds in (1.0, 365.25, 365.25 / np.sqrt(G))],
)
def test_the_files_of_comets_and_of_other_integrators(content, tolerance, tmp_path):
    found = analysis.read_catalog(saved(tmp_path, content), epoch=EPOCH)
    np.testing.assert_allclose(found.state, STATES, rtol=0, atol=tolerance)


def test_dates_keep_their_time_scale_and_their_calendar(tmp_path):
    """In 2024 TT was 69.184 s ahead of UTC. Meeus gives JD 1842713.0 for 27.5 January 333."""
    for content in (table(["name", "jd_utc", *TITLES[2:]]), table().replace(str(EPOCH), "2024-10-17T02:00+02:00")):
        assert float(analysis.read_catalog(saved(tmp_path, content)).epoch[0] - EPOCH) * 86400 == pytest.approx(
            69.184, abs=1e-3
        )
    content = table(["name", "epoch_cal", *TITLES[2:]]).replace(str(EPOCH), "3330127.5")
    assert (analysis.read_catalog(saved(tmp_path, content)).epoch == 1842713.0).all()


@pytest.mark.slow
def test_an_mpc_orb_brings_its_covariance(tmp_path):
    orbits = {"chart": "clones", "path": str(saved(tmp_path, json.dumps(mpc_orb()[0]))), "count": 2000}
    cube = run(planetary({"planets": ["jupiter"]}, orbits, 0))
    assert [float(cube[name].std()) for name in ("e", "i")] == pytest.approx([2e-12**0.5, 3e-12**0.5], rel=0.06)


def test_columns_settle_a_header_and_the_command_says_how_it_took_each(tmp_path):
    path = saved(tmp_path, table([*TITLES[:5], "Omega", "om", "M", "colour"], [[*row, "red"] for row in ROWS]))
    done = libration("catalog", path, "--columns", "node=Omega", "peri=om")
    assert "Omega is node (deg); om is peri (deg); M is mean_anomaly (deg); not used: colour" in done.stderr
    cube = run(catalog_sweep(path, columns={"node": "Omega", "peri": "om"}))
    np.testing.assert_allclose(cube.final_state, STATES, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "content",
    [
        table().replace("0.05", "0.O5"),
        table().replace("0.05", "1.05"),
        table().replace("Beta", "Beta, the second"),
        mpcorb().replace("~001D", "~001D  "),
        oef("ML").replace(" MJD", " MJ", 2).replace(" MJ ", " MJD ", 1),
    ],
)
def test_one_bad_row_is_named_and_can_be_skipped(content, tmp_path):
    with pytest.raises(sweeps.SweepError, match=r"line \d+: .*skip_bad_rows"):
        analysis.read_catalog(saved(tmp_path, content))
    with pytest.warns(UserWarning, match=r"bad rows are left out. line \d"):
        found = analysis.read_catalog(saved(tmp_path, content), skip_bad_rows=True)
    np.testing.assert_allclose(found.state, STATES[::2], rtol=0, atol=1e-9)


def test_names_that_start_with_a_year_or_are_in_an_old_encoding(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        found = analysis.read_catalog(saved(tmp_path, table().replace("TK7", "TK7 clône").encode("cp1252")))
    assert found.body[-1] == "2010 TK7 clône"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(bytes(2**24)) * 300, "unpacks to over"),
        (lambda: gzip.compress(b"a" * 2**24 + b"aa"), "longer than"),
        (lambda: gzip.compress(mpcorb().encode() + b"\n" * 2**24), "more than 10,000,000 lines"),
        (lambda: gzip.compress(mpcorb().encode() + b"a\n" * 2**22), "cut short"),
        (lambda: b"[" * 10**6, "deep"),
    ],
)
def test_a_small_file_cannot_take_the_memory(make, message, tmp_path):
    path = saved(tmp_path, make())
    tracemalloc.start()
    with pytest.raises(sweeps.SweepError, match=message):
        analysis.read_catalog(path)
    assert tracemalloc.get_traced_memory()[1] < 3e8
    tracemalloc.stop()


def test_packed_names_are_the_minor_planet_centers_examples():
    packed = ["03202", "A0345", "a0017", "~0000", "~AZaz", "J95X00A", "K07Tf8A", "PLS2040", "T1S3138"]
    plain = ["3202", "100345", "360017", "620000", "3140113", "1995 XA", "2007 TA418", "2040 P-L", "3138 T-1"]
    assert list(map(unpacked, packed)) == plain


def test_bodies_are_chosen_by_number_name_or_condition(tmp_path):
    path = saved(tmp_path, mpcorb())
    assert list(analysis.read_catalog(path, ["K10T07K", "beta", 77001]).body) == ["2010 TK7", "620075", "77001"]
    assert list(analysis.read_catalog(path, where="5 < a < 5.4 and i < 90").body) == ["77001"]
    with pytest.raises(sweeps.SweepError, match=r"no body 'Alpah'. Did you mean 'Alpha'"):
        analysis.read_catalog(path, "Alpah")
