"""The command that opens a cube in a browser."""

from __future__ import annotations

import html
import os
import sys
import tempfile
import time
import webbrowser
from argparse import Namespace
from pathlib import Path
from typing import Any


def add_commands(commands: Any) -> None:
    view = commands.add_parser("view", help="explore a cube in a browser: zoom, click a cell, run a finer region")
    view.add_argument("store")
    view.add_argument("--port", type=int, default=0, help="to listen on, on loopback (default: any free one)")
    view.add_argument("--no-browser", action="store_true", help="just print the address")
    view.add_argument("--bodies", metavar="CATALOG", help="offer real bodies as an overlay")
    view.add_argument("--proxy", metavar="URL", help="the Jupyter server to reach it through (default: JupyterHub's)")
    view.set_defaults(command=_view)


def _has_screen() -> bool:
    """Without one, Python would start a browser for the terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ))


def _view(options: Namespace) -> None:
    from ..viewer import view

    viewer = view(options.store, port=options.port, bodies=options.bodies, proxy=options.proxy)
    try:
        tunnel = f"ssh -N -L {viewer.port}:127.0.0.1:{viewer.port} THIS_MACHINE"
        print(f"Open {viewer.url}\nFrom another machine, first: {tunnel}")
        if viewer.proxy_url:
            where = " after the host name in its address" * viewer.proxy_url.startswith("/")
            print(f"Or through Jupyter{where}: {viewer.proxy_url}")
        print("Stop with Ctrl-C.", flush=True)
        with tempfile.TemporaryDirectory() as private:
            if _has_screen() and not options.no_browser:  # by way of a file, since all users can read a command line
                page = Path(private) / "libration.html"
                page.write_text(f'<meta http-equiv="refresh" content="0;url={html.escape(viewer.url)}">', "utf-8")
                webbrowser.open(page.as_uri())
            while True:
                time.sleep(1)
    finally:
        viewer.stop(wait=False)
