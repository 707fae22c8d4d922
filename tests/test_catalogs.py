"""Catalogues: every format gives the same orbits, however the file was saved, and a bad one says why."""

import csv
import gzip
import json

import numpy as np
import pytest
from helpers import GIANTS, libration, planetary, run
from independent import G, state_from

from libration import analysis, sweeps
from libration.grids.catalogs.words import unpacked

EPOCH = 2460600.5
# Made up: a, e, i, node, peri and mean anomaly.
BODIES = {
    "77001": ("Alpha", (5.21, 0.14, 10.3, 316.5, 133.9, 43.9)),
    "620075": ("Beta", (5.18, 0.05, 122.1, 44.3, 308.6, 9.1)),
    "2010 TK7": ("2010 TK7", (1.0004, 0.19, 20.9, 96.5, 45.8, 217.3)),
}
STATES = np.array([state_from(*elements, gm=G) for _, elements in BODIES.values()])
ROWS = [[f"({label}) {name}" if label != name else name, EPOCH, *given] for label, (name, given) in BODIES.items()]
TITLES = ["name", "epoch", "a", "e", "i", "node", "peri", "M"]


def table(titles=TITLES, rows=ROWS, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [titles, *rows])


def mpcorb(header=""):
    lines = []
    for packed, (label, (name, (a, e, i, node, peri, m))) in zip(
        ("77001", "~001D", "K10T07K"), BODIES.items(), strict=True
    ):
        front = f"{packed:<7} 12.5   0.15 K24AH {m:9.5f}  {peri:9.5f}  {node:9.5f}  {i:9.5f}  {e:9.7f}"
        front += f"  0.08000000 {a:11.7f}"
        lines.append(f"{front:<166}{f'({label})' if label != name else '':>8} {name:<19}20240101")
    return header + "\n".join([*lines[:2], "", lines[2]]) + "\n"


def astorb():
    lines = []
    for label, (name, (a, e, i, node, peri, m)) in BODIES.items():
        front = f"{label if label != name else '':>6} {name:<18} {'':15} 12.50"
        lines.append(f"{front:<106}20241017 {m:10.6f} {peri:10.6f} {node:10.6f}{i:10.6f} {e:10.8f}{a:13.8f} 20240101\n")
    return "".join(lines)


def oef(kind):
    head = f"format  = 'OEF2.0'\nrectype = '{kind}'\nelem = 'KEP'\nrefsys  = ECLM J2000\nEND_OF_HEADER\n! a note\n"
    for label, (_, (a, e, i, node, peri, m)) in BODIES.items():
        if kind == "1L":
            head += f"'{label.replace(' ', '')}' 60600.0 {a} {e} {i} {node} {peri} {m} 12.5 0.15 0\n"
        else:
            apse, pole = (
                e * np.exp(1j * np.radians(node + peri)),
                np.tan(np.radians(i / 2)) * np.exp(1j * np.radians(node)),
            )
            values = f"{a} {apse.imag} {apse.real} {pole.imag} {pole.real} {node + peri + m}"
            head += f"{label.replace(' ', '')}\n EQU {values}\n MJD 60600.0 TDT\n"
    return head


def horizons(frame="Ecliptic of J2000.0", centre="Sun (10)", states=STATES):
    text = ""
    for row, state in zip(ROWS, states * np.repeat([1, 1 / 365.25 / 86400], 3) * 149597870.7, strict=True):
        x, y, z, vx, vy, vz = (f"{value:.15E}" for value in state)
        text += (
            f"Target body name: {row[0]}    {{source: ours}}\nCenter body name: {centre}\n"
            "Center-site name: BODY CENTER\n"
            f"Output units    : KM-S\nReference frame : {frame}\n****\n$$SOE\n{EPOCH} = A.D. 2024-Oct-17 00:00:00 TDB\n"
            f" X ={x} Y ={y} Z ={z}\n VX={vx} VY={vy} VZ={vz}\n$$EOE\n"
        )
    return text


def cometary():
    rows = [[n, 60600, a * (1 - e), e, i, node, w, EPOCH - m / 360 * 365.25 * 2 * np.pi * np.sqrt(a**3 / G)]
            for n, _, a, e, i, node, w, m in ROWS]  # fmt: skip
    return ["full_name", "epoch_mjd", "q", "e", "i", "om", "w", "tp"], rows


def equatorial():
    cosine, sine = np.cos(np.radians(84381.448 / 3600)), np.sin(np.radians(84381.448 / 3600))
    return (STATES.reshape(-1, 3) @ np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])).reshape(-1, 6)


