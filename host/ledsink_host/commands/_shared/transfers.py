"""Progress for what takes a while on a slow link or a virtual board. Quick ones show nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from ledsink import protocol
from ledsink_host.client import Client
from ledsink_host.progress import ProgressBar


def open_client(port: str, baud: int | None) -> Client:
    with ProgressBar(delayed=True) as bar:
        bar.update("connecting")
        on_share = partial(bar.update, "reading the board's description")
        return Client.open(port, baud=baud, on_share=on_share)


@contextmanager
def reading_the_map(client: Client, first_stage: str) -> Iterator[None]:
    """For a block whose only long read is that of the fault map."""
    with ProgressBar(delayed=True) as bar:

        def on_share(share: float) -> None:
            if share < 1:
                bar.update("reading the fault map", share)
            else:
                bar.update("confirming the result")

        bar.update(first_stage)
        with client.link.reporting(on_share):
            yield


@contextmanager
def sending_a_still(client: Client) -> Iterator[Callable[[], None]]:
    """Gives what to call as a frame sets out. Until all of it has arrived, a board says nothing."""

    def begin() -> None:
        link = client.link
        # A board behind a socket is most likely simulated, and far slower than its baud rate.
        timed = not link.name.lower().startswith("socket:")
        seconds = protocol.show_bytes(client.layout.count) * link.byte_s
        bar.expect("sending the picture", seconds if timed else 0)

    with ProgressBar(delayed=True) as bar:
        yield begin
