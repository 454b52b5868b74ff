"""Clients' frames, and what they are told when the board is reset or goes away."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from cobs import cobs

from ledsink import protocol, registers
from ledsink.flash.region import SHOW_OFFSET
from ledsink_host.client import Client, LinkError
from ledsink_host.flash.flash_access import erase_flash
from ledsink_host.flash.show_store import remove_show, store_show
from ledsink_host.serve import board_worker
from ledsink_host.serve.ddp import Frame
from ledsink_host.serve.inbox import Inbox, Job, Party
from ledsink_host.transport.connection import Connection
from ledsink_host.transport.requests import Request
from support.faultmaps import make_layout
from support.model_board import FAULT_MAP, READ, SHOW, STATUS
from support.served_board import BRIGHTNESS, LEDS, SharedBoard, served
from support.virtualboard import ledsink, wait_until

A, B, C = (bytes([level]) * LEDS for level in b"abc")
SCANS = 0x08


@pytest.fixture
def board():
    return SharedBoard()


@pytest.fixture
def worker(monkeypatch, board, tmp_path):
    with served(monkeypatch, board, str(tmp_path / "tty"), poll_s=0.02, advertise=True) as worker:
        yield worker


def reset(worker):
    before = worker.connections
    worker.board.reset()
    wait_until(lambda: worker.connections > before)
    with worker.open_client() as client:  # Any frame that is sent again goes before this.
        client.status()


def test_connecting_reads_the_map_once(monkeypatch, board):
    board.plant(19)
    with served(monkeypatch, board, poll_s=0) as worker:
        first = worker.health
        wait_until(lambda: worker.health is not first)
    assert board.asked.count((READ, FAULT_MAP)) == 1


def test_every_frame_of_a_stream_is_shown(worker, board):
    frames = [bytes([n]) * LEDS for n in range(30)]
    ledsink("show", "-", "--port", worker.port, "--baud", 300, stdin=b"".join(frames))
    assert board.frames == frames
    assert (worker.last_frame, worker.mailbox.skipped) == (frames[-1], 0)


def test_a_clients_frame_is_answered_when_a_newer_one_replaces_it(worker, board):
    with worker.open_client() as client:
        board.working.clear()
        for sent in 1, 2:  # These fill the window.
            worker.offer(Frame(A, 1))
            wait_until(lambda sent=sent: worker.frames_sent == sent)
        client.show(B, wait=False)
        wait_until(lambda: worker.mailbox.has_frame)
        worker.offer(Frame(C, 1))
        client.flush()
    board.working.set()
    wait_until(lambda: board.frames == [A, A, C])


@pytest.mark.parametrize("by", ["DDP", "a client", "a store"])
def test_a_client_can_give_way(worker, board, by):
    overtaken = threading.Event()
    with worker.open_client(overtaken.set) as polite, worker.open_client() as other:
        polite.show(A)
        reset(worker)
        polite.show(A)
        assert not overtaken.is_set()
        if by == "DDP":
            worker.offer(Frame(B, 1))
        elif by == "a client":
            other.show(B)
        else:
            store_show(other, b"LSNKSHOW" + bytes(99))
        polite.show(C)
        polite.status()
    assert overtaken.is_set() and C not in board.frames


@pytest.mark.parametrize("restore", [True, False])
def test_a_client_stays_through_a_reset(monkeypatch, board, restore):
    with (
        served(monkeypatch, board, poll_s=0.02, brightness=100, restore=restore) as worker,
        worker.open_client() as client,
    ):
        assert client.status().brightness == 100
        worker.offer(Frame(A, 1))
        client.show(B)
        client.set_brightness(9)
        reset(worker)
        found = client.status().brightness, board.frame, worker.last_frame
    assert found == ((9, B, B) if restore else (255, None, None))


def test_no_old_frame_displaces_a_show_that_was_stored(worker, board):
    with worker.open_client() as client:
        worker.offer(Frame(A, 1))
        wait_until(lambda: board.frame)
        store_show(client, b"LSNKSHOW" + bytes(99))
    reset(worker)
    assert board.frames == [A]


@pytest.mark.parametrize("store_begun", [False, True])
def test_the_picture_outlasts_a_removal_and_a_store_that_is_cut_short(worker, board, store_begun):
    overtaken = threading.Event()
    with worker.open_client(overtaken.set) as polite, worker.open_client() as other:
        polite.show(A)
        remove_show(other)
        if store_begun:
            erase_flash(other.link, SHOW_OFFSET, 1)
    reset(worker)
    assert (overtaken.is_set(), board.frames) == (store_begun, [A, A])


@pytest.mark.parametrize(
    ("picture", "show", "known"), [(False, False, A), (True, False, None), (False, True, None)]
)
def test_what_a_board_shows_by_itself_is_not_taken_for_the_last_frame(
    monkeypatch, picture, show, known
):
    board = SharedBoard(has_picture=picture, flash_show=show)
    with served(monkeypatch, board, poll_s=0.02, restore=False) as worker:
        with worker.open_client() as client:
            client.show(A)
        showing = {STATUS: registers.STATUS.pack(showing=1)}
        board.on_read = lambda address: board.words.update(showing)
        reset(worker)
        assert worker.last_frame == known


def test_a_board_that_goes_away_and_comes_back(worker, board):
    says = f"{worker.port}: `ledsink serve` has this port, and says: "
    with Client.open(worker.port) as client, ThreadPoolExecutor() as pool:
        client.show(A)
        client.set_brightness(9)
        board.working.clear()
        waiting = pool.submit(client.status)
        board.plugged = False
        assert str(waiting.exception()).startswith(says)
        wait_until(lambda: worker.trouble == f"{worker.port}: no such port")
        assert worker.health is None
        assert says + "no such port" in ledsink("status", "--port", worker.port, status=2)
        for attempt in worker.open_client, lambda: client.show(B):
            with pytest.raises(LinkError, match="no such port"):
                attempt()

        board.reset()
        board.working.set()
        board.plugged = True
        wait_until(lambda: board.frame == A and not worker.trouble)
        assert client.status().brightness == 9


def test_a_new_command_has_the_board_looked_for_at_once(worker, board, monkeypatch):
    monkeypatch.setattr(board_worker, "_RECONNECT_S", 3600)
    board.plugged = False
    wait_until(lambda: worker.trouble)
    assert "no such port" in ledsink("status", "--port", worker.port, status=2)
    board.plugged = True
    ledsink("show", "-", "--port", worker.port, stdin=A)
    assert board.frame == A


def test_requests_that_failed_together_give_one_error():
    class Relay:
        """Its replies arrive a byte at a time."""

        in_waiting, replies, answer = 0, b"", (128, b"it is away")

        def write(self, wire):
            for message in filter(None, wire.split(b"\0")):
                status, data = self.answer
                self.replies += protocol.frame(bytes([1, status, cobs.decode(message)[2]]) + data)

        def read(self, size):
            byte, self.replies = self.replies[:1], self.replies[1:]
            return byte

    link = Connection(relay := Relay(), "port", 3_000_000)
    with pytest.raises(LinkError, match="it is away"):
        link.read(0, 3 * protocol.PAGE_WORDS)
    relay.answer = 0, b"\x07\0"
    assert link.read(BRIGHTNESS) == [7]


def test_another_bitstream_ends_the_clients_of_the_old(worker, board):
    other = SharedBoard(make_layout(8, 16, lanes=2))
    with worker.open_client() as client:
        client.show(A)
        worker.board, board.words = other, other.words
        wait_until(lambda: worker.layout.width == 8 and not worker.trouble)
        with pytest.raises(LinkError, match="another bitstream"):
            client.show(B)
    with worker.open_client() as client:
        assert (client.layout.width, client.status().brightness) == (8, 255)
    assert other.frames == []


def test_a_frame_that_never_gets_through_is_an_error(worker, board):
    answer = board.answer
    board.answer = lambda m: protocol.frame(b"\1\1\0") if m[2] == SHOW else answer(m)
    with worker.open_client() as client, pytest.raises(LinkError, match="check the cable"):
        client.show(A)


def test_a_client_is_told_that_serve_has_stopped(monkeypatch, board):
    with served(monkeypatch, board) as worker:
        client = worker.open_client()
    with client, pytest.raises(LinkError, match="has stopped"):
        client.link.read(BRIGHTNESS)


def test_status_says_that_it_went_through_serve(worker):
    assert "shared by `ledsink serve`" in ledsink("status", "--port", worker.port)


def test_status_is_of_one_moment_when_another_program_scans(worker, board, monkeypatch):
    fault_map = Client.fault_map

    def after_a_scan(client):
        board.plant(19)
        board.words[SCANS] = 1
        return fault_map(client)

    monkeypatch.setattr(Client, "fault_map", after_a_scan)
    said = " ".join(ledsink("status", "--port", worker.port).split())
    assert "scans 1 (on request) LEDs faults: 1 faulty" in said
    assert "passed its last check" in said


def test_a_frame_for_another_bitstream_never_comes_back():
    inbox = Inbox()
    old, new = (Job(Party(), Request(protocol.Opcode.SHOW, pixels=frame)) for frame in (A, B))
    inbox.submit(old)
    assert inbox.take(0) is old
    inbox.put(Frame(C, 1))
    inbox.forget_clients_frame()
    inbox.submit(new)
    inbox.refuse("unplugged")
    inbox.repeat()
    assert inbox.take(0) is not old
