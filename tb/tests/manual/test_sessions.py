"""The README's first command."""

import os
import signal
import subprocess
import sys
import urllib.request

import pytest

from ledsink_host.client import Client
from support.paths import ROOT

pytestmark = pytest.mark.slow


def test_the_page_session_serves_a_sign_until_ctrl_c(tmp_path):
    options = ["--http", "0", "--flash", tmp_path / "flash"]
    with subprocess.Popen(
        [sys.executable, "-m", "nox", "-s", "page", "--", *options],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as session:
        try:
            port = session.stdout.readline().strip()
            url = session.stdout.readline().removeprefix("page on ").strip()
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
                assert b"<canvas" in reply.read()
            with Client.open(port) as client:
                assert client.status().showing
        finally:
            os.killpg(session.pid, signal.SIGINT)
    assert session.returncode == 0
