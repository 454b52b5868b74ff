"""The link as docs/link.md gave it, and frozen/link.txt: a conversation of the release with itself.

Nothing here comes from ledsink, so a change to both of its sides at once cannot hide.
"""

import contextlib
import json
import socket
import socketserver
import struct
import threading
import zlib
from itertools import accumulate
from typing import NamedTuple

from cobs import cobs

from release.harness import FROZEN

READ, WRITE, SHOW = 1, 2, 3
STATUS, CONTROL, BRIGHTNESS, EVENTS, DESCRIPTION = 1, 2, 3, 5, 0x4000
SCANNING = 0x08

#: What the recorded host showed, and the LEDs that were broken on the recorded board.
FRAME = bytes([255, 0, 0, 0, 255, 255, 0, 0, 255, 255, 255, 0])
PLANTED = ["--fault=open@1,0,r", "--fault=short@1,0,g", "--fault=open@1,0,b", "--fault=open@1,1,r"]
FAULTS = [(1, 0, "b", 1, 0, 7), (1, 0, "g", 1, 0, 6), (1, 0, "r", 1, 0, 5), (1, 1, "r", 1, 0, 4)]


def wrap(body):
    return b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0"


def unwrap(wire):
    checked = cobs.decode(wire.strip(b"\0"))
    assert checked[-4:] == struct.pack("<I", zlib.crc32(checked[:-4])), "the CRC is wrong"
    return checked[:-4]


def messages(connection):
    pending = b""
    while data := connection.recv(4096):
        *whole, pending = (pending + data).split(b"\0")
        yield from filter(None, whole)


class Request(NamedTuple):
    version: int
    opcode: int
    tag: int
    address: int
    value: int
    pixels: bytes

    @classmethod
    def parse(cls, wire):
        body = unwrap(wire)
        return cls(*struct.unpack_from("<BBBHB", body), body[6:])

    @property
    def addresses(self):
        return [self.address & ~63 | (self.address + n) & 63 for n in range(self.value + 1)]

    @property
    def deed(self):
        """What this does to the panel, if anything."""
        if self.opcode == SHOW:
            return self.pixels
        if self.opcode == WRITE and self.address in (CONTROL, BRIGHTNESS):
            return self.address, self.value
        return None

    def words(self, reply):
        return dict(
            zip(self.addresses, struct.unpack(f"<{self.value + 1}H", reply[3:]), strict=True)
        )


def exchanges():
    """Each recorded request as it was on the wire, and the body of its reply."""
    lines = (FROZEN / "link.txt").read_text().splitlines()
    wires = [bytes.fromhex(line[1:]) for line in lines if line.startswith((">", "<"))]
    return list(zip(wires[::2], map(unwrap, wires[1::2]), strict=True))


def recorded_description():
    words = _stages()[0][1]
    return b"".join(struct.pack("<H", words[a]) for a in sorted(words) if a >= DESCRIPTION)


def parse_description(rom):
    """The line of JSON, and the lane, row and position of each LED."""
    (length,) = struct.unpack_from("<H", rom)
    text, _, arrays = zlib.decompress(rom[2 : 2 + length]).partition(b"\n")
    steps = struct.unpack(f"<{len(arrays) // 2}h", arrays)
    leds = len(steps) // 3
    return json.loads(text), [list(accumulate(steps[n * leds :][:leds])) for n in range(3)]


def _stages():
    """Each deed of the recording, with the words that the board had settled on after it."""
    stages = [(None, {EVENTS: 0})]
    for wire, reply in exchanges():
        if reply[1] == 0:
            request = Request.parse(wire)
            if request.deed:
                stages.append((request.deed, stages[-1][1] | {EVENTS: 0}))
            elif request.opcode == READ:
                known, words = stages[-1][1], request.words(reply)
                # Events stay until the host that replays them clears them itself.
                known |= words | {EVENTS: known[EVENTS] | words.get(EVENTS, 0)}
    return stages


class RecordedBoard:
    """Answers with the recorded words, under any tags, in any order and however often it is asked.

    A recorded deed moves it on to the words that followed that deed. `deeds` lists all it was sent.
    """

    def __init__(self):
        self.deeds = []
        self._stages, self._cleared = _stages(), 0

    def answer(self, wire):
        request = Request.parse(wire)
        status, data = 0, b""
        if request.version != 1:
            status = 2
        elif request.opcode not in (READ, WRITE, SHOW):
            status = 3
        elif len(request.pixels) != len(FRAME) * (request.opcode == SHOW):
            status = 4
        elif request.opcode == READ:
            words = dict(self._stages[0][1])
            words[EVENTS] &= ~self._cleared
            data = b"".join(struct.pack("<H", words.get(a, 0)) for a in request.addresses)
        elif request.deed:
            self.deeds.append(request.deed)
            if request.deed == (CONTROL, 1):
                self._cleared = 0
            later = [deed for deed, _ in self._stages[1:]]
            if request.deed in later:
                del self._stages[: 1 + later.index(request.deed)]
        elif request.address == EVENTS:
            self._cleared |= request.value
        return wrap(bytes([1, status, request.tag]) + data)


@contextlib.contextmanager
def recorded_board():
    """Gives a `RecordedBoard` and its port."""
    board = RecordedBoard()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(ConnectionError):
                for wire in messages(self.request):
                    self.request.sendall(board.answer(wire))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield board, f"socket://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


@contextlib.contextmanager
def asking(port):
    """Gives a function from a request on the wire to the body of a virtual board's reply."""
    with socket.create_connection(("127.0.0.1", int(port.rpartition(":")[2])), 120) as connection:
        replies = messages(connection)

        def ask(wire):
            connection.sendall(wire)
            return unwrap(next(replies))

        yield ask
