"""`virtual --http`: the page and the programs on the printed port share the simulator's link."""

import socket
from collections.abc import Callable
from contextlib import ExitStack

from ledsink.plan import Plan
from ledsink_host.commands._shared.addresses import LOOPBACK
from ledsink_host.reports.plan_text import why_no_link
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.serve.crop import Crop
from ledsink_host.web.server import PageServer
from ledsink_host.web.sign import VirtualSign
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.model import Led

#: A poll takes the simulator's time, and whatever a client or a reset changes is polled at once.
_POLL_S = 5


class VirtualPage:
    """Puts a board worker between `port`, where programs connect, and the simulator.

    The simulator's bridge listens on `link`. With no link, that is `port` itself.
    """

    def __init__(
        self,
        name: str,
        plan: Plan,
        setup: FaultSetup,
        *,
        http: socket.socket,
        port: socket.socket,
        on_led: Callable[[int, Led], None],
    ) -> None:
        self._linked, self._stack = plan.target.linked, ExitStack()
        self.link = port
        if self._linked:
            self.link = self._stack.enter_context(socket.create_server((LOOPBACK, 0)))
        self.worker = BoardWorker(
            f"socket://{LOOPBACK}:{self.link.getsockname()[1]}",
            Crop(),
            listener=port if self._linked else None,
            restore=False,
            poll_s=_POLL_S,
        )
        self.sign = VirtualSign(
            name,
            self.worker,
            layout=plan.panel.layout,
            real=setup.wiring or plan.panel.layout,
            broken=setup.faults,
            on_led=on_led,
            no_link="" if self._linked else why_no_link(plan),
        )
        self.server = PageServer(http, [self.sign])

    def close(self) -> None:
        self._stack.close()

    def start(self) -> None:
        """Once the bridge is there. `ready` says when the worker has had its answer."""
        if self._linked:
            self.worker.start()
            self._stack.callback(self.worker.stop)
        self._stack.enter_context(self.server)

    def ready(self) -> bool:
        return not self._linked or self.worker.has_tried
