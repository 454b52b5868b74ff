"""Finding the relay of a port, however the port is spelt."""

import contextlib
import os
import select
import tempfile
from pathlib import Path

import pytest

from ledsink_host.client import Client, LinkError
from ledsink_host.transport import connection, port_claim
from ledsink_host.transport.port_claim import PortClaim, find_relay


@pytest.fixture
def folder(monkeypatch):
    with tempfile.TemporaryDirectory() as parent:  # pytest's own are too long for a socket.
        monkeypatch.setenv("LEDSINK_RUNTIME_DIR", parent)
        yield Path(parent, f"ledsink-{os.getuid()}").resolve()


@pytest.fixture
def claim(folder):
    with contextlib.ExitStack() as stack:

        def claim(port):
            stack.callback((made := PortClaim(str(port))).release)
            made.renew()
            return made

        yield claim


def leads_to(port, claim):
    if not (relay := find_relay(str(port))):
        return False
    with relay:
        ready = select.select(claim.listeners, [], [], 0)[0]
        for listener in ready:
            listener.accept()[0].close()
    return bool(ready)


@pytest.mark.parametrize(
    ("served", "same", "other"),
    [
        ("socket://127.0.0.1:7777", "SOCKET://LocalHost:7777/", "socket://127.0.0.1:7778"),
        ("ftdi://icebreaker", "FTDI://iCEBreaker/", "ftdi://icebreaker:ib4tJ2x"),
        ("ftdi://icebreaker", "ftdi://ftdi:2232h/1", "ftdi://ftdi:2232h/2"),
        ("/dev/spidev0.0", "/dev//spidev0.0", "/dev/spidev0.1"),
        ("/dev/" + "é" * 120, "/dev/./" + "é" * 120, "/dev/\udcff"),
        ("socket://[", "socket://[", "nul\0"),
    ],
)
def test_spellings(claim, served, same, other):
    made = claim(served)
    assert leads_to(same, made) and not leads_to(other, made)


def test_a_link_is_followed_as_the_device_comes_and_goes(claim, tmp_path):
    link, first, second = (tmp_path / name for name in ("by-id", "ttyUSB1", "ttyUSB3"))
    made = claim(link)
    assert leads_to(link, made)
    for device, other in (first, second), (second, first):
        link.unlink(missing_ok=True)
        link.symlink_to(device)
        made.renew()
        assert leads_to(device, made) and leads_to(link, made) and not leads_to(other, made)


def test_a_second_claim_waits_for_the_first(claim, folder):
    first = claim("COM4")
    with pytest.raises(LinkError, match="another `ledsink serve` has this port"):
        claim("COM4")
    assert leads_to("COM4", first)
    first.release()
    assert list(folder.iterdir()) == []
    assert leads_to("COM4", claim("COM4"))


def test_the_socket_of_a_killed_serve_is_passed_over_and_replaced(claim, folder):
    claim("COM4").listeners[0].close()
    assert list(folder.iterdir()) and find_relay("COM4") is None
    assert leads_to("COM4", claim("COM4"))


@pytest.mark.parametrize("flaw", ["open to others", "another user's", "a link"])
def test_only_a_private_folder_is_used(claim, folder, monkeypatch, caplog, flaw):
    made = claim("COM4")
    assert folder.stat().st_mode & 0o777 == 0o700
    monkeypatch.setattr(port_claim, "_folders", lambda: [folder])
    if flaw == "open to others":
        folder.chmod(0o750)
    elif flaw == "another user's":
        monkeypatch.setattr(os, "getuid", lambda: folder.stat().st_uid + 1)
    else:
        folder.symlink_to(folder.rename(folder.with_name("moved")))
    assert not leads_to("COM4", made)
    assert claim("COM5").listeners == []
    assert f"{folder} must be a folder that only this user can enter" in caplog.text


def test_the_usual_folders_unless_one_is_chosen(monkeypatch, tmp_path):
    def parents():
        return [folder.parent for folder in port_claim._folders()]

    usual = [Path(f"/run/user/{os.getuid()}").resolve(), Path("/tmp").resolve()]
    monkeypatch.setenv("LEDSINK_RUNTIME_DIR", "")
    monkeypatch.setenv("XDG_RUNTIME_DIR", "")
    assert parents() == usual
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert parents() == [tmp_path, *usual]
    monkeypatch.setenv("LEDSINK_RUNTIME_DIR", str(tmp_path / "chosen"))
    assert parents() == [tmp_path / "chosen"]


@pytest.mark.parametrize("runtime", ["missing", "x" * 120])
def test_a_service_and_a_shell_need_share_only_one_folder(
    claim, folder, monkeypatch, tmp_path, runtime
):
    (tmp_path / ("x" * 120)).mkdir()
    monkeypatch.setattr(port_claim, "_folders", lambda: [tmp_path / runtime / "relays", folder])
    made = claim(tmp_path / "tty")
    monkeypatch.setattr(port_claim, "_folders", lambda: [tmp_path / "other", folder])
    assert leads_to(tmp_path / "tty", made)


def test_a_serve_that_is_suspended_is_named(claim, monkeypatch):
    monkeypatch.setattr(connection, "_QUIET_S", 0.01)
    claim("COM4")
    with pytest.raises(LinkError, match="`ledsink serve` has this port, but does not answer"):
        Client.open("COM4")
