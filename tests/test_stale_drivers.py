"""A driver is suspended in the midst of a change, and wakes to find that its store has become another's."""

import itertools
import pathlib
import shutil
import signal
import sys
import threading

import pytest
from helpers import assert_same_bits, contents, run, trojan_map, wait_for, write_toml

from libration import sweeps
from libration.sweeps.store import lock
from libration.sweeps.store.access import reopened
from libration.sweeps.store.folders import folder_at

OLD, EDITED = trojan_map(20, 4), trojan_map(20, 4, mu=0.001)
COMMANDS = {
    "run": lambda store: sweeps.run(OLD, store, overwrite=True),
    "extend": lambda store: sweeps.extend(store, 30, where="fli > 1.5"),
    "mend": lambda store: ((store / "fli/c.0.0").unlink(), sweeps.resume(store)),
}


@pytest.mark.quick_cases(1)
@pytest.mark.filterwarnings("ignore:1 damaged chunk")
@pytest.mark.parametrize("command", COMMANDS)
def test_no_change_to_a_disk_reaches_the_store_that_took_its_place(command, tmp_path, monkeypatch):
    """Every change is a rename. The store is swapped just before each in turn, after all checks have passed."""
    old, new, store = (tmp_path / name for name in ("old.zarr", "new.zarr", "map.zarr"))
    sweeps.run(OLD, old), sweeps.run(EDITED, new)
    monkeypatch.setattr("libration.sweeps.store.files.PAUSES", (0.0,))
    countdown, swapping = [0], threading.Lock()

    def suspended(real):
        def change(path, target):
            with swapping:
                countdown[0] -= store in path.parents
                if countdown[0] == 0 and store in path.parents:
                    shutil.rmtree(store)
                    shutil.copytree(new, store)
            return real(path, target)

        return change

    for name in ("replace", "rename"):
        monkeypatch.setattr(pathlib.Path, name, suspended(getattr(pathlib.Path, name)))
    for number in itertools.count(1):
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(old, store)
        countdown[0] = number
        try:
            COMMANDS[command](store)
        except sweeps.RunError as error:
            assert "writes nothing more" in str(error)
            assert contents(store) == contents(new)
        else:
            break
    assert countdown[0] > 0 and number > 10  # it went through only because it had no change left to make


@pytest.mark.parametrize("left", [None, b"", b"process 1 on node17\n5\n"])
def test_a_lock_that_is_missing_empty_or_anothers_is_not_ours(left, tmp_path):
    store = tmp_path / "map.zarr"
    sweeps.run(OLD, store)
    with pytest.raises(sweeps.RunError, match="taken over"), reopened(folder_at(store)) as opened:
        (store / "resume/lock").unlink()
        if left is not None:
            (store / "resume/lock").write_bytes(left)
        before = contents(store)
        opened.annotate("spot_check", "{}")
    assert contents(store) == before


def test_a_driver_on_another_node_is_shut_out_by_the_one_that_takes_over(tmp_path, monkeypatch):
    """The store stays where it is, and the first driver has looked at the lock already."""
    store = tmp_path / "map.zarr"
    sweeps.run(OLD, store)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(lock, "_try_lock", lambda descriptor: None)
    monkeypatch.setattr(lock.LockedDisk, "_keep_beating", lambda self: None)
    first = lock.LockedDisk(folder_at(store))
    sweeps.extend(store, 30)
    before = contents(store)
    with monkeypatch.context() as patch:
        patch.setattr(first, "confirm", lambda: None)
        with pytest.raises(FileNotFoundError):
            first.write("zarr.json", b"stale")
        first.delete(["status/c.0.0"]), first.delete_folder("fli")
    first.release()
    assert contents(store) == before


# The command stops itself just before a file with this pattern would change, and then checks no more.
SUSPENDED_AT = """
import os, pathlib, re, signal, sys
from libration.cli import main
from libration.sweeps.store import lock
from libration.sweeps.store.folders import UrlFolder
from libration.sweeps.tasks import tile
pattern, skipped, *command = sys.argv[1:]
lock.HEARTBEAT_SECONDS, tile.CHECKPOINT_SECONDS = 0.1, 0.02  # so that both come early in a run, on any processor
matches = []
def suspending(real):
    def change(self, *arguments):
        if any(re.search(pattern, str(path)) for path in (self, *arguments)):
            matches.append(1)
            if len(matches) == int(skipped) + 1:
                os.kill(os.getpid(), signal.SIGSTOP)
        return real(self, *arguments)
    return change
pathlib.Path.replace, UrlFolder.copy = suspending(pathlib.Path.replace), suspending(UrlFolder.copy)
main(command)
"""
WRITES = {
    "coordinate": ("e_p/c.0$", 0),
    "header": (r"(^|zarr/)zarr\.json$", 0),
    "run file": (r"\.run$", 0),
    "values": ("fli/c.0.0$", 0),
    "status": ("status/c.0.0$", 0),
    "annotation": (r"(^|zarr/)zarr\.json$", 1),
    "checkpoint": (r"\.checkpoint$", 0),
}
HEARTBEAT = ("resume/lock$", 0)


def sweep_with(write):
    return trojan_map(1e4, 16) if write in (WRITES["checkpoint"], HEARTBEAT) else OLD


def suspended_driver(spawn, write, file, store):
    driver = spawn(sys.executable, "-c", SUSPENDED_AT, *write, "run", file, "-o", store, "--workers", 1)
    psutil = pytest.importorskip("psutil")
    wait_for(lambda: driver.poll() is not None or psutil.Process(driver.pid).status() == psutil.STATUS_STOPPED)
    assert driver.poll() is None, driver.communicate()
    return driver


def check_that_it_gives_up(driver):
    driver.send_signal(signal.SIGCONT)
    message = driver.communicate(timeout=120)[1]
    assert (driver.returncode, len(message.splitlines()), "writes nothing more" in message) == (1, 1, True), message


@pytest.mark.slow
@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_sigstop_then_a_deleted_store_and_an_edited_sweep(write, spawn, tmp_path):
    store = tmp_path / "map.zarr"
    driver = suspended_driver(spawn, write, write_toml(tmp_path / "map.toml", sweep_with(write)), store)
    shutil.rmtree(store)
    sweeps.run(EDITED, store)
    before = contents(store)
    check_that_it_gives_up(driver)
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("write", [*WRITES.values(), HEARTBEAT], ids=[*WRITES, "heartbeat"])
def test_sigstop_on_s3_then_a_second_driver_that_finishes_and_extends(write, spawn, url, s3, tmp_path, monkeypatch):
    sweep = sweep_with(write)
    driver = suspended_driver(spawn, write, write_toml(tmp_path / "map.toml", sweep), url)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)
    longer = 1.1 * sweep["integration"]["duration"]
    sweeps.run(sweep, url), sweeps.extend(url, longer)
    before = s3.cat(s3.find(url))
    check_that_it_gives_up(driver)
    after = s3.cat(s3.find(url))
    assert [key for key in before | after if before.get(key) != after.get(key)] == []
    assert_same_bits(sweeps.open(url), run(sweep | {"integration": {"duration": longer}}))
