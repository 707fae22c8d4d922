"""The function that dask calls on a worker.

Its name and its first argument must stay the same in every version of libration. A driver and a worker of any two
versions can then report that they differ.
"""

from __future__ import annotations

import pickle
import socket
from typing import Any

from .errors import RunError
from .version import build


def work(driver_build: str, *arguments: Any) -> Any:
    """Check that this worker has the driver's build, and then call a function.

    `arguments[0]` is a pickled tuple of the function and its first arguments, so that dask's scheduler need not
    unpickle them. Any other `arguments` are passed after those.
    """
    if driver_build != build():
        raise RunError(
            f"the worker on {socket.gethostname()} has libration {build()}, and the driver has {driver_build}. "
            "Install the same version for both, or have the workers use the driver's environment."
        )
    function, *rest = pickle.loads(arguments[0])
    return function(*rest, *arguments[1:])
