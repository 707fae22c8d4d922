"""Runs SLURM's commands, without the environment variables that would change their meaning or their output."""

from __future__ import annotations

import math
import os
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from .environment import for_job
from .errors import ClusterError

_ANSWER_SECONDS = 120
_SETTLING_SECONDS = 3.0  # allowed for SLURM to say why a new job is pending
# A job that is pending for one of these reasons will never start, unless it may use another partition.
_HOPELESS = ("InvalidAccount", "InvalidQOS", "BadConstraints", "DependencyNeverSatisfied", "AccountNotAllowed",
             "QOSNotAllowed", "PerJob", "PartitionConfig")  # fmt: skip
# Phrases in sbatch's errors that mark a temporary failure.
_PASSING = ("timed out", "unable to contact", "temporarily", "zero bytes", "transport endpoint", "connection re",
            "standby mode", "try again", "submitjob", "submit job", "maxsubmit", "communication")  # fmt: skip
_LONG_OPTIONS = {"-A": "account", "-p": "partition", "-t": "time", "-J": "job-name", "-o": "output", "-e": "error",
                 "-q": "qos", "-C": "constraint", "-M": "clusters", "-G": "gpus", "-m": "distribution", "-i": "input",
                 "-N": "nodes", "-n": "ntasks", "-c": "cpus-per-task", "-S": "core-spec"}  # fmt: skip
MEMORY_OPTIONS = {"mem", "mem-per-cpu", "mem-per-gpu"}  # of which a job can have one
# SBATCH_NAME usually overrides just the option --name. These variables override others: see sbatch(1).
_OVERRIDDEN = {"TIMELIMIT": {"time"}, "REQUEUE": {"no-requeue"}, "NO_REQUEUE": {"requeue"}, "ERROR": {"output"},
               "MEM_PER_NODE": MEMORY_OPTIONS, "MEM_PER_CPU": MEMORY_OPTIONS, "MEM_PER_GPU": MEMORY_OPTIONS,
               "REQ_SWITCH": {"switches"}, "WAIT4SWITCH": {"switches"}}  # fmt: skip


class JobId(NamedTuple):
    number: str
    cluster: str = ""  # if the job was sent to one by name

    def __str__(self) -> str:
        return self.number


class JobState(NamedTuple):
    state: str
    reason: str
    partitions: str
    time_limit: str
    nodes: str


class Refusal(ClusterError):
    """sbatch refused a job. `may_pass` tells whether the cause looks temporary."""

    @property
    def may_pass(self) -> bool:
        return any(words in str(self).lower() for words in _PASSING)


def seconds_in(walltime: str) -> float | None:
    """Return a walltime in seconds, or None unless it has one of SLURM's forms: M, M:S, H:M:S, D-H, D-H:M, D-H:M:S."""
    if walltime.lower() in ("infinite", "unlimited"):
        return math.inf
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)
    if not found:
        return None
    parts = [int(part) for part in found[2].split(":")]
    hours, minutes, seconds = [*parts, 0, 0][:3] if found[1] or len(parts) == 3 else [0, *parts, 0][:3]
    return ((int(found[1] or 0) * 24 + hours) * 60 + minutes) * 60 + seconds


def options_in(directives: Iterable[str]) -> dict[str, str]:
    """Return the options of these directives by their long names, with their values."""
    found = {}
    for directive in directives:
        try:
            words = shlex.split(directive, comments=True)
        except ValueError:
            words = directive.split()
        for word, following in zip(words, [*words[1:], ""], strict=False):
            if word.startswith("--"):
                name, _, value = word[2:].partition("=")
                found["clusters" if name == "cluster" else name] = value or following
            elif word[:2] in _LONG_OPTIONS:
                found[_LONG_OPTIONS[word[:2]]] = word[2:] or following
    return found


def _environment(options: Collection[str] = ()) -> dict[str, str]:
    """Return the environment for a SLURM command, without the variables that would interfere with it.

    sbatch's variables take precedence over a script's directives, so those that would override the script's `options`
    are removed. The user's defaults for other options still apply.
    """

    def interferes(name: str) -> bool:
        command, _, setting = name.partition("_")
        if command == "SBATCH" or name in ("SLURM_CLUSTERS", "SLURM_HINT"):
            overridden = {setting.lower().replace("_", "-"), *_OVERRIDDEN.get(setting, ())}
            return setting in ("WAIT", "ARRAY_INX") or not overridden.isdisjoint(options)
        return command in ("SQUEUE", "SCANCEL", "SINFO", "SCONTROL")

    return {name: value for name, value in os.environ.items() if not interferes(name)}


def ask(*command: str, cluster: str = "") -> list[str] | None:
    """Run a SLURM command and return the lines of its output, or None if it failed."""
    words = [command[0], *([f"--clusters={cluster}"] if cluster else []), *command[1:]]
    try:
        done = subprocess.run(words, capture_output=True, text=True, timeout=20, env=_environment(), check=False)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if done.returncode:
        return [] if "Invalid job id" in done.stderr else None
    return [line for line in done.stdout.splitlines() if line.strip() and not line.startswith("CLUSTER:")]


