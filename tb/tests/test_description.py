"""The optional fields of a board's description."""

import json
import zlib

from ledsink.description import Description
from ledsink.target import Target
from release.recording import recorded_description
from support.benches import plan_of

OPTIONAL = {"gamma", "white_balance", "pulses", "lsb_range"}


def keys(rom):
    return set(json.loads(zlib.decompress(rom[2:]).partition(b"\n")[0]))


def test_defaults_take_no_room():
    assert not keys(plan_of(color="rgb", white_balance=1).description.encode()) & OPTIONAL


def test_a_released_board_gets_the_defaults():
    told = Description.decode(recorded_description())
    assert (told.gamma, told.white_balance, told.pulses, told.lsb_range) == (2.2, (), (), ())


def test_the_host_learns_how_values_become_pulses():
    display = {"depth": 4, "gamma": 1.8, "white_balance": [1, 0.8, 0.7], "spread": 2}
    plan = plan_of(color="bgr", lsb_ns=20_000, target=Target.fixed(50e6), **display)
    told = Description.decode(plan.description.encode())
    assert told == plan.description
    assert (told.gamma, told.white_balance) == (1.8, (1, 0.8, 0.7))
    assert (told.pulses[0], told.pulses[3]) == (1, 2)
    assert told.lsb_range == (1000, 5)  # 20 µs and the part's 100 ns, in cycles of 20 ns.
