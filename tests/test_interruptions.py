"""Real processes are killed, and real disks filled. The finished cube must be that of an undisturbed run."""

import random
import signal
import subprocess
import sys
import time

import pytest
from helpers import (
    assert_same_bits,
    copy_of_package,
    fraction_stored,
    free_port,
    libration,
    run,
    trojan_map,
    wait_for,
    write_toml,
)

from libration import sweeps

pytestmark = pytest.mark.slow
resource = pytest.importorskip("resource")


def test_kill_9_of_the_driver_keeps_the_work_inside_a_tile(long_sweep, spawn, tmp_path):
    store, reached = tmp_path / "map.zarr", 0.0
    command = ("run", long_sweep.file, "-o", store, "--workers", 1)
    for _ in range(2):
        driver = spawn(*command)
        wait_for(lambda reached=reached: fraction_stored(store) > reached)
        driver.kill()
        driver.wait()
        reached = fraction_stored(store)
    summary = sweeps.status(store)
    assert 1 - summary.counts["pending"] / 256 < summary.fraction < 1  # the excess is in checkpoints
    assert libration(*command).returncode == 0
    assert_same_bits(sweeps.open(store), long_sweep.cube)


# The driver kills itself just before its nth rename, which is the moment at which a file changes.
DIE_AT_A_WRITE = """
import itertools, os, pathlib, signal, sys
from libration import sweeps
from libration.sweeps.store import layout
layout.MOST_CHUNK_CELLS = 72
count, replace = itertools.count(), pathlib.Path.replace
def fatal(*paths):
    if next(count) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(*paths)
pathlib.Path.replace = fatal
sweeps.run(sys.argv[2], sys.argv[3]) if sys.argv[3:] else sweeps.extend(sys.argv[2], 200, where="fli > 2.2")
"""


def die_at_write(number, *arguments):
    return subprocess.run([sys.executable, "-c", DIE_AT_A_WRITE, str(number), *arguments], check=False).returncode


@pytest.mark.parametrize("write", [0, 5, 10, 11, 13, 14, 15, 17])
def test_kill_9_between_any_two_writes(write, tmp_path):
    file, store = write_toml(tmp_path / "map.toml", trojan_map()), tmp_path / "map.zarr"
    assert die_at_write(write, file, store) == -signal.SIGKILL
    assert_same_bits(sweeps.run(file, store), run(file))


@pytest.mark.parametrize("snapshots", [[], [50]])
def test_kill_9_again_and_again_while_a_store_is_extended(snapshots, tmp_path):
    calm, disturbed = tmp_path / "calm.zarr", tmp_path / "disturbed.zarr"
    for store in (calm, disturbed):
        sweeps.run(trojan_map(snapshots=snapshots), store)
    writes = random.Random(len(snapshots)).sample(range(1, 6), 3)
    assert [die_at_write(write, disturbed) for write in writes] == [-signal.SIGKILL] * 3
    assert_same_bits(*(sweeps.extend(store, 200, where="fli > 2.2") for store in (calm, disturbed)))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_and_says_how_to_resume(number, long_sweep, spawn, tmp_path):
    store = tmp_path / "map.zarr"
    driver = spawn("run", long_sweep.file, "-o", store, "--workers", 1)
    wait_for(lambda: fraction_stored(store))
    driver.send_signal(number)
    message = driver.communicate(timeout=10)[1]
    assert driver.returncode == 128 + number
    assert message == "libration: stopped. What was computed is stored: run the same command again to resume.\n"
    assert "not running" in libration("status", store).stdout
    assert_same_bits(sweeps.resume(store), long_sweep.cube)


