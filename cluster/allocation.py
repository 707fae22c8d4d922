"""Describes the SLURM allocation that this process runs in, if any.

An *allocation* is the set of nodes that a job was given. A *step* is a part of the job, usually one call of srun.
"""

from __future__ import annotations

import os
import re
import warnings

from . import slurm
from .errors import ClusterError

_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # SLURM reserves the numbers from here on for special steps, such as salloc's shell


def _is_numbered(step: str) -> bool:
    """Tell whether srun started this step. The job's own script, which SLURM calls "batch", is one that it did not."""
    return step.isdigit() and int(step) < _FIRST_SPECIAL_STEP


def _own_step() -> str | None:
    """Ask SLURM on this node which step this process belongs to. Return None if it does not say."""
    job, node = os.environ.get("SLURM_JOB_ID"), os.environ.get("SLURMD_NODENAME")
    lines = slurm.ask("scontrol", "listpids", job, node) if job and node else None
    rows = (line.split() for line in lines or [])  # of process, job, step, ...
    return next((row[2] for row in rows if len(row) > 2 and row[0] == str(os.getpid())), None)


def _is_under_pty() -> bool:
    """Tell whether this process runs in an interactive shell from `srun --pty`.

    SLURM_PTY_PORT is not proof, since a batch job submitted from that shell inherits it. Such a job has no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return os.environ.get("ENVIRONMENT") != "BATCH"
    return True


def spans_nodes() -> bool:
    """Tell whether this process is in an allocation of several nodes, and should start workers on all of them.

    A process that srun started is one task among several, so it stays on its own node, unless it runs in an interactive
    shell. SLURM_STEP_ID does not prove that srun started it: a job's script inherits that variable if the job was
    submitted from a step of another job.
    """
    nodes, claimed = os.environ.get("SLURM_JOB_NUM_NODES", ""), os.environ.get("SLURM_STEP_ID", "")
    if not nodes.isdigit() or int(nodes) < 2:
        return False
    if not _is_numbered(claimed) or _is_under_pty():
        return True
    step = _own_step()
    if step is None:
        warnings.warn(
            f"this run keeps to one of the job's {nodes} nodes, since SLURM_STEP_ID says that srun started it, which "
            "scontrol cannot confirm. Unset SLURM_STEP_ID to fill them all, or give --workers N to stay on this one.",
            stacklevel=1,
        )
        return False
    return not _is_numbered(step)


def nodes_by_cores() -> dict[int, list[str]]:
    """Return the names of the allocation's nodes, grouped by their numbers of cores.

    SLURM lists those numbers in the form "72(x2),36", which means two nodes of 72 cores and one of 36.
    """
    listed, names = os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""), os.environ.get("SLURM_JOB_NODELIST")
    if not names:
        raise ClusterError("a cluster file with nodes runs inside one allocation: use 'libration submit', or salloc")
    cores = [int(count) for count, times in re.findall(r"(\d+)(?:\(x(\d+)\))?", listed) for _ in range(int(times or 1))]
    nodes = slurm.ask("scontrol", "show", "hostnames", names) or []
    if not nodes or len(nodes) != len(cores):
        raise ClusterError(f"scontrol does not list the allocation's nodes, {names}. --workers N runs on this one")
    return {count: [node for node, own in zip(nodes, cores, strict=True) if own == count] for count in set(cores)}


def own_address() -> str | None:
    """Return the address by which SLURM itself reaches this node."""
    node = os.environ.get("SLURMD_NODENAME")
    found = node and re.search(r"NodeAddr=(\S+)", " ".join(slurm.ask("scontrol", "show", "node", node) or []))
    return found[1] if found else None
