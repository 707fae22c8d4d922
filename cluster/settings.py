"""Validates a cluster file and turns it into `Settings`.

The file has a few keys of libration's own, such as `jobs`. The others are arguments of dask-jobqueue.
"""

from __future__ import annotations

import difflib
import inspect
import re
import signal
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import dask
from dask.utils import parse_bytes, parse_timedelta
from distributed.deploy.utils import nprocesses_nthreads

from .errors import SettingsError
from .slurm import seconds_in


def _job_classes() -> dict[str, Any]:
    """Return dask-jobqueue's job class for each batch system.

    Importing dask-jobqueue makes Ctrl-C exit silently with status 0, so the previous signal handler is restored.
    """
    handler = signal.getsignal(signal.SIGINT)
    import dask_jobqueue

    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    names = ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")
    return {name.lower(): getattr(dask_jobqueue, f"{name}Cluster").job_cls for name in names}


_SYSTEMS = _job_classes()
_TIMEOUTS = ("queue_timeout", "connect_timeout")
_SIZES = ("jobs", "maximum_jobs", "n_workers", "nodes")
_OURS = ("jobs", "minimum_jobs", "maximum_jobs", "nodes", "batch_system", *_TIMEOUTS, "driver")
_OF_THE_CLUSTER = ("n_workers", "name", "security", "shared_temp_directory", "scheduler_options", "silence_logs")
_DRIVER = ("walltime", "memory", "cores", "queue", "account", "job_extra_directives")
_COUNTS = (*_SIZES, "cores", "processes", "job_cpu")
_LISTS = ("worker_extra_args", "job_extra_directives", "job_script_prologue", "job_directives_skip")
_TEXTS = ("queue", "account", "walltime", "memory", "job_mem", "interface", "python", "job_name", "protocol",
          "log_directory", "local_directory", "shared_temp_directory", "batch_system", "shebang")  # fmt: skip
_SYNONYMS = {"partition": "queue", "time": "walltime", "mem": "memory", "modules": "job_script_prologue",
             "environment": "job_script_prologue", "env": "job_script_prologue", "workers": "jobs",
             "min_jobs": "minimum_jobs", "max_jobs": "maximum_jobs"}  # fmt: skip
_LEAST_MEMORY = 2e8  # bytes, in which Python and dask can start


@dataclass(frozen=True)
class Settings:
    """The validated contents of a cluster file.

    `jobs` is the greatest number of worker jobs. If `nodes` is set, there are no worker jobs: the driver and the
    workers share one job of that many nodes.
    """

    jobs: int
    minimum_jobs: int
    nodes: int | None
    batch_system: str
    job_options: Mapping[str, Any]
    scheduler_options: Mapping[str, Any]
    driver: Mapping[str, Any]
    uses_tls: bool
    shared_directory: str
    queue_timeout: float
    connect_timeout: float

    @property
    def job_class(self) -> Any:
        return _SYSTEMS[self.batch_system]

    @property
    def cores(self) -> int:
        return int(_given_or_configured(self.job_options, self.job_class, "cores") or 1)

    def option(self, name: str) -> Any:
        return _given_or_configured(self.job_options, self.job_class, name)


def _given_or_configured(table: Mapping[str, Any], job_class: Any, name: str) -> Any:
    """Return a job's option from the cluster file, or else from the user's own jobqueue.yaml."""
    config = table.get("config_name", job_class.config_name)
    return table.get(name, dask.config.get(f"jobqueue.{config}.{name.replace('_', '-')}", None))


def _job_keys(job_class: type) -> list[str]:
    signatures = (inspect.signature(base.__init__) for base in job_class.__mro__[:-2])  # type: ignore[misc]
    names = {p.name for s in signatures for p in s.parameters.values() if p.default is not p.empty}
    return sorted(names - {"scheduler", "name"})


def _check_value(path: str, name: str, value: Any) -> None:
    if name in _COUNTS and (type(value) is not int or value < 1):
        raise SettingsError(f"{path} must be a whole number, at least 1, not {value!r}")
    if name == "minimum_jobs" and (type(value) is not int or value < 0):
        raise SettingsError(f"{path} must be a whole number, not {value!r}")
    if name in _LISTS and not (isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)):
        raise SettingsError(f"{path} must be a list of texts in quotes, not {value!r}")
    if name in _TEXTS and (not isinstance(value, str) or re.search(r"[\x00-\x1f]", value)):
        raise SettingsError(f"{path} must be one line of text in quotes, not {value!r}")
    if name in ("scheduler_options", "driver") and not isinstance(value, Mapping):
        raise SettingsError(f"{path} must be a table, not {value!r}")
    if name == "security" and not isinstance(value, bool):
        raise SettingsError(f"{path} must be true or false, not {value!r}")
    for names, parse, example in ((("memory",), parse_bytes, "4GB"), (_TIMEOUTS, parse_timedelta, "10m")):
        try:
            if name in names and not parse(value) > 0:
                raise ValueError
        except (ValueError, TypeError, KeyError, AttributeError, IndexError):
            raise SettingsError(f'{path} must be like "{example}", not {value!r}') from None


