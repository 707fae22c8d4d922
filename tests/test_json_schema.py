"""The JSON Schema of the sweep file must pass all that `load` accepts, and should catch the usual slips."""

import json
import re
import tomllib
import warnings

import jsonschema
import pytest
from helpers import CHECKOUT, libration
from random_sweeps.drawing import draw

from libration.grids import SweepError
from libration.grids.json_schema import sweep_schema
from libration.grids.spec import options
from libration.grids.sweep import load
from libration.grids.values.keys import Key, number

SCHEMA = json.loads(json.dumps(sweep_schema()))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
SWEEPS = {
    "restricted": 'system = { model = "restricted", mu = 0.001 }\norbits = { chart = "elements", a = 0.5 }',
    "planetary": 'system = { model = "planetary", planets = ["jupiter"] }\norbits = { chart = "elements", a = 3 }',
    "satellite": 'system = { model = "satellite", planet = "saturn" }\norbits = { chart = "evection", a = 0.003 }',
    "equations": 'system = { model = "equations", map = { x = "x/2" } }\norbits = { chart = "state", x = 1 }',
}
CLONES = """system.epoch = "J2000"
[orbits]
chart = "clones"
a = "-"
count = 3.0
elements = { a = 3, e = 0.1, i = 1, node = 0, peri = 0, mean_anomaly = 0 }
errors = { a = 1e-6 }"""
# Each is a model, and TOML that changes its sweep. "-" removes a key or a table.
UNUSUAL = [
    *((model, "") for model in SWEEPS),
    ("restricted", 'system.model = " Restricted "\norbits.chart = "ELEMENTS"\nintegration.precision = "High"'),
    ("restricted", 'system.model = "restricted\\t"'),
    ("restricted", 'system.mu = "1/1000"\norbits.peri = ["pi", "2*pi", 1]\nintegration.duration = "2*pi"'),
    ("restricted", 'orbits.i = { values = [200, 300], unit = "arcmin" }'),
    ("restricted", 'orbits.i = { start = 200, stop = "300 arcmin", num = 2.0 }'),
    ("restricted", 'orbits.i = { start = 200, stop = 300, step = "50 arcmin", log = false }'),
    ("restricted", 'orbits.i = { value = 200, unit = "arcmin" }'),
    ("restricted", "orbits.e = { normal = [-0.1, 0.1], min = 0, max = 0.5 }\nsamples.count = 1e1"),
    ("restricted", 'axes.k = { values = [1, 2], unit = "any label" }\norbits.e = { formula = "k / 10" }'),
    ("restricted", 'orbits.e = [0, 0.1]\norbits.i = { along = "e", start = 0, stop = 1, num = 2 }'),
    ("restricted", "system.modes.g6 = { amplitude = 0.01, frequency = [1e-4, 2e-4] }"),
    ("restricted", "integration.snapshots = []\nescape = {}"),
    ("restricted", "integration.snapshots = 5"),
    ("restricted", "integration.snapshots = { start = 0, stop = 10, step = 5 }"),
    ("restricted", 'measure.quantities = [" MEGNO", "Gali4", "status"]'),
    ("restricted", 'measure.track.tilt = "i"\nescape.when.flipped = "i > 90"'),
    ("restricted", 'force = { acceleration = "-k * v", k = [1e-6, 1e-5] }'),
    ("planetary", 'system.planets = ["Jupiter", "b"]\nsystem.bodies.b = { mass = "1 Mearth", a = 1, tau_a = "1 Myr" }'),
    ("planetary", 'system.epoch = 2011-08-27\norbits.about = "Barycenter"'),
    ("planetary", 'system.epoch = ["J2000", "MJD 60600", 2451545, 2011-08-27T12:00:00Z]'),
    ("planetary", 'orbits.transit_time = { start = "2000-01-01", stop = 2451600, step = 30, unit = "d" }'),
    ("planetary", 'orbits = "-"\nsystem.planets = ["jupiter", "saturn"]'),
    ("planetary", CLONES),
    ("satellite", 'system = { planet = "-", mass = 1e-3, radius = "7e4 km", star_mass = 0 }'),
    ("equations", 'system.map = { x = "k * x", y = 1 }\nsystem.parameters.k = ["1/2", 1]\norbits.y = [0, 1]'),
]
MISTAKES = [
    ("restricted", "mesure = {}"),
    ("restricted", 'integration = "-"'),
    ("restricted", 'orbits = "-"'),
    ("restricted", 'system.model = "-"'),
    ("restricted", 'system.model = "restriced"'),
    ("restricted", 'system.mu = "-"'),
    ("restricted", "system.mu = 0.6"),
    ("restricted", 'system.mu = "small"'),
    ("restricted", "system.mu = true"),
    ("restricted", 'system.planets = ["jupiter"]'),
    ("restricted", "system.modes.g6.amplitude = 0.01"),
    ("restricted", 'orbits.chart = "evection"'),
    ("restricted", "orbits.delta_u = 0.1"),
    ("restricted", "orbits.beta = 0.1"),
    ("restricted", "orbits.e = []"),
    ("restricted", "orbits.e = [0.1, -0.1]"),
    ("restricted", "orbits.i = { start = 0, stop = 200, num = 3 }"),
    ("restricted", "orbits.i = { start = 0, stop = 20 }"),
    ("restricted", "orbits.i = { start = 0, end = 20, num = 3 }"),
    ("restricted", "orbits.i = { start = 0, stop = 20, num = 3, step = 10 }"),
    ("restricted", "orbits.i = { start = 0, stop = 20, num = 2.5 }"),
    ("restricted", "orbits.i = { uniform = [0, 1, 2] }\nsamples.count = 3"),
    ("restricted", "orbits.i = { uniform = [0, 1], min = 0 }\nsamples.count = 3"),
    ("restricted", 'integration.duration = "-"'),
    ("restricted", "integration.duration = [1, 2]"),
    ("restricted", 'integration.precision = "hihg"'),
    ("restricted", "integration.step = 0"),
    ("restricted", "integration.snapshots = { start = 0, stop = 10 }"),
    ("restricted", "escape.i_max = 90"),
    ("restricted", 'escape.when = "i > 90"'),
    ("restricted", 'measure.quantities = "megno"'),
    ("restricted", 'measure.quantities = ["mengo"]'),
    ("restricted", 'measure = { quantities = ["plane_elements"], plane = { sigma = 60 } }'),
    ("restricted", "force.k = 1"),
    ("restricted", "samples.rows = 3"),
    ("planetary", 'system.planets = ["jupyter"]'),
    ("planetary", 'system.relativity = "yes"'),
    ("planetary", "system.bodies.b = { mass = 1e-6, a = 1, ecc = 0.1 }"),
    ("planetary", "system.bodies.b = { mass = -1, a = 1 }"),
    ("planetary", 'orbits = { chart = "catalog", a = "-" }'),
    ("satellite", 'system.planet = "-"'),
    ("satellite", 'system.planet = "mars"'),
    ("equations", 'system.map = "x/2"'),
    ("equations", "orbits.x = true"),
]


