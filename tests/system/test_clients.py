"""Clients generated from the OpenAPI documents type-check, and call a live server."""

import functools
import importlib.resources
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.oracles import reference
from tests.support.servers import ROOT

pytestmark = pytest.mark.system
TOOLS = Path(sys.executable).parent
# The generator's jar also holds Jackson, which the Java client needs.
GENERATOR = str(importlib.resources.files("openapi_generator_cli") / "openapi-generator.jar")
# Debian's libgeronimo-annotation-1.3-spec-java, for @Generated.
ANNOTATIONS = "/usr/share/java/geronimo-annotation-1.3-spec.jar"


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

    lines = run(folder, "node", "board.js", server.url).splitlines()
    first, fallen, marked, smile = map(json.loads, lines)
    assert first["normal_vol"] == fallen["normal_vol"] == [21, 21, 21]
    assert all(map(float.__gt__, fallen["price"], first["price"]))
    assert marked["normal_vol"][0] > marked["normal_vol"][1] > marked["normal_vol"][2]
    assert smile["atm"] + smile["risk_reversal"] == pytest.approx([22, -0.8], rel=1e-4)


def generate(folder):
    (folder / "arrays.json").write_text(
        run(folder, TOOLS / "throughzero", "openapi", "--arrays-only")
    )
    run(
        folder,
        "java",
        "-jar",
        GENERATOR,
        *["generate", "-i", "arrays.json", "-c", "config.yml", "-o", "client"],
    )
    return folder / "client" / "src"


@pytest.fixture(scope="module")
def java(tmp_path_factory):
    """Runs a class that was compiled with the generated client."""
    folder = tmp_path_factory.mktemp("java")
    shutil.copy(ROOT / "clients/java/config.yml", folder)
    programs = [ROOT / "clients/java/Example.java", Path(__file__).with_name("ReadReply.java")]
    sources = (generate(folder) / "main").rglob("*.java")
    path = os.pathsep.join([GENERATOR, ANNOTATIONS, "classes"])
    run(folder, "javac", "-proc:none", "-cp", path, "-d", "classes", *programs, *sources)
    return functools.partial(run, folder, "java", "-cp", path)


def test_java(java, server):
    check(java("Example", server.url))


def test_java_reads_a_reply_with_a_code_and_a_field_that_it_does_not_know(java):
    errors = [{"code": code, "message": "", "rows": [1]} for code in ("expired", "new_code")]
    reply = {"price": [2.5, None], "errors": errors, "warnings": [], "new_field": 1}
    printed = java("ReadReply", json.dumps(reply))
    assert printed.splitlines() == ["[2.5, null]", "EXPIRED", "UNKNOWN_DEFAULT_OPEN_API"]


def test_csharp_models_hold_null_rows_and_send_zeros(clients):
    """The client is read, not compiled."""
    models = {
        file.stem: file.read_text(encoding="utf-8-sig")
        for file in (generate(clients / "csharp") / "Throughzero" / "Model").glob("*.cs")
    }
    assert "public List<double?> Price {" in models["PriceReply"]
    assert "public List<List<double?>> Loss {" in models["RiskArraysReply"]
    assert "public List<double> Strike {" in models["PriceRequest"]
    for name, text in models.items():
        assert not re.search(r"public [\w<]*(decimal|Object)[>? ]+\w+ \{ get; set", text), name
        assert not re.search(r"EmitDefaultValue = false\)\]\s+public (double|int|long)", text), name
