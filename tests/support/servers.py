"""Real servers on loopback, for tests and benchmarks.

`python -m tests.support.servers COMMAND... {url} ...` runs a command beside one.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[2]
# These only end a test that hangs. No test passes because of them, so they can be long.
PATIENCE_SECONDS = 120
# A first start compiles every kernel, which takes minutes on a slow or busy machine.
START_PATIENCE_SECONDS = 900


def wait_until(is_true, describe_failure, seconds=PATIENCE_SECONDS):
    """Call `is_true` until it holds. `describe_failure` gives the message if it never does."""
    deadline = time.monotonic() + seconds
    while not is_true():
        if time.monotonic() > deadline:
            raise TimeoutError(describe_failure())
        time.sleep(0.02)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log: Path
    start_seconds: float = 0.0

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def client(self, **options):
        return httpx.Client(base_url=self.url, trust_env=False, timeout=PATIENCE_SECONDS, **options)

    def wait_for_log(self, text, count=1):
        wait_until(
            lambda: self.log.read_text().count(text) >= count,
            lambda: f"{text!r} was not logged {count} times in:\n{self.log.read_text()}",
        )

    def megabytes(self, measure="VmRSS"):
        """Resident memory now, or with "VmHWM" at its peak. Linux only."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(measure)) / 1024


def _wait_until_healthy(server):
    def is_healthy():
        assert server.process.poll() is None, server.log.read_text()
        try:
            return client.get("/health").status_code == 200
        except httpx.TransportError:
            return False

    with server.client() as client:
        wait_until(is_healthy, server.log.read_text, START_PATIENCE_SECONDS)


@contextlib.contextmanager
def running(command, port, **options):
    """Start `command`, wait for /health on `port`, and stop it afterwards."""
    with tempfile.NamedTemporaryFile("a") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, **({"cwd": ROOT} | options))
        server = Server(process, port, Path(log.name))
        try:
            _wait_until_healthy(server)
            server.start_seconds = time.perf_counter() - started
            yield server
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def throughzero(port=None, prefix=(), **settings):
    """The service, with settings given as environment variables."""
    port = port or free_port()
    named = {f"THROUGHZERO_{name.upper()}": str(value) for name, value in settings.items()}
    command = [*prefix, sys.executable, "-m", "app", "serve", "--port", str(port)]
    return running(command, port, env=os.environ | named)


if __name__ == "__main__":
    with throughzero() as service:
        status = subprocess.call([part.replace("{url}", service.url) for part in sys.argv[1:]])
    sys.exit(status)
