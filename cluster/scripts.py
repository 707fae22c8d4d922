"""Writes job scripts. dask-jobqueue pastes its arguments into them as they are, so they are quoted here first."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes

from .errors import SettingsError
from .settings import Settings
from .workers import LOOPBACK

INTERRUPTED = 143  # the exit status of a driver that was told to stop
_PLAIN = r"[\w@+=:,./-]+"
_WARNING_SECONDS = 90


def option(settings: Settings, name: str) -> Any:
    """Return a job's option from the cluster file, or else from the user's own jobqueue.yaml."""
    config = settings.job_options.get("config_name", settings.job_class.config_name)
    return settings.job_options.get(name, dask.config.get(f"jobqueue.{config}.{name.replace('_', '-')}", None))


def log_directory(settings: Settings) -> Path:
    return Path(option(settings, "log_directory") or "libration-logs").expanduser().absolute()


def _in_directive(settings: Settings, name: str, text: str) -> str:
    if re.fullmatch(_PLAIN, text):
        return text
    if settings.batch_system != "slurm" or re.search(r"[\x00-\x1f]", text):
        raise SettingsError(f"{name} cannot be passed to {settings.batch_system}: use plain characters, not {text!r}")
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _output_directive(settings: Settings, pattern: str) -> str:
    folder = str(log_directory(settings))
    if "\\" in folder:
        raise SettingsError(f"log_directory cannot have a backslash, which SLURM drops: {folder}")
    return "--output=" + _in_directive(settings, "log_directory", f"{folder.replace('%', '%%')}/{pattern}")


def _in_shell(path: str) -> str:
    """Quote all but a leading ~ or $NAME, which is how a node's own scratch folder is named."""
    start, rest = re.fullmatch(r"(~(?=/|$)|\$\w+(?=/|$)|\$\{\w+\}|)(.*)", path).groups()  # type: ignore[union-attr]
    return (f'"{start.replace("~", "$HOME")}"' if start else "") + (shlex.quote(rest) if rest else "")


def _python(settings: Settings) -> str:
    return _in_shell(option(settings, "python") or sys.executable)


def _job_name(settings: Settings) -> str:
    return str(settings.job_options.get("job_name", "libration"))


def worker_job(settings: Settings, address: str, name: str, tls_files: Mapping[str, Path]) -> Any:
    """Return a dask-jobqueue job that is yet to be submitted."""
    words = [word for item in option(settings, "worker_extra_args") or []
             for word in (item.split(None, 1) if re.match(r"--[\w-]+\s", item) else [item])]  # fmt: skip
    if not any(word.startswith("--dashboard-address") for word in words):
        words += ["--dashboard-address", f"{LOOPBACK}:0"]
    words += [word for flag, path in tls_files.items() for word in (f"--tls-{flag}", str(path))]
    options = {**settings.job_options, "python": _python(settings), "worker_extra_args": list(map(shlex.quote, words))}
    options["protocol"] = shlex.quote(address.partition("://")[0])
    for key, quote in (("local_directory", _in_shell), ("interface", shlex.quote)):
        options |= {key: quote(option(settings, key))} if option(settings, key) else {}
    for key in ("queue", "account", "walltime"):
        options |= {key: _in_directive(settings, key, str(option(settings, key)))} if option(settings, key) else {}
    options["job_name"] = _in_directive(settings, "job_name", _job_name(settings))
    if settings.batch_system == "slurm":
        options["log_directory"] = None
        options["job_directives_skip"] = [
            *(option(settings, "job_directives_skip") or []),
            "#SBATCH -e ",
            "#SBATCH -o ",
        ]
        own = [_output_directive(settings, "worker-%j.log"), "--no-requeue"]
        options["job_extra_directives"] = [*own, *(option(settings, "job_extra_directives") or [])]
    else:
        options["log_directory"] = _in_directive(settings, "log_directory", str(log_directory(settings)))
    try:
        return settings.job_class(address, name=name, **options)
    except (ValueError, TypeError) as error:
        raise SettingsError(f"the cluster file is not complete: {' '.join(str(error).split())}") from None


def _seconds(walltime: str) -> int:
    """Read SLURM's forms: M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)
    if not found:
        raise SettingsError(f'the driver\'s walltime must be like "12:00:00" or "2-00:00:00", not {walltime!r}')
    parts = [int(part) for part in found[2].split(":")]
    hours, minutes, seconds = [*parts, 0, 0][:3] if found[1] or len(parts) == 3 else [0, *parts, 0][:3]
    return ((int(found[1] or 0) * 24 + hours) * 60 + minutes) * 60 + seconds


def driver_script(settings: Settings, arguments: Sequence[str]) -> str:
    """Return a job that runs `libration` with these arguments, and queues itself again when its time is nearly up.

    SLURM's own --requeue does not act on a timeout.
    """
    if settings.batch_system != "slurm":
        raise SettingsError(f"only SLURM can take the driver as a job, and batch_system is {settings.batch_system}")
    inherited = {key: option(settings, key) for key in ("queue", "account", "walltime", "job_extra_directives")}
    driver = {**inherited, "cores": 1, "memory": "4GB", **settings.driver}
    warning = max(10, min(_WARNING_SECONDS, _seconds(str(driver["walltime"])) // 6))
    named = {"job-name": f"{_job_name(settings)}-driver", "partition": driver["queue"], "account": driver["account"],
             "time": driver["walltime"], "cpus-per-task": driver["cores"],
             "mem": f"{-(-parse_bytes(driver['memory']) // 2**20)}M"}  # fmt: skip
    directives = [f"--{key}={_in_directive(settings, key, str(value))}" for key, value in named.items() if value]
    directives += [_output_directive(settings, "driver-%j.log"), "--open-mode=append", "--ntasks=1", "--requeue"]
    directives += [f"--signal=B:USR1@{warning}", *(driver["job_extra_directives"] or [])]
    lines = [
        option(settings, "shebang") or "#!/usr/bin/env bash",
        *(f"#SBATCH {directive}" for directive in directives),
        """trap 'time_is_up=1; kill -TERM "$driver"' USR1""",
        """trap 'kill -TERM "$driver"' TERM""",
        *(option(settings, "job_script_prologue") or []),
        f"cd {shlex.quote(str(Path.cwd()))} || exit",
        f"{_python(settings)} -m libration.cli {shlex.join(arguments)} &",
        "driver=$!",
        "# A signal ends a wait early.",
        'while kill -0 "$driver" 2>/dev/null; do wait "$driver" || true; done',
        'status=0; wait "$driver" || status=$?',
        f'if [ -n "${{time_is_up-}}" ] && [ "$status" = {INTERRUPTED} ]; then scontrol requeue "$SLURM_JOB_ID"; fi',
        'exit "$status"',
    ]
    return "\n".join(lines) + "\n"
