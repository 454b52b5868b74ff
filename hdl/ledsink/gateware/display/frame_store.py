"""The two frame buffers: one is shown while the other is written."""

from amaranth import Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import delayed, pick
from ledsink.plan.memory import FrameBuffer
from ledsink.plan.ram import SPRAM_WIDTH, SPRAM_WORDS, bits_for


def write_signature(*, address_bits: int, lanes: int) -> wiring.Signature:
    """Sets one bit. Hold `address` and `lane` for a cycle, and then for another with `en`.

    An address is, from bit 0 up: the bit index, the row, the plane.
    """
    return wiring.Signature(
        {
            "address": Out(address_bits),
            "lane": Out(bits_for(lanes)),
            "bit": Out(1),
            "en": Out(1),
            "ready": In(1),
        }
    )


class _Bank(wiring.Component):
    """A single-port RAM.

    Ports
    -----
    address : In
        The word to read or write.
    write : In
        Writes `write_data` to that word.
    write_data : In
        The whole new word.
    read_data : Out
        The word at the `address` of the cycle before, unless that cycle wrote.
    """

    def __init__(self, store: FrameBuffer, *, vendor_cells: bool) -> None:
        self._store, self._vendor_cells = store, vendor_cells
        super().__init__(
            {
                "address": In(bits_for(store.words)),
                "write": In(1),
                "write_data": In(store.width),
                "read_data": Out(store.width),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        store = self._store
        if store.spram and self._vendor_cells:
            page = self.address[bits_for(SPRAM_WORDS) :]
            pages = [self._sprams(m, page == n) for n in range(-(-store.words // SPRAM_WORDS))]
            m.d.comb += self.read_data.eq(pick(delayed(m, page, 1, name="page"), pages))
            return m
        # SPRAM has no initial contents, so its stand-in starts with the worst: everything lit.
        init = [(1 << store.width) - 1] * store.words if store.spram else []
        attrs = {"no_rw_check": 1, "ram_style": "block"}
        m.submodules.ram = ram = memory.Memory(
            shape=store.width, depth=store.words, init=init, attrs=attrs
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(self.address),
            write.data.eq(self.write_data),
            write.en.eq(self.write),
            read.addr.eq(self.address),
            self.read_data.eq(read.data),
        ]
        return m

    def _sprams(self, m: Module, selected: Value) -> Value:
        """Enough SPRAMs side by side for a word."""
        address = Cat(self.address, Const(0, 14))[:14]
        write_data = Cat(self.write_data, Const(0, SPRAM_WIDTH))
        outputs = []
        for low in range(0, self._store.width, SPRAM_WIDTH):
            outputs.append(Signal(SPRAM_WIDTH, name="spram_data"))
            m.submodules += Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=address,
                i_DATAIN=write_data[low : low + SPRAM_WIDTH],
                i_MASKWREN=Const(0b1111, 4),
                i_WREN=self.write & selected,
                i_CHIPSELECT=1,
                i_STANDBY=0,
                i_SLEEP=0,
                i_POWEROFF=1,  # Active low.
                o_DATAOUT=outputs[-1],
            )
        return Cat(outputs)


class FrameStore(wiring.Component):
    """Two buffers of the shape `store`, which hold bit planes in the order of shifting.

    Outputs with no LED read as 0. `vendor_cells` allows SB_SPRAM256KA where `store` is in SPRAM.

    Ports
    -----
    address : In
        Where to read the front buffer: bit index, row and plane, from bit 0 up.
    bits : Out
        One bit for each lane, from the `address` of the cycle before.
    write : In
        Sets a bit of the back buffer. It is not `ready` while SPRAM is cleared after reset.
    swap : In
        Exchanges the buffers from the next cycle.
    """

    def __init__(
        self,
        store: FrameBuffer,
        *,
        address_bits: int,
        has_spare_outputs: bool,
        vendor_cells: bool = False,
    ) -> None:
        self._store, self._vendor_cells = store, vendor_cells
        self._has_spare_outputs, lanes = has_spare_outputs, store.width // store.pack
        super().__init__(
            {
                "address": In(address_bits),
                "bits": Out(lanes),
                "write": In(write_signature(address_bits=address_bits, lanes=lanes)),
                "swap": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        store, write = self._store, self.write
        lanes, pack_bits = len(self.bits), bits_for(store.pack)
        banks = [_Bank(store, vendor_cells=self._vendor_cells) for _ in range(2)]
        m.submodules.bank0, m.submodules.bank1 = banks

        front = Signal()
        with m.If(self.swap):
            m.d.sync += front.eq(~front)
        was_front = delayed(m, front, 1, name="was_front")
        shown = Mux(was_front, banks[1].read_data, banks[0].read_data)
        packed = [shown.word_select(n, lanes) for n in range(store.pack)]
        selected = delayed(m, self.address[:pack_bits], 1, name="selected")
        m.d.comb += self.bits.eq(pick(selected, packed))

        # SPRAM masks writes only by the nibble, so a bit is set by reading its word and writing
        # it back. The word is wanted only in the bank that it came from.
        chosen = [
            (write.address[:pack_bits] == n // lanes) & (write.lane == n % lanes)
            for n in range(store.width)
        ]
        for n, bank in enumerate(banks):
            back = front != n
            m.d.comb += [
                bank.address.eq(Mux(back, write.address, self.address)[pack_bits:]),
                bank.write.eq(write.en & back),
                bank.write_data.eq(
                    Cat(
                        Mux(c, write.bit, old)
                        for c, old in zip(chosen, bank.read_data, strict=True)
                    )
                ),
            ]

        m.d.comb += write.ready.eq(1)
        if store.spram and self._has_spare_outputs:
            # No pixel ever sets the bits of spare outputs, and SPRAM powers up with anything.
            cleared = Signal(bits_for(store.words) + 1)
            with m.If(~cleared[-1]):
                m.d.sync += cleared.eq(cleared + 1)
                m.d.comb += write.ready.eq(0)
                for bank in banks:
                    m.d.comb += [bank.address.eq(cleared), bank.write.eq(1), bank.write_data.eq(0)]
        return m
