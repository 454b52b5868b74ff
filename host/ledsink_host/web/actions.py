"""The routes behind the page's buttons. Each answers {"message": words, "warnings": [words]}."""

import asyncio
import re
import time
from collections.abc import Sequence

from aiohttp import web

from ledsink.errors import InputError
from ledsink_host.frames.content import Content
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.pictures.picture_file import Upload
from ledsink_host.text.lettering import TextStyle
from ledsink_host.web.api_requests import control_of, in_thread, read_body, read_fields
from ledsink_host.web.page_words import led_name
from ledsink_host.web.sign import VirtualSign
from ledsink_host.web.sign_control import BusyError
from ledsink_tb.model import Led

MOST_UPLOAD_BYTES = 32_000_000
#: Each is in memory from its first byte until it has had its turn to be decoded.
MOST_UPLOADS = 4
UPLOADS = web.AppKey("uploads", asyncio.Semaphore)
_LONGEST_NAME, _LONGEST_LABEL = 120, 60
_KINDS = {"open": "open", "short": "shorted", "gnd": "shorted to ground"}

routes = web.RouteTableDef()


def _done(message: str, warnings: Sequence[str] = ()) -> web.Response:
    return web.json_response({"message": message, "warnings": warnings})


@routes.post("/api/signs/{sign}/text")
async def _text(request: web.Request) -> web.Response:
    control, asked = control_of(request), time.monotonic()
    fields = await read_fields(request, text=str, color=(str, "white"), scroll=(bool, False))
    text, style = fields["text"], TextStyle(color=fields["color"])
    if not text.strip():
        raise InputError("there is no text; type some first")
    # The user picked the colour to be seen, and its luma would dim it on a mono panel.
    colors = ColorOptions(mono="brightest")
    content = Content(text=text, style=style, colors=colors, scroll=fields["scroll"])
    label = f"the text “{_shortened(' '.join(text.split()), _LONGEST_LABEL)}”"
    showing = await in_thread(control.show, content, label, asked)
    return _done(f"showing {label}", showing.warnings)


@routes.post("/api/signs/{sign}/picture")
async def _picture(request: web.Request) -> web.Response:
    """The body is the file. The query has its name, and `show`'s options."""
    control, query, asked = control_of(request), request.query, time.monotonic()
    colors = ColorOptions(
        query.get("background", ColorOptions.background),
        _flag(request, "invert"),
        query.get("mono", ColorOptions.mono),
    )
    scroll = _flag(request, "scroll")
    name = re.split(r"[/\\]", query.get("name", ""))[-1]
    name = _shortened("".join(filter(str.isprintable, name)), _LONGEST_NAME) or "picture"
    if (uploads := request.app[UPLOADS]).locked():
        raise BusyError(
            f"{name} was not shown, because {MOST_UPLOADS} pictures are already on their way, "
            "which is the limit; try again when they have arrived"
        )
    async with uploads:
        upload = Upload(name, await read_body(request, MOST_UPLOAD_BYTES, name))
        content = Content(upload=upload, colors=colors, scroll=scroll)
        showing = await in_thread(control.show, content, name, asked)
    return _done(f"showing {name}", showing.warnings)


@routes.post("/api/signs/{sign}/blank")
async def _blank(request: web.Request) -> web.Response:
    control, asked = control_of(request), time.monotonic()
    await read_fields(request)
    showing = await in_thread(control.show, Content(text=""), "a blank picture", asked)
    return _done("the picture is cleared", showing.warnings)


@routes.post("/api/signs/{sign}/stop")
async def _stop(request: web.Request) -> web.Response:
    control = control_of(request)
    await read_fields(request)
    await in_thread(control.stop_moving)
    return _done("stopped")


@routes.post("/api/signs/{sign}/brightness")
async def _brightness(request: web.Request) -> web.Response:
    control = control_of(request)
    brightness = (await read_fields(request, brightness=int))["brightness"]
    await in_thread(control.dim, brightness)
    return _done(f"the brightness is {brightness}")


@routes.post("/api/signs/{sign}/scan")
async def _scan(request: web.Request) -> web.Response:
    control = control_of(request)
    fields = await read_fields(request, clear=(bool, False))
    return _done(await in_thread(control.scan, fields["clear"]))


@routes.post("/api/signs/{sign}/store")
async def _store(request: web.Request) -> web.Response:
    control = control_of(request)
    await read_fields(request)
    return _done(*await in_thread(control.store))


@routes.post("/api/signs/{sign}/remove")
async def _remove(request: web.Request) -> web.Response:
    control = control_of(request)
    await read_fields(request)
    return _done(await in_thread(control.remove_stored_show))


@routes.get("/api/signs/{sign}/log")
async def _log(request: web.Request) -> web.Response:
    return _done(await in_thread(control_of(request).read_log))


@routes.post("/api/signs/{sign}/led")
async def _led(request: web.Request) -> web.Response:
    """Breaks one colour of a pixel, or all that it has. If any of them is broken, it mends them."""
    control = control_of(request)
    sign = control.sign
    fields = await read_fields(request, x=int, y=int, color=(str, "all"), kind=(str, "open"))
    x, y, color, kind = (fields[name] for name in ("x", "y", "color", "kind"))
    if not isinstance(sign, VirtualSign):
        raise InputError("only the LEDs of `ledsink virtual` can be broken and mended")
    if kind not in _KINDS:
        raise InputError(f"kind must be one of {', '.join(_KINDS)}")
    indices = _leds_at(sign, x, y, color)
    mend = any(index in sign.broken for index in indices)
    for index in indices:
        sign.set_led(index, Led.HEALTHY if mend else Led(kind))
    led = led_name(x, y, sign.real.led(indices[0]).color if len(indices) == 1 else "")
    outcome = f"the {led} is now {'mended' if mend else _KINDS[kind]}"
    control.note_change(outcome)
    return _done(outcome)


def _leds_at(sign: VirtualSign, x: int, y: int, color: str) -> list[int]:
    """Raises InputError if there are none."""
    real, indices, errors = sign.real, [], []
    for channel in real.channels if color == "all" else [color]:
        try:
            indices.append(real.index(x, y, channel))
        except InputError as error:
            errors.append(error)
    if not indices:
        raise errors[0]
    return indices


def _flag(request: web.Request, name: str) -> bool:
    if (value := request.query.get(name, "false")) not in ("true", "false"):
        raise InputError(f"{name} must be true or false")
    return value == "true"


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
