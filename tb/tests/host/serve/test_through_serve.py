"""The real commands through a real `serve`, on the gateware, while DDP frames flow."""

import contextlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.serving import serving
from support.virtualboard import PANEL, ledsink, random_frame, running, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.verilator]


@contextlib.contextmanager
def flowing(server):
    ended = threading.Event()

    def send():
        while not ended.wait(0.2):
            server.send(random_frame(1))

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        try:
            wait_until(lambda: server.metric("frames_sent_total") > [0])
            yield
        finally:
            ended.set()
        sending.result()


def test_scan_status_and_show_give_what_they_give_on_the_port(faulty_board):
    port = "--port", faulty_board.port
    scanned = ledsink("scan", *port, status=1)
    with serving(*port, "--scan-every", 0) as server:
        with flowing(server):
            assert ledsink("scan", *port, "--baud", 9600, status=1) == scanned
            shared = ledsink("status", *port).splitlines()
            assert "log = true" in ledsink("log", *port, status=2)
        ledsink("show", "-", *port, stdin=random_frame(2))
        faulty_board.shows(lit := b"\0" + random_frame(2)[1:-1] + b"\0")
        seen = len(faulty_board.shown)
        faulty_board.bridge.reset()
        wait_until(lambda: faulty_board.shown[seen:] == [bytes(len(lit)), lit])
        server.process.kill()
        server.process.wait()
        alone = ledsink("status", *port).splitlines()
    assert shared[:4] == alone[:4]
    assert "serve" in shared[-1] and "serve" not in alone[-1]


def test_a_second_serve_waits_and_takes_over(good_board):
    port = "--port", good_board.port, "--scan-every", 0
    with serving(*port) as first:
        wait_until(lambda: first.metric("board_up") == [1])
        with serving(*port) as second:
            second.send(random_frame(3))
            ledsink("show", "-", *port[:2], stdin=random_frame(4))
            good_board.shows(random_frame(4))
            assert second.metric("board_up") == [0]
            first.process.terminate()
            assert first.process.wait(30) == 0
            good_board.shows(random_frame(3))
            assert "serve" in ledsink("status", *port[:2])


def test_store_and_log_at_once(tmp_path):
    (panel := tmp_path / "panel.toml").write_text(PANEL + "[flash]\nlog = true\nshow = true\n")
    picture = tmp_path / "picture.ppm"
    picture.write_bytes(b"P6 4 2 255\n" + random_frame(5))
    with running("virtual", panel, "--fault", "open@3,1,g") as board:
        port = "--port", board.stdout.readline().strip()
        with serving(*port) as server:
            with flowing(server), running("log", *port, "--json") as log:
                assert "stored and verified" in ledsink("store", picture, *port)
                report = json.loads(log.communicate()[0])
            status = ledsink("status", *port)
    [[fault]] = [entry["faults"] for entry in report["entries"]]
    assert (log.returncode, fault["x"], fault["y"], fault["color"]) == (0, 3, 1, "g")
    assert "1 frame stored" in status
    assert "0 requests refused, 0 frames dropped" in status