def _check_table(prefix: str, table: Mapping[str, Any], known: Collection[str]) -> None:
    for name, value in table.items():
        if name not in known:
            nearest = [_SYNONYMS[name]] if _SYNONYMS.get(name) in known else difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(known)}."
            raise SettingsError(f"unknown key '{prefix}{name}' in the cluster file. {hint}")
        _check_value(prefix + name, name, value)


def _memory(path: str, text: str, system: str) -> str:
    """Validate an amount of memory. With SLURM a small bare number means megabytes, where dask would read bytes."""
    meant = f"{text.strip()}MiB" if system == "slurm" and text.strip().isdigit() and int(text) < _LEAST_MEMORY else text
    if parse_bytes(meant) < _LEAST_MEMORY:
        raise SettingsError(
            f'{path} = "{text}" is {parse_bytes(meant) / 2**20:.3g} MB, too little to start in: write it like "16GB"'
        )
    return meant


def _walltime(path: str, text: str) -> str:
    if seconds_in(text) is not None:
        return text
    if not re.fullmatch(r"(\s*\d+(\.\d*)?\s*(d|days?|h|hours?|m|min|minutes?|s|seconds?))+", text.lower()):
        raise SettingsError(f'{path} must be like "12:00:00", "2-00:00:00" or "12h", not {text!r}')
    parts = re.findall(r"([\d.]+)\s*([dhms])", text.lower())
    seconds = round(sum(parse_timedelta(number + unit) for number, unit in parts))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _as_meant(prefix: str, table: Mapping[str, Any], system: str) -> dict[str, Any]:
    """Return the table with its memory, walltime and directives in the forms that dask-jobqueue and SLURM expect."""
    found = dict(table)
    if "memory" in table:
        found["memory"] = _memory(f"{prefix}memory", table["memory"], system)
    if "walltime" in table and system == "slurm":
        found["walltime"] = _walltime(f"{prefix}walltime", table["walltime"])
    if "job_extra_directives" in table and system == "slurm":
        found["job_extra_directives"] = [re.sub(r"^\s*#SBATCH\s+", "", line) for line in table["job_extra_directives"]]
    return found


def _most_jobs(table: Mapping[str, Any], job_class: Any) -> int:
    given = [name for name in _SIZES if name in table]
    if not given:
        raise SettingsError("jobs is missing from the cluster file: say how many worker jobs may run at once")
    if len(given) > 1 and given != ["jobs", "n_workers"]:
        raise SettingsError(f"{' and '.join(given)} each say how large the cluster is: give only one")
    if given == ["n_workers"]:  # dask-jobqueue counts worker processes, so convert that to jobs
        cores, processes = (_given_or_configured(table, job_class, name) for name in ("cores", "processes"))
        return int(-(-table["n_workers"] // (processes or nprocesses_nthreads(cores or 1)[0])))
    return 0 if "nodes" in table else int(table[given[0]])


def settings_from(table: Mapping[str, Any]) -> Settings:
    system = str(table.get("batch_system", "slurm")).lower()
    if system not in _SYSTEMS:
        raise SettingsError(f"batch_system cannot be {system!r}. Choose from: {', '.join(_SYSTEMS)}.")
    _check_table("", table, [*_OURS, *_OF_THE_CLUSTER, *_job_keys(_SYSTEMS[system])])
    _check_table("driver.", table.get("driver", {}), _DRIVER)
    table, jobs = _as_meant("", table, system), _most_jobs(table, _SYSTEMS[system])
    if "nodes" in table:
        for name in {"driver", "minimum_jobs", "queue_timeout"} & set(table):
            raise SettingsError(f"{name} has no use beside nodes, which makes one job of driver and workers")
        if system != "slurm":
            raise SettingsError(f"nodes needs SLURM, and batch_system is {system}")
    if table.get("minimum_jobs", 0) > jobs:
        raise SettingsError(f"minimum_jobs, {table['minimum_jobs']}, is above the greatest number of jobs, {jobs}")
    return Settings(
        jobs=jobs,
        minimum_jobs=table.get("minimum_jobs", 0),
        nodes=table.get("nodes"),
        batch_system=system,
        job_options={name: value for name, value in table.items() if name not in (*_OURS, *_OF_THE_CLUSTER)},
        scheduler_options=table.get("scheduler_options", {}),
        driver=_as_meant("driver.", table.get("driver", {}), system),
        uses_tls=table.get("security", not table.get("protocol", "tls").startswith("tcp")),
        shared_directory=table.get("shared_temp_directory", "."),
        queue_timeout=parse_timedelta(table.get("queue_timeout", "48h")),
        connect_timeout=parse_timedelta(table.get("connect_timeout", "5m")),
    )
