"""The SLURM commands that dask-jobqueue does not run for us."""

from __future__ import annotations

import subprocess
from collections.abc import Collection
from typing import NamedTuple

from .errors import ClusterError

# Reasons for pending that waiting does not cure.
_HOPELESS = ("PartitionTimeLimit", "PartitionNodeLimit", "PartitionConfig", "InvalidAccount", "InvalidQOS",
             "BadConstraints", "DependencyNeverSatisfied", "AccountNotAllowed", "QOSNotAllowed", "PerJob")  # fmt: skip


class JobState(NamedTuple):
    state: str
    reason: str

    @property
    def is_hopeless(self) -> bool:
        return self.state == "PENDING" and any(reason in self.reason for reason in _HOPELESS)


def job_states(ids: Collection[str]) -> dict[str, JobState] | None:
    """Return those of the jobs that have not ended, or None if SLURM does not answer."""
    command = ["squeue", "--noheader", "--format=%i %T %r", f"--jobs={','.join(ids)}"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=20, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if done.returncode:
        return {} if "Invalid job id" in done.stderr else None
    rows = (line.split(None, 2) for line in done.stdout.splitlines())
    return {row[0]: JobState(row[1], row[2]) for row in rows if len(row) == 3 and row[1] != "COMPLETING"}


def sbatch(script: str) -> str:
    """Submit a script, and return the job's id."""
    try:
        done = subprocess.run(["sbatch", "--parsable"], input=script, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise ClusterError("sbatch was not found: run this on a login node of the cluster") from None
    if done.returncode:
        raise ClusterError(f"the driver's job was refused: {done.stderr.strip()}")
    return done.stdout.strip().partition(";")[0]