def _by_cluster(jobs: Collection[JobId]) -> Iterator[tuple[str, list[str]]]:
    for cluster in {job.cluster for job in jobs}:
        yield cluster, [job.number for job in jobs if job.cluster == cluster]


def job_states(jobs: Collection[JobId]) -> dict[JobId, JobState] | None:
    """Return the states of the jobs that have not ended, or None if SLURM does not answer."""
    found: dict[JobId, JobState] = {}
    for cluster, numbers in _by_cluster(jobs):
        columns = "--format=%i|%T|%r|%P|%l|%D"
        lines = ask("squeue", "--noheader", "--all", columns, f"--jobs={','.join(numbers)}", cluster=cluster)
        if lines is None:
            return None
        rows = [row for line in lines if len(row := line.strip().split("|")) == 6 and row[1] != "COMPLETING"]
        found |= {JobId(number, cluster): JobState(*rest) for number, *rest in rows}
    return found


def cancel(jobs: Collection[JobId]) -> None:
    for cluster, numbers in _by_cluster(jobs):
        for _ in range(3):
            if ask("scancel", *numbers, cluster=cluster) is not None:
                break


def why_hopeless(job: JobId, state: JobState) -> str | None:
    """Return why a pending job can never start, or None if it still may.

    SLURM gives a partition's limit as the reason even if another partition would do, or if nodes are only drained. So
    such a reason is checked against the limits that sinfo reports.
    """
    if state.state != "PENDING":
        return None
    if state.reason.startswith("Partition"):
        columns = ("--format=%R|%l|%s|%D", f"--partition={state.partitions}")
        rows = [line.split("|") for line in ask("sinfo", "--noheader", *columns, cluster=job.cluster) or []]
        limits, seconds, nodes = [], seconds_in(state.time_limit) or 0, int(re.sub(r"\D.*", "", state.nodes) or 1)
        for name, longest, sizes, total in (row for row in rows if len(row) == 4):
            most = min(float(sizes.rpartition("-")[2].replace("infinite", "inf")), float(total))
            if seconds > (seconds_in(longest) or math.inf):
                limits.append(f"partition {name} allows a walltime of {longest}, not {state.time_limit}")
            elif nodes > most:
                limits.append(f"partition {name} allows {most:g} nodes, not {nodes}")
        if rows and len(limits) == len(rows):
            return ", and ".join(limits)
    if "," not in state.partitions and any(reason in state.reason for reason in _HOPELESS):
        return f"SLURM says {state.reason}"
    return None


def _job_of_script(path: str, clusters: str) -> JobId | None:
    for cluster in clusters.split(","):
        for line in ask("squeue", "--noheader", "--all", "--me", "--format=%i|%o", cluster=cluster) or []:
            if line.strip().endswith(f"|{path}"):
                return JobId(line.strip().partition("|")[0], cluster)
    return None


def submit(script: str) -> JobId:
    options = options_in(line[7:] for line in script.splitlines() if line.startswith("#SBATCH"))
    environment = for_job(_environment(options))
    with tempfile.NamedTemporaryFile("w", prefix="libration-", suffix=".sh", encoding="utf-8") as file:
        file.write(script)
        file.flush()
        command = ["sbatch", "--parsable", file.name]
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=_ANSWER_SECONDS, env=environment, check=False
            )
        except FileNotFoundError:
            raise ClusterError("sbatch was not found: run this on a login node of the cluster") from None
        except subprocess.TimeoutExpired:
            done = subprocess.CompletedProcess(command, 1, "", "sbatch timed out")
    if found := re.search(r"(?m)^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$", done.stdout):
        return JobId(found[1], found[2] or "")
    clusters = options.get("clusters") or environment.get("SBATCH_CLUSTERS") or environment.get("SLURM_CLUSTERS", "")
    # The controller may have taken a job although its answer was lost.
    if "timed out" in done.stderr and (job := _job_of_script(file.name, clusters)):
        return job
    raise Refusal(done.stderr.strip() or done.stdout.strip())


def submit_driver(script: str) -> JobId:
    """Submit the driver's job. Nothing will monitor it, so cancel it and raise if it can never start."""
    for pause in (2.0, 10.0, None):
        try:
            job = submit(script)
            break
        except Refusal as refusal:
            if pause is None or not refusal.may_pass:
                raise ClusterError(f"the driver's job was refused: {refusal}") from None
            time.sleep(pause)
    end = time.monotonic() + _SETTLING_SECONDS
    while (state := (job_states([job]) or {}).get(job)) and state[:2] == ("PENDING", "None") and time.monotonic() < end:
        time.sleep(0.5)
    if state and (why := why_hopeless(job, state)):
        cancel([job])
        raise ClusterError(f"the driver's job could never start, and was cancelled: {why}. Change the cluster file.")
    return job
