"""Regular orbits stay regular, and a map in which they do not says so."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import libration, restricted, run, span, trojan_map, write_toml

from libration import sweeps
from libration.sweeps.checks import spot_check

MISJUDGED = json.loads((Path(__file__).parent / "census.json").read_text())
BELT = {"a": span(0.6, 0.78, 40), "e": 0.1, "i": 5}


def test_orbits_that_once_resonated_with_the_step_have_heyokas_megno():
    """They resonated with a step, changed method again and again, or fell deep in a cycle of Kozai's."""
    np.testing.assert_allclose(run(MISJUDGED["spec"]).megno, MISJUDGED["megno"], rtol=0, atol=0.2)


def belt(**integration):
    return restricted(BELT, 1000, ["megno"], mu=1e-4, e_planet=0.03, escape={}, **integration)


@pytest.mark.slow
def test_verify_fails_a_step_that_is_too_long_and_passes_the_default(tmp_path):
    sweeps.run(belt(step=0.8, method="symplectic"), tmp_path / "long.zarr", spot_check=False)
    failed = libration("verify", tmp_path / "long.zarr")
    assert failed.returncode == 1 and "verdict: FAILED" in failed.stdout
    assert 'leave integration.step out and set integration.method = "auto"' in failed.stdout

    good, bad = run(belt(), tmp_path / "good.zarr").megno.values, sweeps.open(tmp_path / "long.zarr").megno.values
    found = sweeps.verify(tmp_path / "long.zarr").wrong
    assert found.false_chaos and (bad - good)[found.false_chaos].min() > 0.15
    assert (bad - good)[found.false_order].max(initial=-1) < -0.15
    assert sweeps.verify(tmp_path / "good.zarr").passed


def test_true_chaos_is_no_fault(tmp_path):
    sweeps.run(trojan_map(300, 16), tmp_path / "map.zarr")
    found = sweeps.verify(tmp_path / "map.zarr", 256)
    assert found.chaotic_cells > 30 and not found.wrong.cells


def test_a_run_ends_with_a_spot_check_that_the_cube_keeps(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(spot_check, "SHARE", 1e4)
    assert json.loads(run(belt(), tmp_path / "good.zarr").spot_check) | {"verdict": ""} == {
        "cells": 40, "wrong": 0, "until": 1000, "verdict": ""
    }  # fmt: skip
    assert "spot check: 40 cells done again, and none is wrong" in capsys.readouterr().err
    assert "none is wrong" in libration("status", tmp_path / "good.zarr").stdout
    with pytest.warns(UserWarning, match="spot check: of 40 cells done again, .* WRONG"):
        assert json.loads(run(belt(step=0.8, method="symplectic")).spot_check)["wrong"]


def test_the_spot_check_can_be_turned_off(tmp_path):
    file = write_toml(tmp_path / "map.toml", belt())
    assert "spot check" in libration("run", file, "-o", tmp_path / "on.zarr").stdout
    assert "spot check" not in libration("run", file, "-o", tmp_path / "off.zarr", "--no-spot-check").stdout
    assert "spot_check" not in sweeps.open(tmp_path / "off.zarr").attrs


def test_a_spot_check_whose_time_runs_out_at_once_does_not_fail_the_run(monkeypatch):
    monkeypatch.setattr(spot_check, "SHARE", 100.0)
    monkeypatch.setattr(spot_check, "_affordable", lambda *arguments: -1.0)
    assert json.loads(run(trojan_map(direction="both")).spot_check)["cells"] == 0
