"""The Wishbone bridge alone, against a register bus that holds it to that bus's rules."""

import random

from amaranth.sim import Simulator

from ledsink.export.wishbone import WishboneBridge


def simulate(initiator):
    """Run `initiator(ctx, wb)` and return the (address, data) of the writes that got through.

    Every register reads as its address plus 1.
    """
    dut, rng, writes = WishboneBridge(), random.Random(3), []
    bus = dut.bus

    async def target(ctx):
        outputs = (bus.request, bus.write, bus.address, bus.write_data)
        while True:
            _, _, request, *asked = await ctx.tick().sample(*outputs)
            if not request:
                continue
            ctx.set(bus.read_data, 0xDEAD)
            for last in [False] * rng.randrange(2, 6) + [True]:
                if last:
                    ctx.set(bus.done, 1)
                    ctx.set(bus.read_data, asked[1] + 1)
                assert (await ctx.tick().sample(*outputs))[2:] == (1, *asked)
            ctx.set(bus.done, 0)
            assert not ctx.get(bus.request)
            if asked[0]:
                writes.append(tuple(asked[1:]))

    async def bench(ctx):
        await initiator(ctx, dut.wb)
        await ctx.tick().repeat(10)

    sim = Simulator(dut)
    sim.add_clock(1e-6)
    sim.add_testbench(target, background=True)
    sim.add_testbench(bench)
    sim.run()
    return writes


def offer(ctx, wb, address, data=None, sel=0b1111):
    for port, value in (wb.cyc, 1), (wb.stb, 1), (wb.adr, address), (wb.sel, sel):
        ctx.set(port, value)
    ctx.set(wb.we, data is not None)
    ctx.set(wb.dat_w, data or 0)


async def access(ctx, wb, *request):
    offer(ctx, wb, *request)
    for _ in range(20):
        *_, ack, data = await ctx.tick().sample(wb.ack, wb.dat_r)
        if ack:
            ctx.set(wb.stb, 0)
            return data
    raise AssertionError("no acknowledge")


def test_back_to_back_accesses_each_happen_once():
    async def initiator(ctx, wb):
        await access(ctx, wb, 3, 0xFFFF_FF12)
        assert await access(ctx, wb, 0x7FFF) == 0x8000
        await access(ctx, wb, 4, 0x34, 0b0001)
        await access(ctx, wb, 5, 0x56, 0b1110)
        assert await access(ctx, wb, 6) == 7

    assert simulate(initiator) == [(3, 0x12), (4, 0x34)]


def test_an_abandoned_access_does_not_answer_the_next():
    async def initiator(ctx, wb):
        for cycles in (1, 2, 3, 4) * 3:
            offer(ctx, wb, 100)
            await ctx.tick().repeat(cycles)
            ctx.set(wb.cyc, 0)
            await ctx.tick()
            assert await access(ctx, wb, cycles) == cycles + 1

    assert simulate(initiator) == []
