"""The source stays easy to find one's way in."""

import ast
import re
from collections import Counter

import pytest
from amaranth import Fragment

from ledsink.export import Controller
from ledsink.gateware.system import System
from ledsink.target import Target
from support.benches import plan_of
from support.paths import ROOT

PACKAGES = ["hdl/ledsink", "tb/ledsink_tb", "boards/ledsink_boards", "host/ledsink_host"]
MODULES = [
    path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
    if not path.name.startswith("__")
]
TOP_LEVELS = {"Controller", "System", "Core", "DisplayEngine", "DiagnosisEngine"}


def repeated(names):
    return [name for name, times in Counter(names).items() if times > 1]


def components(fragment):
    if hasattr(fragment, "origins") and type(fragment.origins[0]).__module__.startswith("ledsink"):
        yield fragment.origins[0]
    for child, *_ in fragment.subfragments:
        yield from components(child)


@pytest.fixture(scope="module")
def every_component():

    designs = System(plan_of(picture=bytes(16))), Controller(plan_of(target=Target.fixed(25e6)))
    return [found for design in designs for found in components(Fragment.get(design, None))]


def test_no_two_modules_share_a_name():
    # A command's module has the command's name.
    assert repeated(path.name for path in MODULES if path.parent.name != "commands") == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES)
    classes = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert repeated(classes) == []


def test_each_component_lists_its_ports(every_component):
    assert {type(component).__name__ for component in every_component} > TOP_LEVELS
    for component in every_component:
        listed = re.findall(r"^ *(\w+) : (In|Out)$", type(component).__doc__, re.M)
        ports = [(name, member.flow.name) for name, member in component.signature.members.items()]
        assert listed == ports, type(component).__name__


def test_only_the_top_levels_take_a_plan(every_component):
    with_plan = {type(c).__name__ for c in every_component if hasattr(c, "_plan")}
    assert with_plan == TOP_LEVELS
