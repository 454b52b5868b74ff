"""A cable to a virtual board that a test can damage, or pull out."""

import contextlib
import os
import select
import socket
import termios
import threading
import tty


class Cable:
    """Forwards between the host's `port` (a loopback socket, or a pty) and a board's address.

    `to_board` and `to_host` are functions of the bytes that pass, and may be replaced at any time.
    """

    def __init__(self, board_address, *, pty=False):
        self.to_board = self.to_host = bytes
        self.plugged = True
        self._board_address = board_address
        self._stopping = False
        if pty:
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.port = os.ttyname(self._slave)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._run_pty if pty else self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopping = True
        self._thread.join()

    @property
    def speed(self):
        """The termios constant of the baud rate that the host has set on the pty."""
        return termios.tcgetattr(self._slave)[5]

    def _run(self):
        with self._listener:
            while not self._stopping:
                if select.select([self._listener], [], [], 0.02)[0]:
                    with self._listener.accept()[0] as host:
                        self._forward(host.fileno())

    def _run_pty(self):
        self._forward(self._master)
        os.close(self._master)
        os.close(self._slave)

    def _forward(self, host):
        if not self.plugged:
            return
        with socket.create_connection(self._board_address) as board, contextlib.suppress(OSError):
            while self.plugged and not self._stopping:
                for source in select.select([host, board.fileno()], [], [], 0.02)[0]:
                    if not (data := os.read(source, 65536)):
                        return
                    if source == host:
                        board.sendall(self.to_board(data))
                    else:
                        os.write(host, self.to_host(data))
