"""What the routes share: a request's sign and body, blocking work, and errors in words."""

import asyncio
import json
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from ledsink.errors import InputError, LedsinkError
from ledsink_host.client import LinkError
from ledsink_host.web.page_words import for_page
from ledsink_host.web.sign_control import BusyError, SignControl

CONTROLS = web.AppKey("controls", list[SignControl])
MOST_JSON_BYTES = 64_000

T = TypeVar("T")
_KINDS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    list: "a list",
    dict: "an object",
}
_STATUSES = (InputError, 400), (BusyError, 409), (LinkError, 503), (LedsinkError, 502)
#: A body that stalls for this long is given up.
_STALL_S = 30

_log = logging.getLogger(__name__)


def control_of(request: web.Request) -> SignControl:
    """The sign whose number is in the route's {sign}."""
    controls = {str(n): control for n, control in enumerate(request.app[CONTROLS])}
    if not (control := controls.get(request.match_info["sign"])):
        raise web.HTTPNotFound(text=f"there is no such board; they are 0 to {len(controls) - 1}")
    return control


async def read_body(request: web.Request, most_bytes: int, what: str) -> bytes:
    """Refuses a body as soon as it is known to be too long, by its header or by its chunks."""
    body, declared = bytearray(), request.content_length or 0
    while max(declared, len(body)) <= most_bytes:
        try:
            chunk = await asyncio.wait_for(request.content.readany(), _STALL_S)
        except (OSError, web.RequestPayloadError):
            raise InputError(f"{what} did not arrive whole; try again") from None
        if not chunk:
            return bytes(body)
        body += chunk
    raise web.HTTPRequestEntityTooLarge(
        most_bytes,
        max(declared, len(body)),
        text=f"{what} is larger than the limit of {most_bytes:,} bytes",
    )


async def read_fields(request: web.Request, **kinds: type | tuple[type, Any]) -> dict[str, Any]:
    """The fields of a JSON object. Give each one's type, or its type and its default."""
    body = await read_body(request, MOST_JSON_BYTES, "the request")
    try:
        given = json.loads(body or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"the request is not valid JSON: {error}") from None
    if not isinstance(given, dict):
        raise InputError("the request must be a JSON object")
    if unknown := given.keys() - kinds.keys():
        known = ", ".join(kinds) or "none"
        raise InputError(f"there is no field {min(unknown)[:40]!r}; this request takes {known}")
    for name, wanted in kinds.items():
        kind, *default = wanted if isinstance(wanted, tuple) else (wanted,)
        if name not in given and default:
            given[name] = default[0]
        elif type(given.get(name)) is not kind:
            raise InputError(f"{name} must be {_KINDS[kind]}")
    return given


async def in_thread(work: Callable[..., T], *arguments: Any) -> T:
    """As `asyncio.to_thread`, but the program can end while a board keeps `work` waiting."""
    future = Future[T]()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


@web.middleware
async def errors_in_words(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Answers every error with its cause: as {"error": ...} to the script, and else as text."""
    headers = {}
    try:
        return await handler(request)
    except web.HTTPError as error:
        status, words = error.status, error.text or error.reason
        headers = {k: error.headers[k] for k in ("Allow", "WWW-Authenticate") if k in error.headers}
    except LedsinkError as error:
        status = next(n for kind, n in _STATUSES if isinstance(error, kind))
        words = for_page(str(error))
    except Exception as error:
        status, words = 500, f"this is a bug in ledsink: {error!r}"
        _log.error("%s", words)
    if request.path.startswith("/api/"):
        return web.json_response({"error": words}, status=status, headers=headers)
    return web.Response(text=words + "\n", status=status, headers=headers)
