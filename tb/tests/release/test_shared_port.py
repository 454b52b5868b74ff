"""What 0.5.0 promised of `serve`'s relay and of the page's address."""

import http.client
import re
import socket
import tempfile
from contextlib import closing
from pathlib import Path

from release.harness import ROOT, Tree, eventually
from release.recording import messages, unwrap, wrap

TOKEN = "a-token-of-twenty-five-ch"


def test_serve_with_a_board_that_is_away(monkeypatch, tmp_path):
    def status_of(path):
        with closing(http.client.HTTPConnection("127.0.0.1", number, timeout=60)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status

    options = ["--listen", 0, "--metrics", 0, "--http", "0.0.0.0:0"]
    with tempfile.TemporaryDirectory(dir="/tmp") as runtime:  # A socket's path must be short.
        monkeypatch.setenv("LEDSINK_RUNTIME_DIR", runtime)
        monkeypatch.setenv("LEDSINK_HTTP_TOKEN", TOKEN)
        with Tree(ROOT).running("serve", "--port", tmp_path / "absent", *options) as output:
            ddp, metrics, page = (output.readline() for _ in range(3))
            assert "udp://" in ddp and "/metrics" in metrics
            number = int(re.search(rf"http://127\.0\.0\.1:(\d+)/\?token={TOKEN}$", page)[1])
            assert (status_of("/"), status_of(f"/?token={TOKEN}")) == (401, 200)

            eventually(lambda: any(Path(runtime).glob("ledsink-*/*")), True)
            with socket.socket(socket.AF_UNIX) as relay:
                relay.settimeout(60)
                path = str(next(Path(runtime).glob("ledsink-*/*")))
                eventually(lambda: relay.connect_ex(path), 0)
                relay.sendall(wrap(bytes([1, 1, 77, 0, 0, 0])))
                reply = unwrap(next(messages(relay)))
    assert tuple(reply[:3]) == (1, 128, 77)
    assert "no such port" in reply[3:].decode()
