"""Serves the page on loopback, to those who have the token."""

from __future__ import annotations

import asyncio
import atexit
import os
import secrets
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import xarray as xr
from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.auth_provider import NullAuth
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.web import HTTPError, RequestHandler
from tornado.websocket import WebSocketHandler

from ..grids.errors import SweepError
from ..grids.values.keys import checked, whole
from .addresses import jupyter_root
from .contents import Contents
from .orbit_pane import warm_up
from .page import TAB_ARGUMENT, Page
from .sources import Source
from .workspace import Workspace

_HOST = "127.0.0.1"
_TOKEN_ARGUMENT = "viewer_token"  # Jupyter takes "token" for its own, but keeps any name with that word out of its log


class _TokenAuth(NullAuth):
    """The page needs the token. Its socket needs the signed session that only the page hands out, and a known origin.

    A tunnel or a proxy serves the page under another host name or port. That origin becomes known when a request with
    the token arrives through it.
    """

    def __init__(self, token: str) -> None:
        self._token, self.origins = token.encode(), set[str]()
        super().__init__()

    def admit(self, host: str) -> None:
        if host := host.strip().lower():
            self.origins.add(host if ":" in host else f"{host}:80")  # Bokeh reads a missing port as 80, also for https

    @property
    def login_url(self) -> Any:
        return "/"  # Bokeh insists on one, though nobody is sent there

    @property
    def get_user(self) -> Any:
        return self._user

    def _user(self, handler: RequestHandler) -> str:
        if not isinstance(handler, WebSocketHandler):
            if not secrets.compare_digest(handler.get_argument(_TOKEN_ARGUMENT, "").encode(), self._token):
                raise HTTPError(403, reason="Open the whole address that libration printed, with its token")
            self.admit(handler.request.host)
            self.admit(handler.request.headers.get("X-Forwarded-Host", "").partition(",")[0])
        return "user"


class _Tornado(BokehTornado):
    @property
    def websocket_origins(self) -> Any:
        return self.auth_provider.origins

    def resources(self, *arguments: Any, **options: Any) -> Any:
        """Name just the scripts that the page uses, by relative addresses, which hold under any proxy's path."""
        used: Any = ["bokeh", "bokeh-widgets"]
        return Resources("server", root_url="./", path_versioner=StaticHandler.append_version, components=used)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise SweepError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}. Choose another.") from None
    listener.setblocking(False)
    return listener


def _prepare(source: Source, contents: Contents) -> None:
    with suppress(Exception):  # the page meets the same error, and shows it
        source.sheet(contents, contents.choice())
        warm_up(contents)


class Viewer:
    """A running explorer. `url` opens it on this machine, and `proxy_url`, unless it is None, through Jupyter."""

    def __init__(
        self,
        cube: xr.Dataset | str | os.PathLike[str],
        port: int,
        bodies: str | os.PathLike[str] | None,
        proxy: str | None = None,
    ) -> None:
        source, jupyter = Source(cube), jupyter_root(proxy)
        contents = source.read()
        if bodies is not None and not Path(bodies).expanduser().is_file():
            raise SweepError(f"there is no catalogue at {bodies}")
        self._workspace = Workspace(source, None if bodies is None else str(Path(bodies).expanduser().absolute()))
        listener, token = _listen(checked("port", whole(0, 65535), port)), secrets.token_urlsafe(24)
        self.port, query = listener.getsockname()[1], f"?{_TOKEN_ARGUMENT}={token}"
        self.url = f"http://{_HOST}:{self.port}/{query}"
        self.proxy_url = None if jupyter is None else f"{jupyter}proxy/{self.port}/{query}"
        is_tunnelled = bool(port) and proxy is None  # a port is chosen for the sake of ssh
        self._notebook_url = self.url if is_tunnelled else self.proxy_url or self.url
        auth, started = _TokenAuth(token), Future[Any]()
        auth.admit(urlsplit(jupyter or "").netloc)

        def run() -> None:
            try:
                asyncio.run(self._serve(listener, auth, started))
            except Exception as error:
                if started.done():
                    raise
                started.set_exception(error)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        self._loop, self._stopping = started.result()
        self._workspace.threads.start(lambda: _prepare(source, contents))
        atexit.register(self.stop, wait=False)

    def _open_page(self, document: Document) -> None:
        names = document.session_context.request.arguments.get(TAB_ARGUMENT)
        Page(document, self._workspace.tab(names[0].decode(errors="replace") if names else None))

    async def _serve(self, listener: socket.socket, auth: _TokenAuth, started: Future[Any]) -> None:
        tornado = _Tornado(
            {"/": Application(FunctionHandler(self._open_page))},
            auth_provider=auth,
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            session_token_expiration=3600,
            keep_alive_milliseconds=20_000,  # proxies close a socket that is silent for half a minute
            include_headers=[],  # or Jupyter's cookies would be copied into the page
            include_cookies=[],
        )
        http, stopping = HTTPServer(tornado), asyncio.Event()
        http.add_sockets([listener])
        server = BaseServer(IOLoop.current(), tornado, http)
        server.start()
        started.set_result((asyncio.get_running_loop(), stopping))
        await stopping.wait()
        server.stop()
        await asyncio.sleep(0.05)  # for the messages under way

    def stop(self, *, wait: bool = True) -> None:
        """Close the page's server, and stop the runs that it started. They can be resumed.

        Unless `wait` is false, it returns when no work of the viewer is left, which takes seconds if that is compiling.
        """
        atexit.unregister(self.stop)
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(10)
        self._workspace.stop(wait)

    def __repr__(self) -> str:
        return f"The viewer is at {self._notebook_url}"

    def _repr_html_(self) -> str:
        url = escape(self._notebook_url)
        frame = f'<iframe src="{url}" width="100%" height="680" style="border: 0"></iframe>'
        return f'{frame}<a href="{url}" target="_blank">Open the viewer in a tab of its own</a>'
