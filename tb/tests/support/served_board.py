"""A worker and its relay in real time, on a model board that answers at once."""

import contextlib
import socket
import threading
import time
from collections import defaultdict

from cobs import cobs

from ledsink import protocol
from ledsink_host.client import LinkError
from ledsink_host.serve import board_worker
from ledsink_host.serve.crop import Crop
from ledsink_host.transport.connection import Connection
from support.faultmaps import make_layout
from support.flash_board import BAUD, FLASH_ERASE, FLASH_PROGRAM, SHOW, FlashBoard
from support.model_board import CONTROL, DESCRIPTION, EVENTS, STATUS, WRITE
from support.virtualboard import wait_until

BRIGHTNESS, HOLD, IRQ_ENABLE = 0x03, 0x04, 0x06
LAYOUT = make_layout(16, 8, lanes=2)
LEDS = 16 * 8


class SharedBoard(FlashBoard):
    """It takes no request while `working` is clear, but gives signs of life."""

    def __init__(self, layout=LAYOUT, **described):
        super().__init__(layout, **described)
        self.plugged, self.working = True, threading.Event()
        self.working.set()
        #: Each request's opcode and address, and each frame.
        self.asked, self.frames = [], []
        #: LEDs that the next scan finds.
        self.broken = []
        self.words[BRIGHTNESS] = 255

    def reset(self):
        with_rom = {key: word for key, word in self.words.copy().items() if key >= DESCRIPTION}
        self.frame, self.words = None, defaultdict(int, with_rom | {BRIGHTNESS: 255})

    def answer(self, message):
        _, opcode, tag, low, high = cobs.decode(message)[:5]
        self.asked.append((opcode, page := low + 256 * high))
        if opcode in (FLASH_PROGRAM, FLASH_ERASE) and page * 256 < SHOW:
            return protocol.frame(bytes([1, 5, tag]))
        return super().answer(message)

    def _act(self, opcode, address, value, pixels):
        if (opcode, address) == (WRITE, CONTROL) and value & 1:
            self.words[STATUS] = self.words[STATUS] or 0x11
            self.words[EVENTS] |= 1
            while self.broken:
                self.plant(self.broken.pop())
        self.frames += [pixels] * (opcode == 3)
        return super()._act(opcode, address, value, pixels)

    def link(self, name, baud):
        if not self.plugged:
            raise LinkError(f"{name}: no such port")
        return Connection(_Port(self), name, BAUD)


class _Port:
    def __init__(self, board):
        self._board, self._unread, self._replies, self._alive = board, b"", b"", 0

    @property
    def in_waiting(self):
        if not self._board.plugged:
            raise OSError("unplugged")
        if self._board.working.is_set():
            *messages, self._unread = self._unread.split(b"\0")
            self._replies += b"".join(map(self._board.answer, filter(None, messages)))
        elif time.monotonic() > self._alive + 0.1:
            self._replies, self._alive = self._replies + b"\0", time.monotonic()
        return len(self._replies)

    def write(self, data):
        self._unread += data

    def read(self, size):
        if not self.in_waiting:
            time.sleep(0.001)
        data, self._replies = self._replies[:size], self._replies[size:]
        return data

    def close(self):
        pass


@contextlib.contextmanager
def served(monkeypatch, board, port="model", **options):
    """A running worker that has found `board`. Its `address` is that of its listener."""
    monkeypatch.setattr(board_worker, "connect", lambda *arguments: worker.board.link(*arguments))
    monkeypatch.setattr(board_worker, "_RECONNECT_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        worker = board_worker.BoardWorker(port, Crop(), listener=listener, **options)
        worker.board, worker.address = board, listener.getsockname()
        worker.start()
        try:
            wait_until(lambda: not worker.trouble or not board.plugged)
            yield worker
            assert worker.is_alive()
        finally:
            worker.board.working.set()
            worker.stop()
            worker.join()


class RawClient(contextlib.closing):
    """Speaks docs/link.md with no help from the client's code."""

    def __init__(self, worker):
        self.socket = socket.create_connection(worker.address, timeout=60)
        super().__init__(self.socket)
        self._received = b""

    def __enter__(self):
        return self

    def send(self, opcode, tag, address=0, value=0, rest=b"", version=1):
        header = bytes([version, opcode, tag, *address.to_bytes(2, "little"), value])
        self.socket.sendall(protocol.frame(header + rest))

    def reply(self):
        """The next status, tag and data."""
        while b"\0" not in self._received.lstrip(b"\0"):
            data = self.socket.recv(4096)
            assert data
            self._received += data
        message, _, self._received = self._received.lstrip(b"\0").partition(b"\0")
        reply = protocol.parse_reply(message)
        assert reply.version == 1
        return reply.status, reply.tag, reply.data
