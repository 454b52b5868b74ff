import contextlib

import pytest

from ledsink.panelfile import load_panel
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.model import Led
from support.virtualboard import PANEL, Rig


@pytest.fixture(scope="session")
def small_panel_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("virtual") / "panel.toml"
    path.write_text(PANEL)
    return path


def _rig(path, setup):
    with contextlib.closing(Rig(load_panel(path), setup)) as rig:
        yield rig
    assert rig.broken_rules == []


@pytest.fixture(scope="session")
def good_board(small_panel_file):
    yield from _rig(small_panel_file, FaultSetup())


@pytest.fixture(scope="session")
def faulty_board(small_panel_file):
    """Its first LED is open and its last is shorted."""
    yield from _rig(small_panel_file, FaultSetup(faults={0: Led.OPEN, 23: Led.SHORT}))


@pytest.fixture(autouse=True)
def no_delayed_progress(monkeypatch):
    """What a command prints must not depend on how busy the computer is."""
    monkeypatch.setattr("ledsink_host.progress.DELAY_S", float("inf"))
