"""Writes the job scripts of the workers and of the driver.

dask-jobqueue inserts its arguments into a script without quoting them, so they are quoted here first.
"""

from __future__ import annotations

import math
import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from .errors import SettingsError
from .settings import Settings
from .slurm import MEMORY_OPTIONS, options_in, seconds_in
from .workers import LOOPBACK

INTERRUPTED = 143  # the exit status of a driver that was told to stop
_PLAIN = r"[\w@+=:,./-]+"
_WARNING_SECONDS = 90


def log_directory(settings: Settings) -> Path:
    return Path(os.path.expanduser(settings.option("log_directory") or "libration-logs")).absolute()  # noqa: PTH111


def make_folder(key: str, folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(f"{key}: cannot make {folder}: {error.strerror}") from None
    return folder


def make_log_directory(settings: Settings) -> Path:
    """Create the folder for logs in advance, since SLURM abandons a job whose log file it cannot open."""
    return make_folder("log_directory", log_directory(settings))


def end_of_log(paths: Sequence[Path]) -> str:
    for path in paths:
        if lines := path.read_text(errors="replace").strip().splitlines()[-8:]:
            return f"The end of {path}:\n  " + "\n  ".join(lines)
    return ""


def _in_directive(settings: Settings, name: str, text: str) -> str:
    """Quote a value for a directive such as #SBATCH. `name` is the key to blame if that is impossible."""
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
    """Quote a path for the shell, but let a leading ~ or $NAME expand, so that it can name a node's scratch folder."""
    start, rest = re.fullmatch(r"(~(?=/|$)|\$\w+(?=/|$)|\$\{\w+\}|)(.*)", path).groups()  # type: ignore[union-attr]
    return (f'"{start.replace("~", "$HOME")}"' if start else "") + (shlex.quote(rest) if rest else "")


def _python(settings: Settings) -> str:
    return _in_shell(settings.option("python") or sys.executable)


def _job_name(settings: Settings) -> str:
    return str(settings.job_options.get("job_name", "libration"))


def _sets_memory(directives: Sequence[str] | None) -> bool:
    """Tell whether these directives set the memory. If so we must not add --mem: sbatch takes only one such option."""
    return not MEMORY_OPTIONS.isdisjoint(options_in(directives or []))


def worker_arguments(settings: Settings, tls_files: Mapping[str, Path]) -> list[str]:
    words = [word for item in settings.option("worker_extra_args") or []
             for word in (item.split(None, 1) if re.match(r"--[\w-]+\s", item) else [item])]  # fmt: skip
    if not any(word.startswith("--dashboard-address") for word in words):
        words += ["--dashboard-address", f"{LOOPBACK}:0"]
    return words + [word for flag, path in tls_files.items() for word in (f"--tls-{flag}", str(path))]


def worker_job(settings: Settings, address: str, name: str, tls_files: Mapping[str, Path]) -> Any:
    """Return a dask-jobqueue job that is yet to be submitted."""
    words = worker_arguments(settings, tls_files)
    options = {**settings.job_options, "python": _python(settings), "worker_extra_args": list(map(shlex.quote, words))}
    options["protocol"] = shlex.quote(address.partition("://")[0])
    for key, quote in (("local_directory", _in_shell), ("interface", shlex.quote)):
        options |= {key: quote(settings.option(key))} if settings.option(key) else {}
    for key in ("queue", "account", "walltime"):
        options |= {key: _in_directive(settings, key, str(settings.option(key)))} if settings.option(key) else {}
    options["job_name"] = _in_directive(settings, "job_name", _job_name(settings))
    if settings.batch_system == "slurm":
        options["log_directory"] = None
        options["job_directives_skip"] = [
            *(settings.option("job_directives_skip") or []),
            "#SBATCH -e ",
            "#SBATCH -o ",
            *(["#SBATCH --mem="] if _sets_memory(settings.option("job_extra_directives")) else []),
        ]
        own = [_output_directive(settings, "worker-%j.log"), "--no-requeue"]
        options["job_extra_directives"] = [*own, *(settings.option("job_extra_directives") or [])]
    else:
        options["log_directory"] = _in_directive(settings, "log_directory", str(log_directory(settings)))
    try:
        return settings.job_class(address, name=name, **options)
    except (ValueError, TypeError) as error:
        raise SettingsError(f"the cluster file is not complete: {' '.join(str(error).split())}") from None


def example_worker_script(settings: Settings) -> str:
    """Return a worker's script, with placeholders for the values that are known only once the driver runs."""
    files = {flag: Path("TLS_FOLDER") / flag for flag in ("ca-file", "cert", "key")} if settings.uses_tls else {}
    return str(worker_job(settings, f"{'tls' if files else 'tcp'}://DRIVER:PORT", "job0", files).job_script())


def _driver_directives(settings: Settings) -> list[str]:
    inherited = {key: settings.option(key) for key in ("queue", "account", "walltime", "job_extra_directives")}
    driver = {**inherited, "cores": 1, "memory": "4GB", **settings.driver}
    if settings.nodes:
        driver |= {"cores": settings.option("job_cpu") or settings.cores, "memory": settings.option("memory")}
    extra = list(driver["job_extra_directives"] or [])
    if "memory" in settings.driver and "job_extra_directives" not in settings.driver:
        extra = [directive for directive in extra if not _sets_memory([directive])]  # they were meant for the workers
    memory = (settings.nodes and settings.option("job_mem")) or f"{-(-parse_bytes(driver['memory']) // 2**20)}M"
    skips_memory = any(skip in "#SBATCH --mem=" for skip in settings.option("job_directives_skip") or [])
    named = {
        "job-name": _job_name(settings) if settings.nodes else f"{_job_name(settings)}-driver",
        "partition": driver["queue"],
        "account": driver["account"],
        "time": driver["walltime"],
        "nodes": settings.nodes,
        "ntasks-per-node" if settings.nodes else "ntasks": 1,
        "cpus-per-task": driver["cores"],
        "mem": None if _sets_memory(extra) or (skips_memory and "memory" not in settings.driver) else memory,
    }
    warning = int(max(10, min(_WARNING_SECONDS, (seconds_in(str(driver["walltime"])) or math.inf) / 6)))
    directives = [f"--{key}={_in_directive(settings, key, str(value))}" for key, value in named.items() if value]
    directives += [_output_directive(settings, "driver-%j.log"), "--open-mode=append", "--requeue"]
    return [*directives, f"--signal=B:USR1@{warning}", *extra]


def driver_script(settings: Settings, arguments: Sequence[str]) -> str:
    """Return a job script that runs `libration` with these arguments, and requeues itself just before its walltime.

    The script must do that itself, because SLURM's --requeue does not apply to a job that times out.
    """
    if settings.batch_system != "slurm":
        raise SettingsError(f"only SLURM can take the driver as a job, and batch_system is {settings.batch_system}")
    lines = [
        settings.option("shebang") or "#!/usr/bin/env bash",
        *(f"#SBATCH {directive}" for directive in _driver_directives(settings)),
        """trap 'time_is_up=1; kill -TERM "$driver"' USR1""",
        """trap 'kill -TERM "$driver"' TERM""",
        *(settings.option("job_script_prologue") or []),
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
