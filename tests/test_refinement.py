"""Progressive refinement."""

import signal

import numpy as np
import pytest
from helpers import assert_same_bits, fraction_stored, restricted, run, span, statuses, wait_for, write_toml

from libration import analysis, sweeps
from libration.sweeps.store import layout

SWEEP = restricted({"delta_u": span(0, 1, 131), "e_p": span(0, 0.1, 42)}, 60, ["fli"], e_planet=[0, 0.02])


@pytest.fixture(scope="module")
def full():
    return run(SWEEP)


@pytest.fixture(scope="module")
def refined():
    return run(SWEEP, refine=True)


def test_cells_are_either_the_full_maps_or_marked_as_skipped(full, refined):
    skipped = refined.status.copy(data=statuses(refined) == "skipped")
    assert 0.2 < skipped.mean() < 0.9
    assert refined.fli.where(skipped).isnull().all()
    assert_same_bits(refined.where(~skipped), full.where(~skipped))
    left, between, right = (refined.isel(delta_u=slice(k, k + 129, 2), e_p=slice(0, None, 2)) for k in range(3))
    known, alive = (statuses(left) != "skipped") & (statuses(right) != "skipped"), statuses(left) == "survived"
    unlike = (left.status.values != right.status.values) | (alive & (abs(left.fli.values - right.fli.values) > 0.1))
    assert (known & unlike).any() and "skipped" not in statuses(between)[known & unlike]


def test_statistics_use_the_even_lattice_and_the_plot_says_what_it_filled(full, refined):
    lattice = full.isel(delta_u=[*range(0, 131, 4), 130], e_p=[*range(0, 42, 4), 41])
    assert_same_bits(analysis.stats(refined)["counts"], analysis.stats(lattice)["counts"])
    assert "not integrated" in analysis.plot(refined).legends[0].get_title().get_text()
    assert (statuses(refined) == "skipped").any()


def test_chunks_do_not_matter_and_a_plain_run_fills_in(full, refined, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 1000)
    assert_same_bits(run(SWEEP, tmp_path / "map.zarr", refine=True), refined)
    (tmp_path / "map.zarr/fli/c.0.2.0").write_bytes(b"")
    with pytest.warns(UserWarning, match="damaged"):
        assert_same_bits(sweeps.resume(tmp_path / "map.zarr"), refined)
    filled = run(SWEEP, tmp_path / "map.zarr")
    assert_same_bits(filled, full)
    assert "refinement" not in filled.attrs


def test_an_extension_keeps_the_skipped_cells(refined, tmp_path):
    run(SWEEP, tmp_path / "map.zarr", refine=True)
    longer = sweeps.extend(tmp_path / "map.zarr", 80).load()
    np.testing.assert_array_equal(statuses(longer) == "skipped", statuses(refined) == "skipped")


def test_a_killed_refinement_resumes_to_the_same_cube(refined, spawn, tmp_path):
    file, store = write_toml(tmp_path / "map.toml", SWEEP), tmp_path / "map.zarr"
    driver = spawn("run", file, "-o", store, "--refine")
    wait_for(lambda: fraction_stored(store))
    driver.send_signal(signal.SIGKILL)
    driver.wait()
    assert_same_bits(sweeps.resume(store), refined)


@pytest.mark.parametrize(
    ("orbits", "refine", "message"), [([0, 0.1], True, "at least 16"), (span(0, 1, 50), -1, "above")]
)
def test_what_cannot_be_refined_is_refused(orbits, refine, message, tmp_path):
    with pytest.raises(sweeps.SweepError, match=message):
        run(restricted({"delta_u": orbits}, 1), tmp_path / "map.zarr", refine=refine)
    assert not (tmp_path / "map.zarr").exists()