def changed(model, changes):
    sweep = tomllib.loads(f"{SWEEPS[model]}\nintegration.duration = 10")
    for title, table in tomllib.loads(changes).items():
        if table == "-":
            del sweep[title]
        else:
            sweep[title] = {key: value for key, value in (sweep.get(title, {}) | table).items() if value != "-"}
    return sweep


def faults(sweep):
    """An editor hands the schema JSON, in which a date is text."""
    return [error.message for error in VALIDATOR.iter_errors(json.loads(json.dumps(sweep, default=str)))]


def loaded(sweep):
    with warnings.catch_warnings(action="ignore"):
        return load(sweep)


def test_the_schema_is_valid():
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_the_examples_and_the_sweeps_in_the_docs_pass():
    texts = [path.read_text("utf-8") for path in (CHECKOUT / "examples").glob("*.toml") if path.stem != "cluster"]
    for page in (CHECKOUT / "README.md", *(CHECKOUT / "docs").glob("*.md")):
        blocks = re.findall(r"^```toml\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
        texts += [block for block in blocks if "[system]" in block and "[integration]" in block]
    assert len(texts) > 20
    assert {text: found for text in texts if (found := faults(tomllib.loads(text)))} == {}


def test_a_random_sweep_is_refused_only_if_load_refuses_it(tmp_path):
    """These early seeds have no track or when, which would take an integration to draw."""
    sweeps = [draw(seed, tmp_path).sweep for seed in range(0, 1200, 3)]
    refused = [sweep for sweep in sweeps if faults(sweep)]
    assert 0 < len(refused) < 40
    for sweep in refused:
        with pytest.raises(SweepError):
            loaded(sweep)


@pytest.mark.parametrize(("model", "changes"), UNUSUAL)
def test_unusual_spellings_pass_and_so_does_the_sweep_that_a_cube_keeps(model, changes):
    sweep = changed(model, changes)
    assert faults(sweep) == faults(loaded(sweep).resolved) == []


@pytest.mark.parametrize(("model", "changes"), MISTAKES)
def test_both_refuse_a_typical_mistake(model, changes):
    assert faults(changed(model, changes))
    with pytest.raises(SweepError):
        loaded(changed(model, changes))


def entries(part):
    """Yield the name and the schema of each key, wherever a table's keys are listed."""
    if isinstance(part, dict) and "additionalProperties" in part:
        yield from ((name, entry) for name, entry in part.get("properties", {}).items() if entry is not True)
    for child in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from entries(child)


def test_every_key_has_a_description_of_one_line():
    found = list(entries(SCHEMA))
    assert {"system", "mu", "tau_a", "amplitude", "psi", "start", "thin"} <= {name for name, _ in found}
    assert [name for name, entry in found if not re.fullmatch(r"\w.+", entry["description"])] == []


def test_a_new_key_appears_with_its_default_and_its_limits(monkeypatch):
    monkeypatch.setitem(options.INTEGRATION, "patience", Key(number(0, 3, above=True), 1.0, help="how long to wait"))
    entry = sweep_schema()["properties"]["integration"]["properties"]["patience"]
    assert (entry["description"], entry["default"]) == ("how long to wait", 1.0)
    assert [jsonschema.Draft7Validator(entry).is_valid(value) for value in (0, 3, 4)] == [False, True, False]


def test_the_command_prints_the_schema_or_replaces_its_file(tmp_path):
    assert json.loads(libration("schema").stdout) == SCHEMA
    (path := tmp_path / "libration.schema.json").write_text("of an older version")
    assert libration("schema", "-o", path).returncode == 0
    assert json.loads(path.read_text("utf-8")) == SCHEMA
