"""`--http` as `serve` and `virtual` take it. The page itself is tested in host/web."""

import signal
import socket
import subprocess
import sys
import urllib.request

import pytest

from ledsink_host.client import Client
from ledsink_host.commands._shared.addresses import http_listener
from support.serving import serving
from support.virtualboard import ledsink, random_frame, running, wait_until


@pytest.fixture(params=["serve", "virtual"])
def command(request, small_panel_file, tmp_path):
    if request.param == "virtual":
        return "virtual", small_panel_file
    return "serve", "--port", tmp_path / "tty", "--listen", 0, "--metrics", 0


@pytest.mark.parametrize("text", ["", "8o80", "-1", "65536", "localhost", "::1:80", "http://a:80"])
def test_what_is_no_address_is_refused_without_a_look_up(command, monkeypatch, text):
    monkeypatch.delattr(socket, "getaddrinfo")
    assert f"--http {text!r}: give PORT or HOST:PORT" in ledsink(*command, "--http", text, status=2)


def test_a_port_in_use_is_refused(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
        said = ledsink(*command, "--http", number, status=2)
    assert f"--http {number}: cannot listen there" in said


@pytest.mark.skipif(not socket.has_dualstack_ipv6(), reason="this computer has no IPv6")
def test_every_ipv6_address_takes_in_ipv4_too():
    with http_listener("[::]:0") as listener:
        with socket.create_connection(("127.0.0.1", listener.getsockname()[1])) as client:
            assert client.getpeername()[0] == "127.0.0.1"


@pytest.mark.slow
def test_serve_does_not_load_the_web_server_unasked():
    code = "import sys, ledsink_host.commands.serve; print('aiohttp' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.slow
@pytest.mark.verilator
def test_serve_is_one_of_the_clients_of_a_virtual_board_with_a_page(small_panel_file):
    with running("virtual", small_panel_file, "--http", 0, "--fault", "open@3,1,g") as board:
        port, url = (board.stdout.readline().split()[-1] for _ in "12")
        with urllib.request.urlopen(url) as page:
            assert page.headers.get_content_type() == "text/html"
        with Client.open(port) as direct, serving("--port", port, "--brightness", 9) as server:
            server.send(random_frame(1))
            wait_until(lambda: direct.status().showing)
            with Client.open(port) as shared:
                assert shared.link.relayed and not direct.link.relayed
                assert [(led.x, led.y, led.color) for led in shared.scan().faults] == [(3, 1, "g")]
            board.send_signal(signal.SIGUSR1)
            wait_until(lambda: server.metric("connections_total") > [1])
            wait_until(lambda: (now := direct.status()).showing and now.brightness == 9)
        board.send_signal(signal.SIGINT)
        assert board.wait(60) == 0
