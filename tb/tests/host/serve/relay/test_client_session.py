"""A relay answers as docs/link.md says that a board does."""

import contextlib
import socket
import struct
import tracemalloc

import pytest

from ledsink import protocol
from ledsink_host.client import Client
from ledsink_host.serve.relay import relay_server
from support.flash_board import FLASH_ERASE, FLASH_PROGRAM, FLASH_READ, PLAYER, SHOW
from support.model_board import DESCRIPTION, READ, WRITE
from support.served_board import BRIGHTNESS, LEDS, RawClient
from support.virtualboard import wait_until

OK, DAMAGED, VERSION, OPCODE, LENGTH, RANGE = range(6)
FRAME = 3


def test_the_manuals_example_in_pieces_and_with_padding(worker):
    with RawClient(worker) as client:
        for byte in bytes(5) + bytes.fromhex("00 04 01 01 07 01 01 05 0f 63 29 da 00") + bytes(99):
            client.socket.sendall(bytes([byte]))
        assert client.reply() == (OK, 7, b"SL")


def test_refusals_go_in_order_to_the_client_that_asked(worker, board):
    board.array.program(SHOW, b"abc")
    cases = [
        ((WRITE, 1, BRIGHTNESS, 9), OK, b""),
        ((READ, 2, BRIGHTNESS, 0, b"", 2), VERSION, b""),
        ((0, 3), OPCODE, b""),
        ((8, 4), OPCODE, b""),
        ((READ, 5, 0, 0, b"x"), LENGTH, b""),
        ((FRAME, 6, 0, 0, bytes(LEDS - 1)), LENGTH, b""),
        ((FRAME, 7, 0, 0, bytes(LEDS + 1)), LENGTH, b""),
        ((FRAME, 8, 0, 0, b"x" * 1_000_000), LENGTH, b""),
        ((FLASH_PROGRAM, 9, SHOW // 256, 1, b"x"), LENGTH, b""),
        ((FLASH_ERASE, 0, 0), RANGE, b""),
        ((FLASH_READ, 0, SHOW // 256, 2), OK, b"abc"),
        ((PLAYER, 255), OK, b"\1"),
        ((READ, 10, BRIGHTNESS), OK, b"\x09\0"),
    ]
    with RawClient(worker) as client:
        client.socket.sendall(b"noise\0" + protocol.frame(b"\1\1\1\0\0\0")[:-2] + b"x\0")
        client.socket.sendall(protocol.frame(b"\1\1\x2a"))
        for request, _, _ in cases:
            client.send(*request)
        assert [client.reply()[0], client.reply()[0]] == [DAMAGED, DAMAGED]
        assert client.reply() == (LENGTH, 42, b"")
        assert [client.reply() for _ in cases] == [(s, sent[1], data) for sent, s, data in cases]
    assert (board.frames, worker.connections) == ([], 1)


def test_requests_that_are_sent_together_act_in_order(worker):
    with RawClient(worker) as client:
        for level in range(40):
            client.send(WRITE, 0, BRIGHTNESS, level)
            client.send(READ, level, BRIGHTNESS)
        replies = [client.reply() for _ in range(80)]
    assert replies[1::2] == [(OK, level, bytes([level, 0])) for level in range(40)]


def test_opening_a_client_asks_nothing_of_the_board(worker, board):
    board.working.clear()
    with worker.open_client() as client:
        assert (client.layout.width, client.description.flash_show) == (16, True)
        board.working.set()
        far = client.link.read(DESCRIPTION, 640)
    assert far == [board.words[DESCRIPTION + n] for n in range(640)]


def test_a_client_that_waits_gets_signs_of_life(worker, board):
    board.working.clear()
    with RawClient(worker) as client:
        client.send(READ, 1, BRIGHTNESS)
        assert [client.socket.recv(1) for _ in range(2)] == [b"\0", b"\0"]
        board.working.set()
        assert client.reply() == (OK, 1, b"\xff\0")


def test_what_a_client_sent_before_it_died_is_carried_out(worker, board):
    with RawClient(worker) as client:
        client.send(FRAME, 1, rest=b"a" * LEDS)
        client.socket.sendall(protocol.request(FRAME, 2, pixels=b"b" * LEDS)[:50])
    wait_until(lambda: board.frames)
    with worker.open_client() as other:
        other.show(b"c" * LEDS)
    assert board.frames == [b"a" * LEDS, b"c" * LEDS]


def test_a_browsers_request_is_not_carried_out(worker, board):
    with RawClient(worker) as browser:
        body = protocol.request(FRAME, 1, pixels=b"a" * LEDS)
        browser.socket.sendall(b"POST / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n" + body)
        assert browser.socket.recv(1) == b""
    with RawClient(worker) as client:
        client.send(READ, 1, BRIGHTNESS)
        assert client.reply()[0] == OK
        client.socket.sendall(b"POST /\0")
        assert client.reply()[0] == DAMAGED
    assert board.frames == []


@pytest.mark.parametrize(
    "flood",
    [protocol.request(READ, 1, address=0x2000, value=63), b"x\0", b"x", b"\0"],
    ids=["reads", "damage", "no end", "padding"],
)
def test_a_client_that_floods_and_never_reads_hurts_nobody(worker, board, flood):
    chunk = flood * (65_536 // len(flood))
    with RawClient(worker) as client, worker.open_client() as other:
        client.socket.settimeout(0.05)
        tracemalloc.start()
        with contextlib.suppress(TimeoutError):
            for _ in range(100):
                client.socket.sendall(chunk)
        other.show(b"a" * LEDS)
        assert other.status().brightness == 255
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert held < 2_000_000
    assert board.frames == [b"a" * LEDS]


def test_too_many_clients_are_turned_away_but_not_the_page(worker, monkeypatch):
    monkeypatch.setattr(relay_server, "_MOST_CLIENTS", 1)
    with RawClient(worker), RawClient(worker) as second:
        assert second.socket.recv(1) == b""
        with worker.open_client() as client:
            assert client.status().brightness == 255


def test_the_listener_is_a_port_like_any_other(worker, board):
    with Client.open(f"socket://127.0.0.1:{worker.address[1]}") as client:
        client.show(b"a" * LEDS)
        assert not client.link.relayed
    assert board.frame == worker.last_frame == b"a" * LEDS
