"""The WebSocket that keeps a browser up to date with one sign.

A text message is a JSON object of the parts that have changed, and comes at least every second, so
that silence means a dead server. A binary message is a picture. The browser answers each picture
once it has drawn it, and only then gets the newest, so nothing queues for a slow one.
"""

import asyncio
import json
import time
from contextlib import suppress

from aiohttp import web

from ledsink_host.text.characters import MAX_CHARACTERS
from ledsink_host.web.actions import MOST_UPLOAD_BYTES
from ledsink_host.web.api_requests import control_of, in_thread
from ledsink_host.web.guard import SUBPROTOCOL
from ledsink_host.web.sign_control import SignControl
from ledsink_host.web.sign_view import SignView

_TICK_S, _HEARTBEAT_S = 1 / 30, 1
#: A browser that answers no ping for half as long again is dropped.
_PING_S = 30
_PLAYER_POLL_S = 1
_LIMITS = json.dumps({"upload_bytes": MOST_UPLOAD_BYTES, "characters": MAX_CHARACTERS})


class Feed:
    def __init__(self, controls: list[SignControl]) -> None:
        self._views = {control: SignView(control) for control in controls}
        self._watchers = dict.fromkeys(controls, 0)

    async def state(self, request: web.Request) -> web.Response:
        """All the parts at once, with no WebSocket."""
        parts = self._parts(self._views[control_of(request)])
        return web.json_response(text=_joined(parts))

    async def live(self, request: web.Request) -> web.WebSocketResponse:
        control = control_of(request)
        socket = web.WebSocketResponse(
            protocols=[SUBPROTOCOL], heartbeat=_PING_S, max_msg_size=256, timeout=1
        )
        try:
            await socket.prepare(request)
        except ConnectionError:  # The browser gave up first, as it does on a frozen server.
            raise web.HTTPRequestTimeout from None
        drawn = asyncio.Event()
        drawn.set()
        pushing = asyncio.create_task(self._push(socket, self._views[control], drawn))
        self._watchers[control] += 1
        try:
            async for _ in socket:
                drawn.set()
        finally:
            self._watchers[control] -= 1
            pushing.cancel()
        return socket

    async def watch_player(self, control: SignControl) -> None:
        """For ever. A board is asked about its stored show only while somebody is looking."""
        while True:
            if self._watchers[control]:
                await in_thread(control.look_at_player)
            await asyncio.sleep(_PLAYER_POLL_S if self._watchers[control] else 0.1)

    def _parts(self, view: SignView) -> dict[str, str]:
        signs = []
        for control in self._views:
            health = control.sign.worker.health
            state = health.fault_map.state.replace("-", " ") if health else "away"
            signs.append({"name": control.sign.name, "state": state})
        return {"limits": _LIMITS, "signs": json.dumps(signs), **view.parts()}

    async def _push(
        self, socket: web.WebSocketResponse, view: SignView, drawn: asyncio.Event
    ) -> None:
        sent: dict[str, str] = {}
        shown, due = None, 0.0
        with suppress(ConnectionError):
            while True:
                news = {k: text for k, text in self._parts(view).items() if sent.get(k) != text}
                if news or time.monotonic() >= due:
                    await socket.send_str(_joined(news))
                    sent, due = sent | news, time.monotonic() + _HEARTBEAT_S
                if drawn.is_set() and (picture := view.picture()) != shown:
                    drawn.clear()
                    await socket.send_bytes(shown := picture)
                await asyncio.sleep(_TICK_S)


def _joined(parts: dict[str, str]) -> str:
    return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"
