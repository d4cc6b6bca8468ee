"""Clients generated from the committed openapi.json type-check, and call a live server."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import reference
from tests.servers import ROOT

pytestmark = pytest.mark.system
TOOLS = Path(sys.executable).parent


@pytest.fixture
def clients(tmp_path):
    shutil.copy(ROOT / "openapi.json", tmp_path)
    made = shutil.ignore_patterns("node_modules", "throughzero*", "example.js")
    return shutil.copytree(ROOT / "clients", tmp_path / "clients", ignore=made)


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check(output):
    printed = dict(line.split() for line in output.splitlines())
    truth = reference.exact(reference.bachelier, -37.63, -50, 0.06, 66, -1)
    assert float(printed.pop("price")) == pytest.approx(float(truth), rel=1e-14)
    assert [float(printed.pop(name)) for name in ("vol", "fitted")] == pytest.approx(
        [66, 66], rel=1e-4
    )
    assert printed == {"scenarios": "16", "row_error": "outside_model_domain", "problem": "vol"}


def test_python(clients, server):
    folder = clients / "python"
    flags = "--path ../../openapi.json --config config.yml --meta none --fail-on-warning"
    run(folder, TOOLS / "openapi-python-client", "generate", *flags.split())
    run(folder, TOOLS / "mypy", "--strict", "example.py")
    check(run(folder, sys.executable, "example.py", server.url))


def test_typescript(clients, server):
    folder = clients / "typescript"
    for command in ("ci --no-audit --no-fund", "run generate", "run build"):
        run(folder, "npm", *command.split())
    check(run(folder, "node", "example.js", server.url))
