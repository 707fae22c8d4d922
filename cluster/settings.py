"""What a cluster file means: `jobs`, a few keys of ours, and dask-jobqueue's own arguments."""

from __future__ import annotations

import difflib
import inspect
import re
import signal
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from dask.utils import parse_bytes, parse_timedelta

from .errors import SettingsError


def _job_classes() -> dict[str, Any]:
    """Importing dask-jobqueue makes Ctrl-C exit silently with status 0, so the handler is put back."""
    handler = signal.getsignal(signal.SIGINT)
    import dask_jobqueue

    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    names = ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")
    return {name.lower(): getattr(dask_jobqueue, f"{name}Cluster").job_cls for name in names}


_SYSTEMS = _job_classes()
_OURS = ("jobs", "batch_system", "queue_timeout", "connect_timeout", "driver")
_OF_THE_CLUSTER = ("n_workers", "name", "security", "shared_temp_directory", "scheduler_options", "silence_logs")
_DRIVER = ("walltime", "memory", "cores", "queue", "account", "job_extra_directives")
_COUNTS = ("jobs", "n_workers", "cores", "processes", "job_cpu")
_LISTS = ("worker_extra_args", "job_extra_directives", "job_script_prologue", "job_directives_skip")
_TEXTS = ("queue", "account", "walltime", "memory", "job_mem", "interface", "python", "job_name", "protocol",
          "log_directory", "local_directory", "shared_temp_directory", "batch_system", "shebang")  # fmt: skip
_SYNONYMS = {"partition": "queue", "time": "walltime", "mem": "memory", "modules": "job_script_prologue",
             "environment": "job_script_prologue", "env": "job_script_prologue", "workers": "jobs"}  # fmt: skip


@dataclass(frozen=True)
class Settings:
    jobs: int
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


def _job_keys(job_class: type) -> list[str]:
    signatures = (inspect.signature(base.__init__) for base in job_class.__mro__[:-2])  # type: ignore[misc]
    names = {p.name for s in signatures for p in s.parameters.values() if p.default is not p.empty}
    return sorted(names - {"scheduler", "name"})


def _check_value(path: str, name: str, value: Any) -> None:
    if name in _COUNTS and (type(value) is not int or value < 1):
        raise SettingsError(f"{path} must be a whole number, at least 1, not {value!r}")
    if name in _LISTS and not (isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)):
        raise SettingsError(f"{path} must be a list of texts in quotes, not {value!r}")
    if name in _TEXTS and (not isinstance(value, str) or re.search(r"[\x00-\x1f]", value)):
        raise SettingsError(f"{path} must be one line of text in quotes, not {value!r}")
    if name in ("scheduler_options", "driver") and not isinstance(value, Mapping):
        raise SettingsError(f"{path} must be a table, not {value!r}")
    if name == "security" and not isinstance(value, bool):
        raise SettingsError(f"{path} must be true or false, not {value!r}")
    for names, parse, example in ((("memory",), parse_bytes, "4GB"), (_OURS[2:4], parse_timedelta, "10m")):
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


def settings_from(table: Mapping[str, Any]) -> Settings:
    system = str(table.get("batch_system", "slurm")).lower()
    if system not in _SYSTEMS:
        raise SettingsError(f"batch_system cannot be {system!r}. Choose from: {', '.join(_SYSTEMS)}.")
    _check_table("", table, [*_OURS, *_OF_THE_CLUSTER, *_job_keys(_SYSTEMS[system])])
    _check_table("driver.", table.get("driver", {}), _DRIVER)
    if "jobs" not in table and "n_workers" not in table:
        raise SettingsError("jobs is missing from the cluster file: say how many worker jobs to keep running")
    return Settings(
        jobs=table.get("jobs") or -(-table["n_workers"] // table.get("processes", 1)),
        batch_system=system,
        job_options={name: value for name, value in table.items() if name not in (*_OURS, *_OF_THE_CLUSTER)},
        scheduler_options=table.get("scheduler_options", {}),
        driver=table.get("driver", {}),
        uses_tls=table.get("security", not table.get("protocol", "tls").startswith("tcp")),
        shared_directory=table.get("shared_temp_directory", "."),
        queue_timeout=parse_timedelta(table.get("queue_timeout", "48h")),
        connect_timeout=parse_timedelta(table.get("connect_timeout", "5m")),
    )
