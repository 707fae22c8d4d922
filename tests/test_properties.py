"""Properties that hold for any input. The examples are the same in every run."""

import contextlib
import json
import warnings
from unittest import mock

import numpy as np
import orbit_files as written
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from independent import G, state_from

from libration import analysis, sweeps
from libration.grids.values import formulas
from libration.kernels.celestial.conics.conic import Elements, conic_from

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
angles = st.integers(700, 35999).map(lambda hundredths: hundredths / 100)
ellipses = st.tuples(
    st.integers(30, 6000).map(lambda x: x / 100),
    st.integers(0, 950).map(lambda x: x / 1000),
    st.integers(0, 18000).map(lambda x: x / 100),
    *[angles] * 3,
)
WRITERS = {
    "table": lambda: written.table(written.TITLES, written.ROWS),
    "cometary": lambda: written.table(*written.cometary()),
    "mpcorb": written.mpcorb,
    "astorb": written.astorb,
    "oef": lambda: written.oef("1L"),
    "jpl's elements": written.jpls_elements,
    "horizons": lambda: written.horizons(states=written.STATES),
    "mercury": lambda: written.mercury("Cometary"),
    "mpc_orb": lambda: json.dumps(written.mpc_orb()),
    **{form: lambda form=form: written.by_astropy(form) for form in ("ascii.ecsv", "votable", "fits")},
}


@pytest.mark.parametrize("form", WRITERS)
@settings(seeded, max_examples=12)
@given(orbits=st.tuples(ellipses, ellipses, ellipses))
def test_orbits_come_back_from_each_format(form, orbits, tmp_path):
    bodies = {label: (name, own) for (label, (name, _)), own in zip(written.BODIES.items(), orbits, strict=True)}
    states = np.array([state_from(*own, gm=G) for own in orbits])
    rows = [[*row[:2], *own] for row, own in zip(written.ROWS, orbits, strict=True)]
    with mock.patch.multiple(written, BODIES=bodies, ROWS=rows, STATES=states):
        path = written.saved(tmp_path, WRITERS[form]())
    np.testing.assert_allclose(analysis.read_catalog(path).state, states, rtol=1e-7, atol=1e-7)


@seeded
@given(
    names=st.lists(
        st.text(st.characters(categories=("L", "N", "P", "S", "Zs")), min_size=1, max_size=12), min_size=3, max_size=3
    )
)
def test_names_come_back_from_our_own_export(names, tmp_path):
    records = [
        dict(zip(written.TITLES, [name, *row[1:]], strict=True)) for name, row in zip(names, written.ROWS, strict=True)
    ]
    first = analysis.read_catalog(written.saved(tmp_path, json.dumps(records)))
    analysis.export(first.drop_dims("component"), tmp_path / "out.csv", overwrite=True)
    again = analysis.read_catalog(tmp_path / "out.csv")
    named = first.name.values != ""
    assert list(again.body.values) == list(first.body.values) and (again.name.values == first.name.values)[named].all()


@seeded
@given(orbit=ellipses, is_hyperbola=st.booleans())
def test_elements_give_a_state_whose_elements_give_it_again(orbit, is_hyperbola):
    a, e, *rest = orbit
    conic = conic_from(Elements(*np.array([-a, 1.01 + 3 * e, *rest] if is_hyperbola else orbit)[:, None]), G)
    again = conic_from(conic.elements(), G)
    for part in ("position", "velocity"):
        first, second = (np.array(tuple(getattr(both, part))) for both in (conic, again))
        assert np.linalg.norm(first - second) < 1e-7 * np.linalg.norm(first)


WORDS = [
    "a",
    "e",
    "1",
    "1e400",
    "'x'",
    " and ",
    " or ",
    "not ",
    "(",
    ")",
    "<",
    "**",
    "-",
    "/",
    ",",
    "sqrt",
    ".",
    "[",
    "\0",
]


@settings(seeded, max_examples=400)
@given(text=st.one_of(st.text(max_size=30), st.lists(st.sampled_from(WORDS), max_size=9).map("".join)))
def test_any_expression_has_a_value_or_a_message(text):
    with contextlib.suppress(sweeps.SweepError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert formulas.holds(text, {"a": np.array([1.0, 2.0]), "e": 0.1}).dtype == bool


@settings(seeded, max_examples=400)
@given(kind=st.sampled_from([kind for kind in written.FILES if kind != "gzip"]), data=st.data())
def test_a_mangled_file_gives_orbits_or_a_message(kind, data, tmp_path):
    content = written.FILES[kind] if isinstance(written.FILES[kind], bytes) else written.FILES[kind].encode()
    place, length = data.draw(st.integers(0, len(content))), data.draw(st.sampled_from([0, 1, 9, 10**6]))
    insert = data.draw(st.sampled_from([b"", b"\n", b",", b'"', b"-", b"nan", b"1e999", b"\0", b"\xff", b" "]))
    path = written.saved(tmp_path, content[:place] + insert + content[place + length :])
    with contextlib.suppress(sweeps.SweepError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert np.isfinite(analysis.read_catalog(path, skip_bad_rows=data.draw(st.booleans())).state).all()
