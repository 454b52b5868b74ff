"""The Prometheus metrics of `ledsink serve`. docs/serve.md lists them."""

from collections.abc import Iterator, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ledsink_host.reports.phrases import findings
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.serve.ddp_receiver import DdpReceiver

#: A dead supply makes every LED read as bad, which must not flood the database with series.
_MOST_LEDS = 100
_STATES = ("ok", "faults", "untested", "chain-error")
_HELP = {
    "ddp_packets_total": "UDP packets received.",
    "ddp_ignored_packets_total": "Packets that were malformed, not pixels, or for no board.",
    "ddp_frames_total": "Whole frames received.",
    "board_up": "1 while the board answers.",
    "connections_total": "Times that the board was found, or set up again after a reset.",
    "frames_sent_total": "Frames sent to the board.",
    "frames_skipped_total": "Frames replaced by a newer one before they could be sent.",
    "state": "1 for the panel's present state.",
    "leds": "LEDs by status. Under a chain error, as of the last good scan.",
    "bad_led": f"1 for each of the first {_MOST_LEDS} LEDs that have read as bad.",
    "lane_broken": "1 if the lane failed its last check.",
    "lane_errors_total": "Bits that came back wrong while showing.",
    "scans_total": "Scans that ended without a chain error.",
    "recoveries_total": "Times that the chips were forced back to normal mode.",
    "link_errors_total": "Requests that the board refused.",
    "frames_dropped_total": "Frames that the board dropped as short, long or damaged.",
}

Sample = tuple[str, dict[str, object], int]


class Metrics(Collector):
    """Reports what is already known, so a scrape never waits for a board."""

    def __init__(self, receiver: DdpReceiver, workers: Sequence[BoardWorker]) -> None:
        self._receiver, self._workers = receiver, workers

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        for name, text in _HELP.items():
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            families[name] = kind(f"ledsink_{name}", text)
        for name, labels, value in self._samples():
            texts = {key: str(label) for key, label in labels.items()}
            families[name].add_sample(f"ledsink_{name}", texts, value)
        return iter(families.values())

    def _samples(self) -> Iterator[Sample]:
        yield "ddp_packets_total", {}, self._receiver.packets
        yield "ddp_ignored_packets_total", {}, self._receiver.refused
        yield "ddp_frames_total", {}, self._receiver.frames
        for worker in self._workers:
            for name, labels, value in _worker_samples(worker):
                yield name, {"port": worker.port, **labels}, value


def _worker_samples(worker: BoardWorker) -> Iterator[Sample]:
    health = worker.health
    yield "board_up", {}, int(health is not None)
    yield "connections_total", {}, worker.connections
    yield "frames_sent_total", {}, worker.frames_sent
    yield "frames_skipped_total", {}, worker.mailbox.skipped
    if health is None:
        return  # An old "ok" would be a false all-clear.
    status, found = health.status, health.fault_map
    for state in _STATES:
        yield "state", {"state": state}, int(found.state == state)
    yield "leds", {"status": "faulty"}, len(found.faults)
    yield "leds", {"status": "intermittent"}, len(found.intermittent)
    yield "leds", {"status": "suspect"}, len(found.suspects)
    yield "leds", {"status": "untested"}, len(found.untested)
    for kind, site in findings(found)[:_MOST_LEDS]:
        yield "bad_led", {"status": kind, **vars(site)}, 1
    broken = {lane.lane for lane in found.broken_lanes}
    for lane, errors in enumerate(status.lane_errors):
        yield "lane_broken", {"lane": lane}, int(lane in broken)
        yield "lane_errors_total", {"lane": lane}, errors
    yield "scans_total", {}, status.scans
    yield "recoveries_total", {}, status.recoveries
    yield "link_errors_total", {}, status.link_errors
    yield "frames_dropped_total", {}, status.dropped_frames
