"""Replays the Dockerfile's commands in a clean folder. No container is built or run."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from schemas.core import APRIL_2020
from tests.support.servers import ROOT, free_port, running

pytestmark = pytest.mark.system


def stages(root):
    """Each stage's instructions, with the image's paths moved under `root`."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    text = re.sub(r"(?<=[ =])(/opt/throughzero|/source)", rf"{root}\1", text)
    lines = [line.split(None, 1) for line in text.splitlines() if line and line[0] != "#"]
    starts = [number for number, (word, _) in enumerate(lines) if word == "FROM"]
    return [dict(lines[start:end]) for start, end in zip(starts, [*starts[1:], None], strict=True)]


def with_variables(environment, stage):
    pairs = shlex.split(stage["ENV"].replace("$PATH", environment["PATH"]))
    return environment | dict(pair.split("=", 1) for pair in pairs)


def copy_context(target):
    target.mkdir()
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if line.startswith("!"):
            copy = shutil.copytree if (ROOT / line[1:]).is_dir() else shutil.copy
            copy(ROOT / line[1:], target / line[1:])


def test_the_image_installs_starts_precompiled_and_reports_its_health(tmp_path):
    build, final = stages(tmp_path)
    assert final["USER"].split(":")[0] not in ("0", "root")
    python = tmp_path / "bin" / "python"
    python.parent.mkdir()
    python.symlink_to(Path(sys.executable).resolve())
    clean = {"PATH": f"{python.parent}:/usr/bin:/bin"}
    # The installer keeps this machine's way to a package index, and nothing else of it.
    index = re.compile("PIP_|HOME$|SSL_|.*_PROXY$", re.IGNORECASE)
    installer = {name: value for name, value in os.environ.items() if index.match(name)} | clean
    source = Path(build["WORKDIR"])
    copy_context(source)
    environment = with_variables(installer, build)
    subprocess.run(build["RUN"], shell=True, check=True, cwd=source, env=environment)
    shutil.rmtree(source)

    port = free_port()
    local = {"THROUGHZERO_HOST": "127.0.0.1", "THROUGHZERO_PORT": str(port)}
    options = {"env": with_variables(clean, final) | local, "cwd": tmp_path}
    health = json.loads(final["HEALTHCHECK"].split("CMD", 1)[1])
    assert subprocess.run(health, capture_output=True, **options).returncode != 0
    with running(
        json.loads(final["ENTRYPOINT"]) + json.loads(final["CMD"]), port, **options
    ) as server:
        subprocess.run(health, check=True, **options)
        with server.client() as client:
            assert client.post("/v1/price", json=APRIL_2020 | {"vol": 66}).json()["errors"] == []
        assert "compiling" not in server.log.read_text()
