"""Decides whether a path may be written, and holds its lock while it is."""

from __future__ import annotations

import json
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...grids.models.base import Model
from ..errors import StoreError
from ..version import build
from .files import RESUME
from .header import differences, read_header
from .lock import Lock, recent_holder
from .store import Store, new_header

_LOCK, _CREATING = "lock", "creating"


def _is_unused(path: Path) -> bool:
    """Tell whether nothing is there, or just what a run left that was killed while it made the store."""
    if not path.exists() or (path / RESUME / _CREATING).exists():
        return True
    return path.is_dir() and all(entry in (path / RESUME, path / RESUME / _LOCK) for entry in path.rglob("*"))


@contextmanager
def _locked(path: Path) -> Iterator[Lock]:
    try:
        (path / RESUME).mkdir(parents=True, exist_ok=True)
        lock = Lock(path / RESUME / _LOCK, path)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None
    try:
        for partial in (path / RESUME).glob("*.partial"):
            partial.unlink()
        yield lock
    finally:
        lock.release()


def holder(path: Path) -> str | None:
    """Return the process that is running the store, if any is."""
    return recent_holder(path / RESUME / _LOCK)


def _create(path: Path, model: Model, lock: Lock) -> Store:
    marker = path / RESUME / _CREATING
    marker.touch()
    (path / "zarr.json").unlink(missing_ok=True)
    for entry in [*path.iterdir(), *(path / RESUME).iterdir()]:
        if (entry / "zarr.json").exists() and entry != path / RESUME:  # a user's own files in there stay
            shutil.rmtree(entry)
        elif entry.parent != path and entry.suffix == ".npz":
            entry.unlink()
    store = Store(path, new_header(model), lock)
    marker.unlink()
    return store


def check_resumable(path: Path, model: Model) -> None:
    """Refuse a path that holds anything but this sweep."""
    if _is_unused(path):
        return
    header = read_header(path)
    found = differences(json.loads(header["sweep"]), json.loads(json.dumps(model.resolved)))
    digests = {derived.get("bodies", {}).get("digest") for derived in (json.loads(header["derived"]), model.derived)}
    if not found and len(digests) > 1:
        found = ["the orbits in the file of orbits.path have changed"]
    if found:
        longer = " To carry its orbits on, use 'libration extend'." * found[0].startswith("integration.duration")
        raise StoreError(
            f"{path} holds another sweep: {'; '.join(found[:5])}.{longer} "
            "Choose another path, or replace it with --overwrite (overwrite=True)."
        )


@contextmanager
def reopened(path: Path) -> Iterator[Store]:
    read_header(path)
    with _locked(path) as lock:
        yield Store(path, read_header(path), lock)


@contextmanager
def store_for(model: Model, path: Path | None, overwrite: bool) -> Iterator[Store]:
    """Give a new store, or the one that this same sweep has begun."""
    if path is None:
        yield Store(None, new_header(model))
        return

    def check() -> None:
        if not overwrite:
            check_resumable(path, model)
        elif not _is_unused(path):
            read_header(path)  # only our own stores are ever replaced

    check()
    with _locked(path) as lock:
        check()  # another driver may have come and gone
        yield _create(path, model, lock) if overwrite or _is_unused(path) else Store(path, read_header(path), lock)


def note_build(store: Store) -> None:
    """Record that this code is about to add to the store."""
    builds = store.header["builds"].split()
    if build() not in builds:
        warnings.warn(
            f"{store.path} was begun by libration {builds[0]} and is carried on by {build()}. "
            "Chaotic orbits may differ from those of an uninterrupted run.",
            stacklevel=2,
        )
        store.adopt(store.header | {"builds": " ".join([*builds, build()])})
