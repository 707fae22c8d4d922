"""Creates or reopens a store for writing: checks that the path may be written, and holds its lock meanwhile."""

from __future__ import annotations

import itertools
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...grids.models.plan import Plan
from ..errors import AccessError, DamagedHeader, StoreError
from ..version import build
from .files import PARTIAL, RESUME, patiently
from .folders import DiskFolder, Folder, MemoryFolder, UrlFolder
from .header import CREATING, differences, read_header
from .lock import STAGING, LockedDisk, LockedFolder, LockedUrl
from .skeleton import coordinates_of
from .store import Store, new_header


def _is_unused(folder: Folder) -> bool:
    """Tell whether the path is missing or empty, or holds only a store whose creation was interrupted."""
    if not folder.exists() or folder.exists(CREATING):
        return True
    if isinstance(folder, UrlFolder) and folder.connect()[0].isfile(folder.connect()[1]):
        return False
    left = {name for name in folder.names(RESUME) or [] if not name.endswith((PARTIAL, STAGING))}
    return folder.names() in ([], [RESUME]) and left <= {"lock"}


def _require_writable(folder: Folder) -> None:
    if isinstance(folder, UrlFolder):
        folder.require_object_store()


def _require_ours(folder: Folder) -> None:
    """Raise unless this is a libration store, since nothing else may be overwritten.

    A store with a damaged header is recognised by its variables `status` and `escape_time`.
    """
    try:
        read_header(folder)
    except DamagedHeader:
        if not all(folder.exists(f"{name}/zarr.json") for name in ("status", "escape_time")):
            raise


def _lock(folder: Folder) -> LockedFolder:
    if isinstance(folder, UrlFolder):
        return LockedUrl(folder)
    assert isinstance(folder, DiskFolder)
    try:
        patiently(lambda: (folder.path / RESUME).mkdir(parents=True, exist_ok=True))
        return patiently(lambda: LockedDisk(folder))
    except OSError as error:
        kind = AccessError if folder.exists(RESUME) else StoreError  # without that folder, the path itself is wrong
        raise kind(f"cannot write {error.filename or folder}: {error.strerror}") from None


@contextmanager
def _locked(folder: Folder) -> Iterator[LockedFolder]:
    locked = _lock(folder)
    try:
        yield locked
    except Exception:
        locked.confirm()  # if the lock was lost, report that as the cause of the error
        raise
    else:
        locked.confirm()
    finally:
        locked.release()


def _check_case(folder: Folder, plan: Plan) -> None:
    """Refuse axes whose names differ only in case, such as q and Q, if the file system ignores case.

    Each axis is stored as a folder, and the usual file systems of macOS and Windows would merge the two folders.
    """
    for one, other in itertools.combinations(coordinates_of(plan), 2):
        if one.casefold() == other.casefold() and folder.exists(RESUME.upper()):
            raise StoreError(
                f"the disk of {folder} cannot tell the axes {one} and {other} apart. "
                "Name a body otherwise, vary a or e in place of one, or use a disk that minds case."
            )


def _create(folder: Folder, plan: Plan) -> Store:
    _check_case(folder, plan)
    folder.write(CREATING, b"\n")
    folder.delete(["zarr.json"])
    for name in folder.names() or []:
        if name != RESUME and folder.exists(f"{name}/zarr.json"):  # delete only zarr's folders, not the user's files
            folder.delete_folder(name)
    for name in folder.names(RESUME) or []:
        if name.isdigit():
            folder.delete_folder(f"{RESUME}/{name}")
        elif name.endswith(".npz"):
            folder.delete([f"{RESUME}/{name}"])
    store = Store(folder, new_header(plan))
    folder.delete([CREATING])
    return store


def check_resumable(folder: Folder, plan: Plan) -> None:
    """Refuse a path that holds anything but this sweep."""
    if _is_unused(folder):
        return
    header = read_header(folder)
    found = differences(json.loads(header["sweep"]), json.loads(json.dumps(plan.resolved)))
    for part, key in (("bodies", "orbits.path"), ("samples", "samples.path")):
        digests = {derived.get(part, {}).get("digest") for derived in (json.loads(header["derived"]), plan.derived)}
        if not found and len(digests) > 1:
            found = [f"the {'orbits' if part == 'bodies' else 'numbers'} in the file of {key} have changed"]
    if found:
        is_longer = found[0].startswith("integration.duration")
        longer = " To carry its orbits on, use 'libration extend'." if is_longer else ""
        raise StoreError(
            f"{folder} holds another sweep: {'; '.join(found[:5])}.{longer} "
            "Choose another path, or replace it with --overwrite (overwrite=True)."
        )


@contextmanager
def reopened(folder: Folder) -> Iterator[Store]:
    _require_writable(folder)
    read_header(folder)
    with _locked(folder) as locked:
        yield Store(locked, read_header(locked))


@contextmanager
def store_for(plan: Plan, folder: Folder | None, overwrite: bool) -> Iterator[Store]:
    """Yield a locked store for this sweep: a new one, or one that it has begun. With no folder, it is in memory."""
    if folder is None:
        yield Store(MemoryFolder(), new_header(plan))
        return

    def check() -> None:
        if not overwrite:
            check_resumable(folder, plan)
        elif not _is_unused(folder):
            _require_ours(folder)

    _require_writable(folder)
    check()
    with _locked(folder) as locked:
        check()  # another driver may have changed the store before we took the lock
        yield _create(locked, plan) if overwrite or _is_unused(folder) else Store(locked, read_header(locked))


def note_build(store: Store) -> None:
    """Add this build to those that have written to the store, with a warning if it is a new one."""
    builds = store.header["builds"].split()
    if build() not in builds:
        warnings.warn(
            f"{store.folder} was begun by libration {builds[0]} and is carried on by {build()}. "
            "Chaotic orbits may differ from those of an uninterrupted run.",
            stacklevel=2,
        )
        store.adopt(store.header | {"builds": " ".join([*builds, build()])})
