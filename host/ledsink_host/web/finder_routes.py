"""The routes of "Find the wiring". All but `table` answer with the state of the search."""

from collections.abc import Callable
from functools import partial

from aiohttp import web

from ledsink_host.finder.interview import Interview
from ledsink_host.finder.probes import DARK
from ledsink_host.web.api_requests import control_of, in_thread, read_body, read_fields
from ledsink_host.web.finder_session import FinderSession
from ledsink_host.web.sign_control import SignControl

_SESSIONS = web.AppKey("finder", dict[SignControl, FinderSession])
#: Enough for the answers about the largest panel, wired at random.
_MOST_SAVED_BYTES = 800_000

Action = Callable[[Interview], None]
#: What the user can say of the panel's light, and the other things that the user can do.
_SIGHTS: dict[str, Action] = {
    "dark": lambda interview: interview.saw(DARK),
    "yes": lambda interview: interview.confirm(True),
    "no": lambda interview: interview.confirm(False),
}
_ACTIONS: dict[str, Action] = {
    "undo": Interview.undo,
    "restart": Interview.restart,
    "only-some": Interview.only_some,
    "by-table": Interview.skip_to_table,
    "every-led": Interview.test_every_led,
}


def add_finder_routes(app: web.Application) -> None:
    app[_SESSIONS] = {}
    base = "/api/signs/{sign}/finder"
    app.add_routes(
        [
            web.get(base, partial(_call, FinderSession.view)),
            web.get(f"{base}/table", partial(_call, FinderSession.table)),
            web.post(f"{base}/start", _start),
            web.post(f"{base}/keep-lit", partial(_call, FinderSession.keep_lit)),
            web.post(f"{base}/pause", partial(_call, FinderSession.pause)),
            web.post(f"{base}/light", _light),
            *(web.post(f"{base}/{name}", partial(_act, name)) for name in _SIGHTS | _ACTIONS),
        ]
    )


def _session(request: web.Request) -> FinderSession:
    control = control_of(request)
    return request.app[_SESSIONS].setdefault(control, FinderSession(control))


async def _call(method: Callable[[FinderSession], object], request: web.Request) -> web.Response:
    return web.json_response(await in_thread(method, _session(request)))


async def _start(request: web.Request) -> web.Response:
    """The body is empty, or the `saved` of an earlier answer."""
    saved = (await read_body(request, _MOST_SAVED_BYTES, "the saved search")).decode("latin-1")
    return await _call(lambda session: session.start(saved), request)


async def _light(request: web.Request) -> web.Response:
    fields = await read_fields(request, turn=str, x=int, y=int, color=str)
    return await _call(lambda session: session.saw(**fields), request)


async def _act(name: str, request: web.Request) -> web.Response:
    turn, action = (await read_fields(request, turn=str))["turn"], (_SIGHTS | _ACTIONS)[name]
    return await _call(lambda session: session.act(turn, action, by_sight=name in _SIGHTS), request)
