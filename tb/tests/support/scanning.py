"""What the tests of diagnosis share."""

from ledsink_boards import find_board
from ledsink_tb.benches.core_bench import CoreBench
from support.benches import plan_of, random_picture


def small_plan(part="STP08DP05", **keys):
    """Two lanes of two chips on two rows, with two spare outputs in each: 56 LEDs."""
    shape = {"width": 14, "height": 4, "lanes": 2, "scan": 2, "depth": 3, "gamma": 1}
    return plan_of(part, target=find_board("icestick").target, **(shape | keys))


async def showing(dut, plan, *args, **options):
    """A bench that is out of reset and shows a random picture, and that picture."""
    bench, picture = CoreBench(dut, plan, *args, **options), random_picture(plan)
    await bench.reset()
    await bench.show(picture)
    await bench.settle()
    return bench, picture


async def scanned(bench, scans=None, **options):
    """The map after enough scans to confirm a fault."""
    for _ in range(scans or bench.plan.panel.diagnosis.confirm):
        await bench.scan(**options)
    return await bench.fault_map()


def indices(bench, sites):
    layout = bench.plan.panel.layout
    return {layout.index(site.x, site.y, site.color) for site in sites}
