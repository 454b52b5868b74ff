"""The page's server in this process, in front of model boards that answer at once."""

import contextlib
import http.client
import io
import json
import socket
import threading
from types import SimpleNamespace

from PIL import Image

from ledsink.registers import ID, ID_VALUE
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.serve.crop import Crop
from ledsink_host.web.server import PageServer
from ledsink_host.web.sign import Sign
from support.flash_board import BAUD, FlashBoard
from support.model_board import CONTROL, EVENTS, STATUS, WRITE
from support.virtualboard import wait_until

BRIGHTNESS = 0x03


class SocketBoard(FlashBoard):
    """A board with a flash, on a loopback `port`. Its scans end at once, and find nothing new."""

    def __init__(self, layout, **described):
        super().__init__(layout, **described)
        self.player, self.plugged, self.clears, self.frames = 0, True, 0, []
        self.words |= {ID.address: ID_VALUE, BRIGHTNESS: 255}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self.plugged = False
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                with self._listener.accept()[0] as host, contextlib.suppress(ConnectionError):
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    partial = b""
                    while (data := host.recv(65536)) and self.plugged:
                        *messages, partial = (partial + data).split(b"\0")
                        host.sendall(b"".join(self.answer(m) for m in messages if m))

    def _act(self, opcode, address, value, pixels):
        before, reply = self.frame, super()._act(opcode, address, value, pixels)
        if self.frame is not before:
            self.frames.append(self.frame)
            self.player = self.player and 3
        if (opcode, address) == (WRITE, CONTROL):
            self.clears += value >> 1
            self.words[EVENTS] |= value & 1
            self.words[STATUS] = self.words[STATUS] or 0x11
        return reply


class ServedPage:
    """A path with no leading slash is one of the first sign's."""

    def __init__(self, server, number, boards, signs):
        self.url, self.number, self.boards, self.signs = server.url, number, boards, signs
        self.board, self.worker = boards[0], signs[0].worker

    def connect(self):
        return contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.number, timeout=60))

    def request(self, method, path, body=None, headers=()):
        with self.connect() as connection:
            path = path if path.startswith("/") else f"/api/signs/0/{path}"
            connection.request(method, path, body, dict(headers))
            reply = connection.getresponse()
            text = reply.read().decode()
        parsed = json.loads(text) if text and "json" in reply.headers["Content-Type"] else None
        return SimpleNamespace(status=reply.status, headers=reply.headers, text=text, json=parsed)

    def get(self, path, headers=()):
        return self.request("GET", path, None, headers)

    def post(self, path, fields=None, headers=()):
        return self.request("POST", path, json.dumps(fields or {}), headers)

    def part(self, name, sign=0):
        return self.get(f"/api/signs/{sign}").json[name]


@contextlib.contextmanager
def model_page(*layouts, host="127.0.0.1", make_sign=Sign, **described):
    """A board for each layout. `described` changes fields of their descriptions."""
    with contextlib.ExitStack() as stack:
        boards = [SocketBoard(layout, **described) for layout in layouts]
        signs = []
        for board in boards:
            stack.callback(board.close)
            worker = BoardWorker(board.port, Crop(), baud=BAUD, poll_s=0.05)
            worker.start()
            stack.callback(worker.stop)
            signs.append(make_sign(board.port, worker))
        wait_until(lambda: all(sign.worker.health for sign in signs))
        listener = stack.enter_context(socket.create_server((host, 0)))
        server = stack.enter_context(PageServer(listener, signs))
        yield ServedPage(server, listener.getsockname()[1], boards, signs)


def picture_file(*frames, size, format="PNG", **options):
    """The bytes of a file with one plain colour in each frame."""
    first, *others = (Image.new("RGB", size, color) for color in frames)
    more = {"save_all": True, "append_images": others} if others else {}
    first.save(file := io.BytesIO(), format, **more, **options)
    return file.getvalue()
