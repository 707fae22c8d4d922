"""Fixtures for tests that interrupt runs."""

import os
import subprocess
from typing import NamedTuple

import pytest
from helpers import COMMAND, run, trojan_map, write_toml

from libration import sweeps


class Known(NamedTuple):
    file: object
    cube: object


@pytest.fixture(scope="session")
def long_sweep(tmp_path_factory):
    """One tile of some twenty seconds on one core, whatever the machine, and its undisturbed cube."""
    quantities = ["fli", "final_state"]
    periods = 1e4 * max(2, round(20 / sweeps.check(trojan_map(1e4, 16, quantities)).core_seconds))
    sweep = trojan_map(periods, 16, quantities, snapshots=[100, 0.4 * periods])
    return Known(write_toml(tmp_path_factory.mktemp("long") / "long.toml", sweep), run(sweep))


@pytest.fixture
def spawn():
    """Starts processes, which end with the test. A command that is no path is one of libration's."""
    started = []

    def start(*arguments, env=None, **options):
        command = [*([] if os.sep in str(arguments[0]) else COMMAND), *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen(command, env=os.environ | (env or {}), **options))
        return started[-1]

    yield start
    for process in started:
        process.terminate()
        try:
            process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            process.kill()
