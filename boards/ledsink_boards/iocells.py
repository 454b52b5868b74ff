"""The iCE40's I/O cell, in the forms that the top level uses. All are in the sync domain.

Amaranth's buffers will not do: they float a registered output until the first clock edge, and
invert ahead of the register. Every register starts at 0, which on OE means "lit".
"""

from amaranth import ClockSignal, Const, Instance, IOValue, Module, Signal, Value

# The two halves of PIN_TYPE, from Lattice's iCE40 technology library.
_NO_OUTPUT, _OUTPUT_DDR, _OUTPUT_REGISTERED, _OUTPUT, _OUTPUT_INVERTED = 0, 4, 5, 6, 7
_INPUT_DDR, _INPUT = 0, 1


def _cell(pin: IOValue, output: int, input_: int = _INPUT, **ports: object) -> Instance:
    pin_type = Const(output << 2 | input_, 6)
    return Instance("SB_IO", p_PIN_TYPE=pin_type, io_PACKAGE_PIN=pin, **ports)


def plain_input(pin: IOValue, level: Value) -> Instance:
    """An input with a pull-up."""
    return _cell(pin, _NO_OUTPUT, p_PULLUP=Const(1), o_D_IN_0=level)


def plain_output(pin: IOValue, level: Value) -> Instance:
    return _cell(pin, _OUTPUT, i_D_OUT_0=level)


def registered_output(pin: IOValue, level: Value, *, starts_high: bool = False) -> Instance:
    """The pin follows `level` one cycle later, and has its starting level with no clock at all."""
    return _cell(
        pin,
        _OUTPUT_INVERTED if starts_high else _OUTPUT_REGISTERED,
        i_OUTPUT_CLK=ClockSignal(),
        i_D_OUT_0=~level if starts_high else level,
    )


def ddr_output(pin: IOValue, halves: Value) -> Module:
    """The pin is `halves[0]` and then `halves[1]` in the next cycle."""
    m = Module()
    second = Signal(reset_less=True)  # The cell takes it at the falling edge of that next cycle.
    m.d.sync += second.eq(halves[1])
    m.submodules.cell = _cell(
        pin, _OUTPUT_DDR, i_OUTPUT_CLK=ClockSignal(), i_D_OUT_0=halves[0], i_D_OUT_1=second
    )
    return m


def ddr_input(pin: IOValue, start: Value, middle: Value, *, pull_up: bool) -> Module:
    """`start` and `middle` are the pin as it was at those points of the cycle before."""
    m = Module()
    taken, held = Signal(2), Signal(2, reset_less=True)
    m.submodules.cell = _cell(
        pin,
        _NO_OUTPUT,
        _INPUT_DDR,
        p_PULLUP=Const(pull_up, 1),
        i_INPUT_CLK=ClockSignal(),
        o_D_IN_0=taken[0],
        o_D_IN_1=taken[1],
    )
    m.d.sync += held.eq(taken)
    m.d.comb += [start.eq(held[0]), middle.eq(held[1])]
    return m
