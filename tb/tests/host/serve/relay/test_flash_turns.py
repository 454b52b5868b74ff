"""Two clients that use the flash at once."""

import random
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from ledsink.protocol import Opcode
from ledsink_host.client import LinkError
from ledsink_host.flash.flash_access import read_flash
from ledsink_host.flash.show_store import store_show
from ledsink_host.serve import inbox
from ledsink_host.serve.relay import flash_turns
from ledsink_host.transport.requests import Request
from support.flash_board import FLASH_PROGRAM, SHOW
from support.served_board import RawClient
from support.virtualboard import wait_until

A, B = (b"LSNKSHOW" + random.Random(seed).randbytes(3000) for seed in (1, 2))


def store(worker, show, while_writing=lambda: None):
    calls = [while_writing]

    def on_progress(stage, share):
        if stage == "writing" and share > 0.3 and calls:
            calls.pop()()

    with worker.open_client() as client:
        store_show(client, show, on_progress)


def waiting_store(worker):
    """A client that has sent a store's first request, and has been told to wait."""
    client = RawClient(worker)
    client.send(FLASH_PROGRAM, 1, SHOW // 256, 7, bytes(8))
    assert client.socket.recv(1) == b"\0"
    return client


def test_stores_at_once_leave_one_whole_show(worker, board):
    with ThreadPoolExecutor() as pool:
        list(pool.map(store, [worker] * 4, [A, B, A, B]))
    assert board.read(SHOW, len(A)) in (A, B)


def test_the_log_can_be_read_during_a_store(worker, board):
    board.array.program(0, b"an entry")
    found = []
    with worker.open_client() as reader:
        store(worker, A, lambda: found.extend(read_flash(reader.link, [(0, 8)])))
    assert (found, board.read(SHOW, len(A))) == ([b"an entry"], A)


def test_a_store_that_is_given_up_while_it_waits_spoils_nothing(worker, board):
    store(worker, A, lambda: waiting_store(worker).socket.close())
    wait_until(lambda: all(session.ended for session in worker._relay._sessions))
    assert board.read(SHOW, len(A)) == A


def test_a_store_that_pauses_loses_its_turn_for_good(worker, board, monkeypatch):
    monkeypatch.setattr(flash_turns, "_IDLE_S", 0.05)
    with pytest.raises(LinkError, match="another program stored a show while this one paused"):
        store(worker, A, lambda: store(worker, B))
    assert board.read(SHOW, len(B)) == B


def test_a_client_that_stays_can_store_again_after_another(worker, board, monkeypatch):
    monkeypatch.setattr(flash_turns, "_IDLE_S", 0.05)
    with worker.open_client() as client:
        store_show(client, A)
        store(worker, B)
        store_show(client, A)
    assert board.read(SHOW, len(A)) == A


def test_the_wait_for_a_turn_ends(worker, board, monkeypatch):
    monkeypatch.setattr(flash_turns, "_PATIENCE_S", 0)

    def second():
        with pytest.raises(LinkError, match="another program is storing a show"):
            store(worker, B)

    store(worker, A, second)
    assert board.read(SHOW, len(A)) == A


def test_a_long_erase_is_no_pause(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    for module in flash_turns, inbox:
        monkeypatch.setattr(module, "time", clock)
    turns = flash_turns.FlashTurns()
    first, second = (inbox.Job(inbox.Party(), Request(Opcode.FLASH_ERASE)) for _ in "12")
    assert turns.admit(first, has_left=lambda: False)
    clock.monotonic = lambda: 60
    first.finish()
    assert not turns.admit(second, has_left=lambda: True)
