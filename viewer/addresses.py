"""The address of the viewer behind jupyter-server-proxy, which forwards JUPYTER/proxy/PORT/ to a port on loopback."""

from __future__ import annotations

import os
from urllib.parse import urlsplit

from ..grids.errors import SweepError


def jupyter_root(proxy: str | None) -> str | None:
    """Return the address of the Jupyter server, with a final slash: the one given, or else that under JupyterHub."""
    if proxy is None:
        hub = os.environ.get("JUPYTERHUB_PUBLIC_URL") or os.environ.get("JUPYTERHUB_SERVICE_PREFIX")
        return hub.rstrip("/") + "/" if hub else None
    try:
        parts = urlsplit(proxy) if isinstance(proxy, str) else None
    except ValueError:
        parts = None
    is_url = parts is not None and parts.scheme in ("http", "https") and bool(parts.netloc)
    is_path = parts is not None and not parts.scheme and not parts.netloc and proxy.startswith("/")
    if parts is None or not (is_url or is_path) or parts.query or parts.fragment:
        raise SweepError(
            "proxy must be the address of a Jupyter server, up to its /lab or /tree: such as "
            "https://hub.example.org/user/me/, or just its path, such as /"
        )
    return proxy.rstrip("/").removesuffix("/lab").removesuffix("/tree") + "/"
