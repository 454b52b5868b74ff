import socket
import time
from contextlib import suppress

from ledsink_host.transport.tcp_bridge import TcpBridge
from ledsink_tb.virtual.virtual_board import StepResult


class InstantBoard:
    """Each step takes no time, and plays `show_s` of a stored show."""

    has_link, step_bytes = True, 16

    def __init__(self, show_s):
        self._ends, self._show_s, self.received = socket.socketpair(), show_s, []

    def fileno(self):
        return self._ends[0].fileno()

    def begin(self, rx, byte_times, **_):
        assert len(rx) <= byte_times
        self.received.append(rx)
        self._ends[1].send(b".")

    def finish(self):
        self._ends[0].recv(1)
        return StepResult(b"", [], [], busy=False, running=True, show_s=self._show_s)


def test_a_stored_show_plays_no_faster_than_the_wall_clock():
    board, began = InstantBoard(show_s=0.02), time.monotonic()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        TcpBridge(board, listener, lambda step: None).run_until(lambda: len(board.received) > 20)
    assert time.monotonic() - began >= 0.25


def test_a_resting_board_works_a_backlog_off_at_once_and_in_long_steps():
    board, data = InstantBoard(show_s=3600), bytes(range(250)) * 4
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname()) as client,
    ):
        client.sendall(data)
        bridge = TcpBridge(board, listener, lambda step: None)
        bridge.run_until(lambda: b"".join(board.received) == data)
    assert max(map(len, board.received)) > board.step_bytes


def test_a_browsers_request_never_reaches_the_board():
    board, frame = InstantBoard(show_s=3600), b"\0frame\0"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        bridge = TcpBridge(board, listener, lambda step: None)
        # What a host sends later, such as pixels, may look like anything.
        for pieces in [b"POST / HTTP/1.1\r\n\r\n\0body\0"], [frame, b"GET /"]:
            with socket.create_connection(listener.getsockname()) as client:
                for piece in pieces:
                    client.sendall(piece)
                    bridge.run_until(
                        lambda piece=piece, client=client: (
                            piece in board.received or is_hung_up(client)
                        )
                    )
    assert b"".join(board.received) == frame + b"GET /"


def is_hung_up(client):
    with suppress(BlockingIOError):
        return not client.recv(100, socket.MSG_DONTWAIT)
