"""The test pictures look right through no built-in wiring but the true one."""

import random

import numpy as np
import pytest

from ledsink_host.finder.proof_pictures import proof_pictures
from support.wiring_user import layout_of, panel_file, random_wiring, wires


@pytest.mark.parametrize(
    "guess",
    [
        panel_file(2, 2),
        panel_file(1, 1, color="rgb"),
        panel_file(16, 1),
        panel_file(8, 8),
        panel_file(16, 8, color="rgb"),
        panel_file(16, 16, lanes=2, scan=2),
    ],
)
def test_different_wirings_show_different_pictures(guess):
    rng, pictures = random.Random(2), np.array(proof_pictures(layout_of(guess)))
    wirings = {tuple(map(tuple, wires(layout_of(random_wiring(guess, rng))))) for _ in range(80)}
    lit = {
        tuple(frozenset(wiring[led] for led in np.flatnonzero(picture)) for picture in pictures)
        for wiring in wirings
    }
    assert len(lit) == len(wirings) >= 4
