"""Finds the blocks of an elaborated design, and cuts out those that a proof leaves free."""

from amaranth.asserts import AnySeq


class Block:
    """An elaborated component. `block["name"]` is its submodule.

    `block.name` is one of its ports, or one of its `proof_signals`.
    """

    def __init__(self, fragment):
        self.fragment = fragment

    def __getitem__(self, name):
        return Block(self.fragment.find_subfragment(name))

    def __getattr__(self, name):
        component = self.fragment.origins[0]
        return getattr(
            component if name in component.signature.members else component.proof_signals, name
        )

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
