"""The operations on a store that the command line and the Python functions share: run, resume and extend."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...grids.sweep import Source, load
from ..errors import StoreError
from ..store.access import reopened, store_for
from ..store.extension import extended_header, mark_extended, skipped_cells
from ..store.folders import StorePath, folder_at
from ..store.store import Store
from ..store.survey import check_checkpoints, survey
from .refinement import refinements, set_refinement
from .resources import Resources
from .runs import complete, explained_disk_errors, finish
from .summary import Summary


@contextmanager
def _prepared(sweep: Source, store: StorePath | None, overwrite: bool, refine: bool | float | str) -> Iterator[Store]:
    plan, path = load(sweep), None if store is None else folder_at(store)
    refinement = refinements(plan, refine)
    with explained_disk_errors(path), store_for(plan, path, overwrite) as opened:
        set_refinement(opened, refinement)
        yield opened


def run_sweep(
    sweep: Source, store: StorePath | None, resources: Resources, overwrite: bool, refine: bool | float | str = False
) -> tuple[Store, Summary]:
    with _prepared(sweep, store, overwrite, refine) as opened:
        return opened, finish(opened, resources)


def prepare_sweep(sweep: Source, store: StorePath, overwrite: bool, refine: bool | float | str) -> None:
    """Create the store without integrating anything, so that another process can run it."""
    with _prepared(sweep, store, overwrite, refine):
        pass


def resume_store(store: StorePath, resources: Resources) -> Summary:
    with explained_disk_errors(store), reopened(folder_at(store)) as opened:
        return finish(opened, resources)


def extend_store(
    store: StorePath, duration: float, snapshots: Sequence[float], where: str | None, resources: Resources
) -> Summary:
    with explained_disk_errors(store), reopened(folder_at(store)) as opened:
        if extended_header(opened, duration, snapshots, where):
            check_checkpoints(opened)
            complete(opened, resources)  # finish the earlier duration first: `where` needs every cell's value
            header = extended_header(opened, duration, snapshots, where) or opened.header
            opened.adopt(header | skipped_cells(opened))
        return finish(opened, resources)


def prepare_extension(store: StorePath, duration: float, snapshots: Sequence[float], where: str | None) -> None:
    """Extend the store's duration without integrating anything, so that another process can run it."""
    with explained_disk_errors(store), reopened(folder_at(store)) as opened:
        header = extended_header(opened, duration, snapshots, where)
        if header and ("extending" in opened.header or survey(opened).unfinished):
            raise StoreError(f"{opened.folder} is not finished: resume it before you submit an extension")
        check_checkpoints(opened)
        opened.adopt(header | skipped_cells(opened) if header else opened.header)
        mark_extended(opened)