FILES = {
    "table": table(),
    "mpcorb": mpcorb(),
    "mpcorb with its header": mpcorb("MINOR PLANET CENTER\n\nwords, a e i\n" + "-" * 160 + "\n"),
    "astorb": astorb(),
    "astdys": oef("1L"),
    "oef": oef("ML"),
    "horizons": horizons(),
    "horizons on the equator": horizons("ICRF", states=equatorial()),
    "sbdb csv": table(*cometary()),
    "sbdb query": json.dumps(dict(zip(("fields", "data"), cometary(), strict=True))),
    "gzip": gzip.compress(mpcorb().encode()),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": table(delimiter=";").replace(".", ","),
    "title and empty rows": "My Trojans,,\n\n" + table().replace("\n", "\n,,,,,,,\n\n"),
    "capitals": table([title.upper() for title in TITLES]),
    "omegas": table([*TITLES[:5], "Omega", "omega", "M"]),
    "blanks": table(["# name", *TITLES[1:]], [[f'"{row[0]}"', *row[1:]] for row in ROWS], "  "),
    "radians": table([*TITLES[:4], *(f"{t} (rad)" for t in TITLES[4:])], [[*r[:4], *np.radians(r[4:])] for r in ROWS]),
    **{date: table().replace(str(EPOCH), date) for date in ("2024-10-17", "2024.792349726776", "K24AH", "20241017")},
}


def saved(folder, content):
    (folder / "orbits").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "orbits"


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
        (table().replace("a,e", "a (m),e"), "the unit of 'a .m.'"),
        (table(TITLES[2:], [row[2:] for row in ROWS]), "no column for the epoch"),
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
        (table().replace("Beta", "Bêta").encode("cp1252"), "line 3: this is not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause_and_line(content, message, tmp_path):
    with pytest.raises(sweeps.SweepError, match=message):
        analysis.read_catalog(saved(tmp_path, content))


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


def catalog_sweep(path, duration=0, system=None, **orbits):
    orbits = {"chart": "catalog", "path": str(path), **orbits}
    return planetary(system or {"planets": GIANTS}, orbits, duration, ["final_state"])


def test_a_sweep_starts_at_the_files_epoch_and_carries_the_other_bodies_to_it(tmp_path):
    everyone = {"planets": ["mercury", "venus", "earth", "mars", *GIANTS]}
    earlier = run(catalog_sweep(saved(tmp_path, table()), -3, everyone)).final_state.values[1] / np.repeat(
        [1, 365.25], 3
    )
    rows = [[row[0], EPOCH, *state / np.repeat([1, 365.25], 3), "sun"] for row, state in zip(ROWS, STATES, strict=True)]
    rows[1][1:8] = [EPOCH - 3 * 365.25, *earlier]
    cube = run(catalog_sweep(saved(tmp_path, table(["name", "jd", "x", "y", "z", "vx", "vy", "vz", "centre"], rows))))
    assert json.loads(cube.sweep)["system"]["epoch"] == EPOCH
    np.testing.assert_allclose(cube.final_state, STATES, rtol=0, atol=1e-6)
    assert cube.sel(body="77001").name == "Alpha" and cube.a.values == pytest.approx([5.21, 5.18, 1.0004], abs=1e-6)


def test_a_store_needs_no_catalogue_to_go_on_and_notices_a_changed_one(tmp_path):
    path, store = saved(tmp_path, table()), tmp_path / "bodies.zarr"
    longer = run(catalog_sweep(path, 200))
    run(catalog_sweep(path, 100), store)
    for changed in ("5.22", "5.210000000001"):
        saved(tmp_path, table().replace("5.21", changed))
        with pytest.raises(sweeps.StoreError, match="have changed"):
            run(catalog_sweep(path, 100), store)
    path.unlink()
    np.testing.assert_array_equal(sweeps.extend(store, 200).final_state, longer.final_state)


def test_names_stay_text_in_csv_and_come_back_as_they_were(tmp_path):
    path = saved(tmp_path, table().replace("2010 TK7", "=1+1"))
    run(catalog_sweep(path), tmp_path / "bodies.zarr")
    for command in (["catalog", path], ["export", tmp_path / "bodies.zarr", "--overwrite"]):
        assert libration(*command, "-o", tmp_path / "out.csv").returncode == 0
        last = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))[-1]
        assert last["body"] == last["name"] == "'=1+1"
        if command[0] == "catalog":
            again = analysis.read_catalog(tmp_path / "out.csv")
            assert list(again.body) == ["77001", "620075", "=1+1"]
            np.testing.assert_allclose(again.state, STATES, rtol=0, atol=1e-12)
