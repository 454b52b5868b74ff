"""Carries out the requests of `ledsink.protocol`, and answers each."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.build import Platform
from amaranth.lib import crc, stream, wiring
from amaranth.lib.wiring import In, Out

from ledsink import protocol
from ledsink.gateware.interfaces import Bus, Kind, PixelStream
from ledsink.gateware.link.framing import Octet
from ledsink.gateware.primitives import delayed, rom
from ledsink.plan import Plan
from ledsink.plan.memory import Table
from ledsink.plan.ram import bits_for
from ledsink.protocol import Opcode, Status

#: zlib's CRC-32, one bit a cycle.
_CRC = crc.catalog.CRC32_ISO_HDLC(data_width=1)
_HEADER = protocol.REQUEST_HEADER.size
_WHOLE = _HEADER + protocol.CRC_BYTES


class Link(wiring.Component):
    """Takes one message from `i` at a time, and gives its reply on `o`.

    Pixels pass through as they come, until the core is `full`. What makes them a frame is the
    `Kind.SHOW` that follows only if the whole message was right; nothing else acts before then.
    """

    i: In(stream.Signature(Octet))
    o: Out(stream.Signature(Octet))
    pixels: Out(PixelStream)
    full: In(1)
    bus: Out(Bus)
    error: Out(1)

    def __init__(self, plan: Plan) -> None:
        self._description = plan.description.encode()
        self._in_logic = Table.DESCRIPTION in plan.in_logic
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        restart, byte, bit = Signal(), Signal(8, reset_less=True), Signal(3)
        m.submodules.check = check = ResetInserter(restart)(_CRC.create())
        intact = delayed(m, check.match_detected, 1, name="intact")

        # The request. `seen` has a one for each byte so far, pixels aside, up to one too many.
        seen = Signal(_WHOLE + 1)
        known_version, opcode = Signal(), Signal(2)
        tag, value = Signal(8, reset_less=True), Signal(8, reset_less=True)
        address = Signal(16, reset_less=True)
        status = Signal(max(Status).bit_length(), reset_less=True)
        is_pixel = (opcode == Opcode.SHOW) & seen[_HEADER - 1] & ~self.full

        # The reply: `turn` has one bit set, for the kind of byte that comes next.
        turn = Signal(6)
        version_turn, status_turn, tag_turn, low_turn, high_turn, crc_turn = turn
        crc_bytes = Signal(bits_for(protocol.CRC_BYTES))
        described = address[bits_for(protocol.DESCRIPTION_ADDRESS)]
        text = rom(
            m,
            "description",
            self._description,
            Cat(high_turn, address[:14]),
            in_logic=self._in_logic,
        )
        stored = Mux(high_turn, self.bus.read_data[8:], self.bus.read_data[:8])
        sources = [
            (~turn.any(), self.i.p.data),
            (version_turn, protocol.VERSION),
            (status_turn, status),
            (tag_turn, tag),
            (low_turn | high_turn, Mux(described, text, stored)),
            (crc_turn, check.crc[:8]),
        ]
        next_byte = 0
        for chosen, source in sources:
            next_byte |= Mux(chosen, source, 0)

        m.d.comb += [
            # Fed its own bits, the CRC's register only shifts, which brings its next byte down.
            check.data.eq(byte[0] ^ crc_turn),
            self.pixels.p.level.eq(byte),
            self.o.p.data.eq(byte),
            self.bus.address.eq(address),
            self.bus.write.eq(opcode == Opcode.WRITE),
            self.bus.write_data.eq(value),
        ]
        m.d.sync += self.error.eq(0)

        with m.FSM():
            # Wait for a byte of a request, or for its end.
            with m.State("LISTEN"):
                m.d.sync += byte.eq(next_byte)
                with m.If(self.i.valid & self.i.p.end):
                    m.next = "JUDGE"
                with m.Elif(self.i.valid):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "SUM"

            # Rotate the byte through the CRC, whichever way it is going.
            with m.State("SUM"):
                m.d.comb += check.valid.eq(1)
                m.d.sync += [byte.eq(byte.rotate_right(1)), bit.eq(bit + 1)]
                with m.If(bit.all()):
                    with m.If(turn.any()):
                        m.next = "SEND"
                    with m.Elif(is_pixel):
                        m.next = "PIXEL"
                    with m.Else():
                        m.next = "KEEP"

            # Hand the byte to the core.
            with m.State("PIXEL"):
                m.d.comb += self.pixels.valid.eq(1)
                with m.If(self.pixels.ready):
                    m.next = "LISTEN"

            # Each field takes every byte up to its own, and so is left with that one.
            with m.State("KEEP"):
                m.d.sync += seen.eq(Cat(1, seen))
                fields = [
                    known_version.eq(byte == protocol.VERSION),
                    opcode.eq(Mux(byte[len(opcode) :].any() | ~seen[0], 0, byte)),
                    tag.eq(byte),
                    address[:8].eq(byte),
                    address[8:].eq(byte),
                    value.eq(byte),
                ]
                for n, field in enumerate(fields):
                    with m.If(~seen[n]):
                        m.d.sync += field
                m.next = "LISTEN"

            # The request has ended.
            with m.State("JUDGE"):
                m.d.comb += [self.i.ready.eq(1), restart.eq(1)]
                m.d.sync += [self.error.eq(1), seen.eq(0)]
                with m.If(~intact | self.i.p.cut):
                    m.d.sync += status.eq(Status.DAMAGED)
                with m.Elif(~known_version):
                    m.d.sync += status.eq(Status.VERSION)
                with m.Elif(opcode == 0):
                    m.d.sync += status.eq(Status.OPCODE)
                with m.Elif(~seen[_WHOLE - 1] | seen[_WHOLE]):
                    m.d.sync += status.eq(Status.LENGTH)
                with m.Else():
                    m.d.sync += [status.eq(Status.OK), self.error.eq(0)]
                m.next = "ACT"

            # End the frame, or write the register.
            with m.State("ACT"):
                m.d.sync += version_turn.eq(1)
                m.d.comb += self.pixels.p.kind.eq(Mux(status == Status.OK, Kind.SHOW, Kind.DROP))
                with m.If(opcode == Opcode.SHOW):
                    m.d.comb += self.pixels.valid.eq(1)
                    with m.If(self.pixels.ready):
                        m.next = "LOAD"
                with m.Elif((opcode == Opcode.WRITE) & (status == Status.OK)):
                    m.next = "ACCESS"
                with m.Else():
                    m.next = "LOAD"

            # Use the bus.
            with m.State("ACCESS"):
                m.d.comb += self.bus.request.eq(1)
                with m.If(self.bus.done):
                    m.next = "LOAD"

            # Take the next byte of the reply.
            with m.State("LOAD"):
                m.d.sync += byte.eq(next_byte)
                m.next = "SUM"

            # Send it.
            with m.State("SEND"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "CHOOSE"

            # Choose the one after.
            with m.State("CHOOSE"):
                page = bits_for(protocol.PAGE_WORDS)
                reads = (opcode == Opcode.READ) & (status == Status.OK)
                m.d.sync += turn.eq(turn << 1)
                m.next = "FETCH"
                with m.If(tag_turn & ~reads):
                    m.d.sync += [low_turn.eq(0), crc_turn.eq(1)]
                with m.If(high_turn & value[:page].any()):
                    m.d.sync += [low_turn.eq(1), crc_turn.eq(0)]
                    m.d.sync += [
                        value[:page].eq(value[:page] - 1),
                        address[:page].eq(address[:page] + 1),
                    ]
                with m.If(crc_turn):
                    m.d.sync += [crc_bytes.eq(crc_bytes + 1), crc_turn.eq(~crc_bytes.all())]
                    with m.If(crc_bytes.all()):
                        m.next = "FINISH"

            # The description takes a cycle to read, and a register takes the bus.
            with m.State("FETCH"):
                with m.If(low_turn):
                    m.next = "ACCESS"
                with m.Else():
                    m.next = "LOAD"

            # End the reply.
            with m.State("FINISH"):
                m.d.comb += [self.o.valid.eq(1), self.o.p.end.eq(1), restart.eq(1)]
                m.d.sync += opcode.eq(0)
                with m.If(self.o.ready):
                    m.next = "LISTEN"
        return m
