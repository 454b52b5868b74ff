"""`ledsink serve` as a process, with a DDP sender from PyPI."""

import asyncio
import contextlib
import http.client
from urllib.parse import urlsplit

from ddp import DDPConnection
from ddp.protocol import ID, PixelConfig
from prometheus_client.parser import text_string_to_metric_families

from support.virtualboard import running


class Server:
    def __init__(self, process):
        self.process = process
        self.ddp, self.metrics = (urlsplit(process.stdout.readline().split()[-1]) for _ in "12")

    def send(self, *frames):
        async def write():
            sender = await DDPConnection.create(
                self.ddp.netloc, PixelConfig.default(), ID.DEFAULT, local_addr="127.0.0.1:0"
            )
            for frame in frames:
                await sender.write(frame)
            await sender.close()

        asyncio.run(write())

    def metric(self, name, **labels):
        with contextlib.closing(http.client.HTTPConnection(self.metrics.netloc)) as connection:
            connection.request("GET", self.metrics.path)
            text = connection.getresponse().read().decode()
        return [
            sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == f"ledsink_{name}" and labels.items() <= sample.labels.items()
        ]


@contextlib.contextmanager
def serving(*arguments):
    with running("serve", "--listen", 0, "--metrics", 0, *arguments) as process:
        yield Server(process)
        if process.returncode is None:
            process.terminate()
            assert process.wait(30) == 0
