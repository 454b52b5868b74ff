"""What the WebSocket pushes, and to whom."""

import asyncio
import json
import threading
from socket import create_connection

import aiohttp
from aiohttp import web

from support.benches import panel_of
from support.page import model_page

LAYOUT = panel_of(width=16).layout


async def next_of(socket, wanted):
    """The first message that `wanted` is true of. A text message is given as its object."""
    async for message in socket:
        data = json.loads(message.data) if isinstance(message.data, str) else message.data
        if wanted(data):
            return data
    raise AssertionError("the socket was closed")


def is_picture(data):
    return isinstance(data, bytes)


def watch(page, scenario):
    async def run():
        async with aiohttp.ClientSession() as session, asyncio.timeout(60):
            await scenario(lambda: session.ws_connect(f"{page.url}api/signs/0/live"))

    asyncio.run(run())


def test_a_slow_browser_holds_nobody_up_and_then_gets_the_newest_picture():
    async def scenario(connect):
        slow, quick = await connect(), await connect()
        assert [await next_of(socket, is_picture) for socket in (slow, quick)] == [b"", b""]
        with page.worker.open_client() as client:
            for level in range(1, 4):
                client.show(bytes([level]) * 16)
                await quick.send_str("drawn")
                assert await next_of(quick, is_picture) == bytes([level]) * 16
        await slow.send_str("drawn")
        assert await next_of(slow, is_picture) == b"\3" * 16

    with model_page(LAYOUT) as page:
        watch(page, scenario)


def test_a_browser_that_leaves_before_it_is_answered_is_no_bug(monkeypatch, caplog):
    prepare, tried = web.WebSocketResponse.prepare, threading.Event()

    async def prepare_late(response, request):
        browser.close()
        while request.transport:
            await asyncio.sleep(0.01)
        try:
            return await prepare(response, request)
        finally:
            tried.set()

    monkeypatch.setattr(web.WebSocketResponse, "prepare", prepare_late)
    with model_page(LAYOUT) as page:
        browser = create_connection(("127.0.0.1", page.number))
        browser.sendall(
            b"GET /api/signs/0/live HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
            b"Connection: upgrade\r\nSec-WebSocket-Version: 13\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        assert tried.wait(60)
    assert "bug in ledsink" not in caplog.text


def test_the_picture_is_unknown_until_one_is_sent_and_while_the_stored_show_plays():
    def says(words):
        return lambda data: not is_picture(data) and data.get("state", {}).get("unknown") == words

    async def scenario(connect):
        socket = await connect()
        await next_of(socket, says("no frame has been sent"))
        page.post("blank")
        await next_of(socket, says(""))
        page.board.player = 1
        await next_of(socket, says("the board is playing its stored show"))
        assert await next_of(await connect(), is_picture) == b""
        page.post("blank")
        assert page.part("state")["unknown"] == ""

    with model_page(LAYOUT) as page:
        watch(page, scenario)
