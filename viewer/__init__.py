"""The explorer of cubes in a browser. Only `view` is public."""

from __future__ import annotations

import importlib.util
import os
from typing import TYPE_CHECKING

from ..grids.errors import SweepError

if TYPE_CHECKING:
    import xarray as xr

    from .server import Viewer

__all__ = ["view"]


def view(
    cube: xr.Dataset | str | os.PathLike[str],
    *,
    port: int = 0,
    bodies: str | os.PathLike[str] | None = None,
    proxy: str | None = None,
) -> Viewer:
    """Start the explorer of a cube, in the background. It listens on loopback, and only to those with its token.

    Args:
        cube: A store, which may be running, or a cube in memory.
        port: The port to listen on. The default is any free one.
        bodies: A catalogue of real bodies, to offer as an overlay.
        proxy: The address of a Jupyter server with jupyter-server-proxy, or just its path, through which the page is
            reached. Under JupyterHub it is known already.

    Returns:
        The server. It has a `url`, a `proxy_url` and a method `stop()`, and a notebook shows its page.

    Example:
        >>> viewer = libration.view("trojans.zarr")
        >>> print(viewer.url)
    """
    if not all(map(importlib.util.find_spec, ("bokeh", "tomlkit"))):
        raise SweepError('the viewer needs Bokeh and tomlkit. In the checkout of libration, run: pip install ".[view]"')
    from .server import Viewer

    return Viewer(cube, port, bodies, proxy)