def test_a_running_store_can_be_read_but_not_run(long_sweep, spawn, tmp_path):
    store = tmp_path / "map.zarr"
    driver = spawn("run", long_sweep.file, "-o", store, "--workers", 1)
    wait_for(lambda: fraction_stored(store) and sweeps.open(store).status.isel(time=0).all())
    driver.send_signal(signal.SIGSTOP)  # so that it cannot finish meanwhile
    try:
        assert sweeps.status(store).driver.startswith(f"process {driver.pid} ")
        second = libration("run", long_sweep.file, "-o", store, "--overwrite")
        assert (second.returncode, f"in use by process {driver.pid}" in second.stderr) == (2, True)
        assert libration("plot", store, "-o", tmp_path / "so far.png").returncode == 0
        assert_same_bits(sweeps.open(store).isel(time=0), long_sweep.cube.isel(time=0))
    finally:
        driver.send_signal(signal.SIGCONT)


@pytest.fixture
def dask_cluster(spawn, tmp_path):
    """A scheduler in a process of its own. Gives its address, and a function that starts a worker."""
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = spawn(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", port, *local, **quiet)
    address, options = f"tcp://127.0.0.1:{port}", ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *local)

    def start_worker(env=None):
        return spawn(sys.executable, "-m", "distributed.cli.dask_worker", address, *options, env=env, **quiet)

    return address, start_worker, scheduler


def test_killed_workers_lose_nothing(long_sweep, dask_cluster, spawn, tmp_path):
    (address, start_worker, _), store, reached = dask_cluster, tmp_path / "map.zarr", 0.0
    driver = spawn("run", long_sweep.file, "-o", store, "--scheduler", address)
    for _ in range(2):
        worker = start_worker()
        reached = wait_for(lambda reached=reached: (now := fraction_stored(store)) > reached and now)
        worker.kill()
    assert reached < 1
    start_worker(), start_worker()
    assert driver.wait(120) == 0, driver.communicate()
    assert_same_bits(sweeps.open(store), long_sweep.cube)


def test_a_lost_scheduler_ends_the_run_with_a_message(long_sweep, dask_cluster, spawn, tmp_path):
    (address, start_worker, scheduler), store = dask_cluster, tmp_path / "map.zarr"
    start_worker()
    driver = spawn("run", long_sweep.file, "-o", store, "--scheduler", address)
    wait_for(lambda: fraction_stored(store))
    scheduler.kill()
    message = driver.communicate(timeout=120)[1]
    assert (driver.returncode, "connection to the dask scheduler was lost" in message) == (1, True)
    assert "Traceback" not in message


def test_a_worker_with_another_version_is_named(dask_cluster, tmp_path):
    (address, start_worker, _), other = dask_cluster, copy_of_package(tmp_path / "other")
    with (tmp_path / "other/libration/grids/values/keys.py").open("a") as source:
        source.write("# changed\n")
    start_worker(other)
    time.sleep(1)
    with pytest.raises(sweeps.RunError, match=r"the worker on .* has libration .*, and the driver has"):
        sweeps.run(trojan_map(), scheduler=address)


def check_a_failed_write(stopped, cause, file, store, mend):
    assert stopped.returncode == 1
    assert cause in stopped.stderr and "run the same command again" in stopped.stderr
    assert len(stopped.stderr.splitlines()) == 1
    mend()
    assert_same_bits(sweeps.run(file, store), run(file))


def test_a_full_disk_stops_cleanly_and_resumes(tmp_path):
    file, disk = write_toml(tmp_path / "map.toml", trojan_map(100, 100)), tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        stopped, grow = libration("run", file, "-o", disk / "map.zarr"), ["mount", "-o", "remount,size=20m", disk]
        check_a_failed_write(stopped, "No space left", file, disk / "map.zarr", lambda: subprocess.check_call(grow))
    finally:
        subprocess.check_call(["umount", disk])


def test_a_quota_stops_cleanly_and_resumes(spawn, tmp_path):
    file, store = write_toml(tmp_path / "map.toml", trojan_map(100, 100)), tmp_path / "map.zarr"
    driver = spawn(
        "run", file, "-o", store, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000,) * 2)
    )
    message = driver.communicate()[1]
    stopped = subprocess.CompletedProcess([], driver.returncode, "", message)
    check_a_failed_write(stopped, "File too large", file, store, lambda: None)
