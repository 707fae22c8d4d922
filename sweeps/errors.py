"""The errors that can arise from storing or running a valid sweep."""

from ..grids import SweepError


class StoreError(SweepError):
    """The store cannot be used: it is missing, is not a libration store, is in use, or holds another sweep."""


class DamagedHeader(StoreError):
    """The store's header, which says what sweep it holds, cannot be read."""


class RunError(RuntimeError):
    """A run could not continue. The results stored so far are kept, and the same command resumes the run."""


class AccessError(RunError, StoreError):
    """The operating system refused access to a file of the store. The file may be intact, so nothing is changed."""


def not_whole(store: object, cause: str) -> StoreError:
    return StoreError(f"{store} is not whole: {cause}. 'libration resume' mends it.")
