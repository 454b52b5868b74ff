"""The list of planted bugs keeps up with the gateware."""

from pathlib import Path

import pytest

from mutation.bugs import BUGS


@pytest.mark.parametrize("name", BUGS)
def test_each_bug_has_one_place(name):
    source = Path(__file__).parents[3] / "hdl/ledsink" / BUGS[name].file
    assert source.read_text().count(BUGS[name].right) == 1
