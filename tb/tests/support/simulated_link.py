"""The real host code on a UART in simulated time, in which the host's own work takes none."""

import random
import time
from collections import deque
from dataclasses import replace
from itertools import pairwise

from cobs import cobs

from ledsink import protocol
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.protocol import Opcode, Status
from ledsink_boards import find_board
from ledsink_host.client import Client
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.serve.crop import Crop
from ledsink_host.serve.ddp import Frame
from ledsink_host.serve.inbox import Inbox
from ledsink_host.transport.connection import Connection
from ledsink_host.transport.requests import ReplyParser
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.model import Led
from ledsink_tb.virtual.virtual_board import VirtualBoard

#: What an FTDI bridge adds to a round trip.
LATENCY_S = 0.016


class SimulatedPort:
    """A UART bridge in front of a `VirtualBoard`, or of anything with its `begin` and `finish`.

    `to_board` and `to_host` are functions of the bytes that pass, and may be replaced at any time.
    """

    def __init__(self, board, baud, *, step_bytes=32):
        self.now_s = self.latency_s = 0.0
        self.baud, self.to_board, self.to_host = baud, bytes, bytes
        #: When the board accepted each frame, and how many requests it refused.
        self.accepted_s, self.refused = [], 0
        self._board, self._step_bytes, self._parser = board, step_bytes, ReplyParser()
        self._outgoing, self._incoming = bytearray(), bytearray()
        self._delayed = deque()
        self._unparsed, self._opcodes = b"", {}

    def connect(self):
        """A client, for whose later requests the bridge has its latency."""
        client = Client(Connection(self, "simulated", self.baud, clock=lambda: self.now_s))
        self.latency_s = LATENCY_S
        return client

    @property
    def in_waiting(self):
        return len(self._incoming)

    def write(self, data):
        *messages, self._unparsed = (self._unparsed + data).split(b"\0")
        for message in filter(None, messages):
            _, opcode, tag = cobs.decode(message)[:3]
            self._opcodes[tag] = opcode
        self._outgoing += self.to_board(data)

    def read(self, size):
        if not self._incoming:
            self.step()
        data = bytes(self._incoming[:size])
        del self._incoming[:size]
        return data

    def step(self):
        self._board.begin(bytes(self._outgoing[: self._step_bytes]), self._step_bytes)
        del self._outgoing[: self._step_bytes]
        sent = self._board.finish().tx
        self.now_s += self._step_bytes * protocol.BITS_PER_BYTE / self.baud
        for reply in self._parser.feed(sent):
            if reply.status != Status.OK:
                self.refused += 1
            elif self._opcodes[reply.tag] == Opcode.SHOW:
                self.accepted_s.append(self.now_s)
        if sent:
            self._delayed.append((self.now_s + self.latency_s, self.to_host(sent)))
        while self._delayed and self._delayed[0][0] <= self.now_s:
            self._incoming += self._delayed.popleft()[1]

    def close(self):
        self._board.close()

    @property
    def intervals_s(self):
        """Between accepted frames, leaving out the first two, after which the window opens."""
        return [later - earlier for earlier, later in pairwise(self.accepted_s[2:])]


def tight_board(folder):
    """The gateware with the smallest FIFO, which a frame that waits for a refresh all but fills.

    The LED at (3, 1) is open.
    """
    (path := folder / "panel.toml").write_text(
        '[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 32\nheight = 16\nlanes = 4\nscan = 4\n'
        "[display]\ndepth = 4\nrefresh_hz = 400\n[diagnosis]\nconfirm = 1\n"
    )
    plan = make_plan(load_panel(path), find_board("icebreaker").target)
    return VirtualBoard(replace(plan, fifo_blocks=1), FaultSetup(faults={35: Led.OPEN}))


def noise(one_in, seed):
    """Changes about one byte in `one_in`."""
    rng = random.Random(seed)
    return lambda data: bytes(b ^ 0x10 * (rng.random() * one_in < 1) for b in data)


class Sender(Inbox):
    """A worker's inbox in simulated time, with `fps` new frames a second up to `frames` of them."""

    def __init__(self, port, worker, fps, frames, until):
        super().__init__()
        self._port, self._worker, self._until = port, worker, until
        self._fps, self._frames = fps, frames
        self._start_s, self._taken = None, 0

    @property
    def _number(self):
        return min(self._frames, 1 + int((self._port.now_s - self._start_s) * self._fps))

    @property
    def has_frame(self):
        return self._number > self._taken

    def repeat(self):
        if self._start_s is None:
            self._start_s = self._port.now_s

    def take(self, timeout_s):
        if not self.has_frame:
            return None
        self._taken, layout = self._number, self._worker.layout
        return Frame(bytes([1 + self._taken % 255]) * (layout.width * layout.height), 1)

    def take_jobs(self):
        time.sleep(0)  # The worker's other thread takes real time.
        if self._until(self._worker):
            self._worker.stop()
        return super().take_jobs()

    def wait(self, timeout_s, *, for_frame):
        end_s = self._port.now_s + timeout_s
        while self._port.now_s < end_s and not (for_frame and self.has_frame):
            self._port.step()


def serve(client, port, *, until, fps=1e6, frames=1 << 60, **options):
    """Run `serve`'s loop for one board until `until(worker)` is true, and give the worker."""
    worker = BoardWorker("simulated", Crop(), **options)
    worker.mailbox = Sender(port, worker, fps, frames, until)
    worker.drive(client)
    return worker
