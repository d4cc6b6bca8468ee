"""Replicas behind nginx, with the shipped configuration; one is stopped under load."""

import contextlib
import shutil
import tempfile
import threading
from pathlib import Path

from benchmarks.wrk import load
from schemas.core import APRIL_2020
from tests.support.servers import ROOT, free_port, running, throughzero


@contextlib.contextmanager
def nginx(*replicas):
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        folder.chmod(0o755)
        shutil.copytree(ROOT / "deploy/nginx", folder, dirs_exist_ok=True)
        (folder / "listen.conf").write_text(f"listen 127.0.0.1:{port};")
        lines = (folder / "replicas.conf").read_text()
        addresses = [
            lines.replace("throughzero:8000", f"127.0.0.1:{each.port}") for each in replicas
        ]
        (folder / "replicas.conf").write_text("".join(addresses))
        with running(
            [program, "-p", name, "-e", "stderr", "-c", folder / "nginx.conf"], port
        ) as proxy:
            yield proxy


def stop_one_under_load(signal, seconds):
    """wrk's figures, and how many requests each replica logged."""
    with throughzero() as stays, throughzero() as goes:
        with nginx(stays, goes) as proxy:
            stop = threading.Timer(seconds / 2, goes.process.send_signal, [signal])
            stop.start()
            result = load(
                proxy.port, [("/v1/price", APRIL_2020 | {"vol": 66})], seconds, connections=16
            )
            stop.join()
        goes.process.wait(10)
        return result, [each.log.read_text().count("/v1/price") for each in (stays, goes)]
