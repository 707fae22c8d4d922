"""Fixtures for tests that interrupt runs."""

import os
import subprocess
from typing import NamedTuple

import pytest
from helpers import COMMAND, run, trojan_map, write_toml


class Known(NamedTuple):
    file: object
    cube: object


@pytest.fixture(scope="session")
def long_sweep(tmp_path_factory):
    """One tile of some twenty-five seconds on one core, and its undisturbed cube."""
    sweep = trojan_map(8e4, 16, ["fli", "final_state"], snapshots=[100, 3e4])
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
