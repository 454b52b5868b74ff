"""A sign as the JSON that the page's script draws."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Layout, chip_starts
from ledsink_host.reports.phrases import findings, notes
from ledsink_host.web.page_words import finding, verdict
from ledsink_host.web.sign import VirtualSign
from ledsink_host.web.sign_control import SignControl

#: The letter of each LED in a fault map. A good one has ".".
_LETTERS = {"faulty": "F", "intermittent": "I", "suspect": "S", "untested": "U"}
_MOST_LISTED = 100
_REBUILD = "in the panel file, and build it again."


class SignView:
    """Makes each large part anew only when its source has changed."""

    def __init__(self, control: SignControl) -> None:
        self.control = control
        self._kept: dict[str, tuple[object, str]] = {}

    def parts(self) -> dict[str, str]:
        """The JSON of "panel", "faults" and "state", in the order in which they are needed."""
        sign = self.control.sign
        layout, health = sign.layout, sign.worker.health
        real = sign.real if isinstance(sign, VirtualSign) else layout
        return {
            "panel": self._part("panel", layout, lambda found: _panel(found, real or found)),
            "faults": self._part("faults", health and health.fault_map, _faults),
            "state": json.dumps(self._state()),
        }

    def picture(self) -> bytes:
        """Empty if it cannot be known."""
        return b"" if self._why_unknown() else self.control.sign.picture() or b""

    def _part(self, name: str, source: object, make: Callable[[Any], object]) -> str:
        if name not in self._kept or self._kept[name][0] is not source:
            self._kept[name] = source, json.dumps(source and make(source), separators=(",", ":"))
        return self._kept[name][1]

    def _why_unknown(self) -> str:
        sign = self.control.sign
        if isinstance(sign, VirtualSign):
            return ""
        if self.control.plays_stored_show:
            return "the board is playing its stored show"
        if sign.picture() is not None:
            return ""
        if sign.worker.frames_sent:
            return "the board no longer has the last frame that was sent"
        return "no frame has been sent"

    def _state(self) -> dict[str, Any]:
        control, sign = self.control, self.control.sign
        health, job, showing = sign.worker.health, control.job, control.showing
        virtual = isinstance(sign, VirtualSign)
        broken = sign.broken if isinstance(sign, VirtualSign) else {}
        is_on = showing and showing.is_on(sign.worker) and not control.plays_stored_show
        return {
            "virtual": virtual,
            "present": bool(health),
            "linked": not control.no_link,
            "trouble": "" if health else control.trouble,
            "unknown": self._why_unknown(),
            "stored_show": control.plays_stored_show,
            "store_warning": control.store_warning,
            "showing": showing.label if showing and is_on else "",
            "moving": bool(showing and showing.label and showing.moving),
            "warnings": showing.warnings if showing and (is_on or showing.failed) else (),
            "brightness": health and health.status.brightness,
            "counters": self._counters(),
            "cannot": self._cannot(),
            "broken": {index: led.value for index, led in broken.items()},
            "change": control.unscanned_change,
            "job": job
            and {
                "name": job.name,
                "stage": job.stage,
                "percent": None if job.share is None else int(100 * job.share),
                "seconds_left": job.seconds_left,
            },
        }

    def _counters(self) -> list[tuple[str, str]]:
        worker = self.control.sign.worker
        health, board = worker.health, worker.description
        if not health or not board:
            return []
        status = health.status
        rows = [
            ("Board", board.board),
            ("Refresh", f"{board.refresh_hz:,.1f} Hz"),
            ("Fault scans", f"{status.scans:,}"),
            ("Frames sent", f"{worker.frames_sent:,}"),
            ("Frames dropped by the board", f"{status.dropped_frames:,}"),
            ("Requests refused by the link", f"{status.link_errors:,}"),
            ("Recoveries of the chips", f"{status.recoveries:,}"),
            ("Connections to the board", f"{worker.connections:,}"),
        ]
        if board.sdo and board.watch:
            rows.append(("Bit errors by lane", ", ".join(map(str, status.lane_errors))))
        return rows

    def _cannot(self) -> dict[str, str]:
        """Why each action that the bitstream lacks is disabled."""
        if reason := self.control.no_link:
            why = f"Nothing can talk to this board, because {reason}."
            return dict.fromkeys(("show", "dim", "scan", "store", "log"), why)
        if not (board := self.control.sign.worker.description):
            return {}
        needs = {
            "dim": (board.dimming, "cannot dim. Set dimming = true under [display]"),
            "scan": (board.sdo, "cannot scan. Wire SDO back, set sdo = true under [diagnosis]"),
            "store": (board.flash_show, "cannot store a show. Set show = true under [flash]"),
            "log": (board.flash_log, "keeps no fault log. Set log = true under [flash]"),
        }
        return {
            action: f"This bitstream {why} {_REBUILD}"
            for action, (has, why) in needs.items()
            if not has
        }


def _panel(layout: Layout, real: Layout) -> dict[str, Any]:
    """The wiring is the bitstream's, and `present` says where LEDs really are."""
    output = np.where(layout.present, layout.position - chip_starts(layout.parts)[layout.chip], -1)
    return {
        "width": layout.width,
        "height": layout.height,
        "channels": layout.channels,
        "segments": layout.segments,
        "present": np.where(real.present, b"1", b"0").tobytes().decode(),
        "lane": layout.lane.tolist(),
        "row": layout.row.tolist() if layout.scan > 1 else None,
        "chip": layout.chip.tolist(),
        "output": output.tolist(),
    }


def _faults(found: FaultMap) -> dict[str, Any]:
    layout, bad = found.layout, findings(found)
    colors, letters = layout.channels, ["."] * layout.count
    for status, site in [*bad, *(("untested", site) for site in found.untested)]:
        pixel = site.y * layout.width + site.x
        letters[pixel * len(colors) + colors.index(site.color)] = _LETTERS[status]
    return {
        "state": found.state,
        "headline": verdict(found),
        "notes": [
            note.replace("faults.json", "The report of ledsink scan --out")
            for note in notes(found, most_causes=_MOST_LISTED)
        ],
        "leds": "".join(letters),
        "list": [
            {
                "status": status,
                "x": site.x,
                "y": site.y,
                "words": finding(status, site, layout.scan > 1),
            }
            for status, site in bad[:_MOST_LISTED]
        ],
        "unlisted": max(0, len(bad) - _MOST_LISTED),
    }
