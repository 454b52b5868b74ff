"""The list of planted bugs keeps up with the gateware."""

import pytest

from mutation.bugs import BUGS
from support.paths import ROOT


@pytest.mark.parametrize("name", BUGS)
def test_each_bug_has_one_place(name):
    source = ROOT / "hdl/ledsink" / BUGS[name].file
    assert source.read_text().count(BUGS[name].right) == 1
