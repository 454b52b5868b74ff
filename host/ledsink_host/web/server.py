"""The page's HTTP server, in a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from importlib.resources import files
from typing import Self

from aiohttp import web

from ledsink_host.web import actions
from ledsink_host.web.api_requests import CONTROLS, errors_in_words
from ledsink_host.web.feed import Feed
from ledsink_host.web.finder_routes import add_finder_routes
from ledsink_host.web.guard import Guard, add_headers
from ledsink_host.web.sign import Sign
from ledsink_host.web.sign_control import SignControl

#: Not from `mimetypes`, which on Windows may call a script plain text.
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
#: How long requests that are under way may hold up the end.
_SHUTDOWN_S = 0.1

# aiohttp would log each malformed request with a traceback, and with any token that is in it.
_UNHEARD = logging.Logger(__name__, logging.CRITICAL + 1)


class PageServer:
    """Serves the page of `signs` on a listening TCP socket, for the length of a `with` block.

    Raises InputError if the socket needs a token, and the one in the environment is unfit.
    """

    def __init__(self, listener: socket.socket, signs: Sequence[Sign]) -> None:
        self._listener, self._guard = listener, Guard(*listener.getsockname()[:2])
        #: What to open. It has the token, if one is needed.
        self.url = self._guard.url
        self._controls = [SignControl(sign) for sign in signs]
        self._feed = Feed(self._controls)
        self._started, self._stopping = Future[None](), Future[None]()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._started.result()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set_result(None)
        self._thread.join()
        for control in self._controls:
            if control.showing:
                control.showing.stop(wait=False)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            if self._started.done():
                raise
            self._started.set_exception(error)

    async def _serve(self) -> None:
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_UNHEARD,
            auto_decompress=False,
            shutdown_timeout=_SHUTDOWN_S,
        )
        await runner.setup()
        watching = [asyncio.create_task(self._feed.watch_player(c)) for c in self._controls]
        try:
            # A copy, since the server closes its socket, and the listener is the caller's.
            await web.SockSite(runner, self._listener.dup()).start()
            self._started.set_result(None)
            await asyncio.wrap_future(self._stopping)
        finally:
            for task in watching:
                task.cancel()
            await runner.cleanup()

    def _application(self) -> web.Application:
        app = web.Application(middlewares=[errors_in_words, self._guard.check])
        app[CONTROLS] = self._controls
        app[actions.UPLOADS] = asyncio.Semaphore(actions.MOST_UPLOADS)
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/", _static)
        app.router.add_get("/static/{name}", _static)
        app.router.add_get("/api/signs/{sign}", self._feed.state)
        app.router.add_get("/api/signs/{sign}/live", self._feed.live)
        app.add_routes(actions.routes)
        add_finder_routes(app)
        return app


async def _static(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    found = {file.name: file for file in files(__package__).joinpath("static").iterdir()}
    if name not in found or not (kind := _TYPES.get(name.rpartition(".")[2])):
        raise web.HTTPNotFound
    return web.Response(body=found[name].read_bytes(), content_type=kind, charset="utf-8")
