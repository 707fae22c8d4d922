"""Chooses which environment variables to pass to a job or a job step that this process starts.

SLURM describes a job in environment variables. A job submitted from inside another inherits all of them, and SLURM
replaces only those for which the new job has a value. srun then reads the stale ones as options. Each release of SLURM
adds more variables, so this module lists those to keep and drops SLURM's others.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

_OF_SLURM = ("SLURM_", "SLURMD_", "SRUN_")
# Where SLURM is installed, and how its commands reach the controller and report. No job changes them.
_CONFIGURATION = re.compile(
    r"SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT|SACK_\w+|DEBUG_FLAGS|EXIT_ERROR|EXIT_IMMEDIATE|TIME_FORMAT|UMASK"
    r"|ROOT|HOME|DIR|PATH|PREFIX)"
)
# Which allocation this is, and how its nodes are reached.
_ALLOCATION = re.compile(
    r"SLURM_(JOB_\w+|JOBID|NODELIST|NODE_ALIASES|CLUSTER_NAME|WORKING_CLUSTER|NETWORK|HET_SIZE|\w+_HET_GROUP_\d+)"
)
# Other SBATCH_* variables are the user's defaults, but SLURM sets these in a job.
_BINDINGS = ("SBATCH_MEM_BIND", "SBATCH_CPU_BIND")


def _is_neutral(name: str) -> bool:
    return not name.startswith(_OF_SLURM) or bool(_CONFIGURATION.fullmatch(name))


def for_job(variables: Mapping[str, str]) -> dict[str, str]:
    """Return the variables for sbatch, as if it were run from a login node.

    SLURM_HINT is kept, because sbatch reads it as the user's default, like SBATCH_HINT.
    """
    kept = {name: value for name, value in variables.items() if _is_neutral(name) or name == "SLURM_HINT"}
    if "SLURM_JOB_ID" in variables:
        return {name: value for name, value in kept.items() if not name.startswith(_BINDINGS)}
    return kept


def for_step(variables: Mapping[str, str]) -> dict[str, str]:
    """Return the variables for srun, so that any option not on its command line comes from the allocation."""
    return {name: value for name, value in variables.items() if _is_neutral(name) or _ALLOCATION.fullmatch(name)}
