"""Reaches into an elaborated design by name, so that the gateware needs no hooks for proofs."""

import sys
from collections import defaultdict

from amaranth import Fragment, Signal
from amaranth.asserts import AnySeq
from amaranth.lib import wiring


def elaborated(component):
    """Elaborate `component`, keeping the variables of its own and its submodules' methods.

    The names of signals would not do: they repeat, and `a, b = Signal(), Signal()` has none.
    """
    variables = defaultdict(dict)

    def keep(frame, event, _):
        if event == "return" and frame.f_globals["__name__"].startswith("ledsink.gateware"):
            owner = frame.f_locals.get("self")
            if isinstance(owner, wiring.Component):
                variables[owner] |= frame.f_locals

    profiler = sys.getprofile()
    sys.setprofile(keep)
    try:
        fragment = Fragment.get(component, None)
    finally:
        sys.setprofile(profiler)
    # For whoever reads a trace.
    for names in variables.values():
        for name, value in names.items():
            if isinstance(value, Signal) and value.name == "$signal":
                value.name = name
    return Insides(fragment, variables)


class Insides:
    """A component. `insides.name` is its variable or port; `insides["name"]` its submodule."""

    def __init__(self, fragment, variables):
        self.fragment, self._variables = fragment, variables

    def __getitem__(self, name):
        return Insides(self.fragment.find_subfragment(name), self._variables)

    def __getattr__(self, name):
        component = self.fragment.origins[0]
        variables = self._variables[component]
        return variables[name] if name in variables else getattr(component, name)

    def in_state(self, *names):
        """Whether the component's state machine is in one of these states."""
        fsm = self.fragment.generated["fsm"]
        return fsm.state.matches(*(fsm.encoding[name] for name in names))

    def cut(self, m, *names):
        """Remove these submodules, where present, and let all that they drove be anything."""
        children = self.fragment.subfragments
        for child, name, _ in children:
            if name in names:
                free(m, _driven(child))
        children[:] = [entry for entry in children if entry[1] not in names]


def _driven(fragment):
    for statements in fragment.statements.values():
        yield from statements._lhs_signals()
    for port in getattr(fragment, "_read_ports", ()):
        yield port._data
    for child, *_ in fragment.subfragments:
        yield from _driven(child)


def free(m, signals):
    """Let each signal take any value in every cycle."""
    m.d.comb += [signal.eq(AnySeq(len(signal))) for signal in signals if len(signal)]
