"""Runs on a real SLURM, which tests/local-slurm starts on loopback."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from helpers import (
    as_toml,
    assert_same_bits,
    fraction_stored,
    libration,
    run,
    trojan_map,
    wait_for,
    write_toml,
)

from libration import sweeps

pytestmark = pytest.mark.slow

CLUSTER = {"jobs": 2, "cores": 1, "memory": "2GB", "queue": "debug", "walltime": "00:10:00", "interface": "lo"}
LOCAL_SLURM = Path(__file__).parent / "local-slurm"


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def jobs(*filters):
    return output("squeue", "--noheader", "--format=%i", *filters).split()


def two_free_ports():
    """Below the range that outgoing connections are given."""
    used = {connection.laddr.port for connection in psutil.net_connections() if connection.laddr}
    return next(port for port in range(16817, 30000, 2) if not used & {port, port + 1})


@pytest.fixture(scope="module")
def slurm():
    if not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin") or os.geteuid():
        pytest.skip("needs root, and the packages munge, slurmctld, slurmd and slurm-client")
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCAL_SLURM_PORT", str(two_free_ports()))
        patch.setenv("LOCAL_SLURM_CPUS", "4")
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        subprocess.run(["bash", LOCAL_SLURM, "start", folder], check=True, stdout=subprocess.DEVNULL)
        yield
        subprocess.run(["bash", LOCAL_SLURM, "stop", folder], check=True)


@pytest.fixture
def folder(slurm, tmp_path, monkeypatch):
    """A working folder with an awkward name. Every test must leave no job and no key behind."""
    path = tmp_path / """it's "my" $HOME; 100% `run`"""
    path.mkdir()
    monkeypatch.chdir(path)
    yield path
    try:
        wait_for(lambda: not jobs(), 60)
    finally:
        output("scancel", "--partition=debug")


def cluster_file(folder, **changes):
    (folder / "cluster.toml").write_text(as_toml({"top": CLUSTER | changes}).removeprefix("[top]\n"))
    return folder / "cluster.toml"


def listening(process):
    family = [process, *process.children(recursive=True)]
    return {c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"}


def test_cancelled_jobs_are_replaced_and_traffic_is_private(long_sweep, folder, spawn):
    store = folder / "map.zarr"
    cluster = cluster_file(folder, jobs=1, job_name="my 'own' map", job_script_prologue=["touch prologue"])
    driver = spawn("run", long_sweep.file, "-o", store, "--slurm", cluster)
    wait_for(lambda: fraction_stored(store))
    (job,) = jobs("--name=my 'own' map")
    script = psutil.Process(min(map(int, re.findall(r"^(\d+)", output("scontrol", "listpids", job), re.MULTILINE))))
    assert listening(script) == listening(psutil.Process(driver.pid)) == {"127.0.0.1"}
    assert "tls://127.0.0.1" in output("scontrol", "write", "batch_script", job, "-")
    output("scancel", job)
    wait_for(lambda: set(jobs()) - {job})
    assert driver.wait(180) == 0, driver.communicate()
    assert driver.communicate()[1] == ""
    assert_same_bits(sweeps.open(store), long_sweep.cube)
    assert {path.name for path in folder.iterdir()} == {"cluster.toml", "map.zarr", "prologue", "libration-logs"}


def test_a_walltime_far_shorter_than_the_tile(long_sweep, folder):
    """SLURM counts walltime in minutes, and sends this same signal at its end. Here each job ends after 7 s."""
    prologue = ['(sleep 7; scancel "$SLURM_JOB_ID") &']
    cube = sweeps.run(
        long_sweep.file, folder / "map.zarr", slurm=CLUSTER | {"jobs": 1, "job_script_prologue": prologue}
    )
    assert len(list((folder / "libration-logs").iterdir())) >= 3
    assert_same_bits(cube, long_sweep.cube)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_driver_leaves_no_job_behind(number, folder, spawn):
    endless = write_toml(folder / "long.toml", trojan_map(1e9, 4))
    driver = spawn("run", endless, "--slurm", cluster_file(folder, jobs=6, death_timeout=5))
    wait_for(lambda: fraction_stored(folder / "long.zarr") and jobs("--states=PENDING"))
    driver.send_signal(number)
    assert driver.wait(15) in (130, -9), driver.communicate()
    assert wait_for(lambda: not jobs(), 120)


def test_a_submitted_driver_outlives_its_own_walltime_and_its_workers(folder):
    """Both walltimes are real. The one worker is held back, so that the work is sure to outlast them."""
    sweep, slow = trojan_map(1e5, 16, ["fli"]), folder / "slow"
    slow.touch()
    throttle = "while sleep 0.1; [ -e slow ]; do pkill -STOP -g 0 python; sleep 2; pkill -CONT -g 0 python; done &"
    prologue = [f'if [ "$SLURM_JOB_NAME" = libration ]; then {throttle} fi']
    cluster = cluster_file(folder, jobs=1, walltime="00:01:00", job_script_prologue=prologue)
    done = libration("submit", write_toml(folder / "map.toml", sweep), "--slurm", cluster)
    job = re.match(r"Submitted job (\d+)", done.stdout)[1]
    wait_for(lambda: "Restarts=1" in output("scontrol", "show", "job", job), 180)
    slow.unlink()
    wait_for(lambda: not jobs(), 240)
    assert "JobState=COMPLETED" in output("scontrol", "show", "job", job)
    assert_same_bits(sweeps.open(folder / "map.zarr"), run(sweep))


def test_an_extension_can_be_submitted(folder):
    sweeps.run(trojan_map(100), folder / "map.zarr")
    done = libration("extend", "map.zarr", "--duration", 300, "--slurm", cluster_file(folder), "--submit")
    assert done.returncode == 0
    wait_for(lambda: not jobs())
    assert_same_bits(sweeps.open(folder / "map.zarr"), run(trojan_map(300)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"queue": "absent"}, "refused.*invalid partition"),
        ({"python": "/absent/python"}, r"without connecting[\s\S]*/absent/python: No such file"),
        ({"job_script_prologue": ["sleep 600"], "connect_timeout": "3s"}, "ran for 3 s without connecting"),
        ({"job_extra_directives": ["--hold"], "queue_timeout": "5s"}, "no worker job has started.*JobHeld"),
    ],
)
def test_workers_that_never_come_are_explained(changes, message, folder):
    with pytest.raises(sweeps.ClusterError, match=message):
        sweeps.run(trojan_map(), slurm=CLUSTER | changes)


def test_a_refused_driver_is_explained(folder):
    done = libration(
        "submit", write_toml(folder / "map.toml", trojan_map()), "--slurm", cluster_file(folder, queue="no")
    )
    assert (done.returncode, "invalid partition" in done.stderr) == (1, True)
