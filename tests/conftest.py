"""Fixtures for tests that interrupt runs, for the viewer's, and for those of S3, which is moto's server on loopback."""

import os
import subprocess
import sys
import uuid
from collections import Counter
from typing import NamedTuple

import fsspec
import pytest
from helpers import COMMAND, free_port, is_listening, run, trojan_map, wait_for, write_toml

import libration
from libration import sweeps


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("quick_cases"):
            seen[item.function] += 1
            if seen[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="module")
def s3():
    pytest.importorskip("s3fs"), pytest.importorskip("moto")
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)], **quiet)

    with pytest.MonkeyPatch.context() as patch:
        settings = {"ENDPOINT_URL": f"http://127.0.0.1:{port}", "ACCESS_KEY_ID": "x", "SECRET_ACCESS_KEY": "x"}
        for name, value in (settings | {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}).items():
            patch.setenv(f"AWS_{name}", value)
        patch.setenv("no_proxy", "127.0.0.1")
        try:
            wait_for(lambda: is_listening(port))
            system = fsspec.filesystem("s3", use_listings_cache=False)
            system.mkdir("maps")
            yield system
        finally:
            fsspec.get_filesystem_class("s3").clear_instance_cache()  # they remember this server's port
            server.terminate()
            server.wait()


@pytest.fixture
def url(s3):
    return f"s3://maps/{uuid.uuid4().hex}/my map.zarr"


@pytest.fixture(scope="session")
def browser():
    from browser import CHROMIUM, DRIVER, Browser

    if not (CHROMIUM and DRIVER):
        pytest.skip("needs chromium and chromedriver")
    started = Browser()
    yield started
    started.driver.quit()


@pytest.fixture(scope="session")
def viewed_store(tmp_path_factory):
    """A small map, with a slider for e_planet and one for time."""
    path = tmp_path_factory.mktemp("view") / "map.zarr"
    run(trojan_map(size=21, e_planet=[0, 0.02], snapshots=[10]), path)
    return path


@pytest.fixture
def view(caplog):
    """Starts viewers, which end with the test. None may have logged a traceback."""
    started = []
    yield lambda *arguments, **options: started.append(libration.view(*arguments, **options)) or started[-1]
    tracebacks = [record.exc_info[1] for record in caplog.get_records("call") if record.exc_info]
    for viewer in started:
        viewer.stop()
    assert [error for error in tracebacks if not isinstance(error, ConnectionError)] == []
