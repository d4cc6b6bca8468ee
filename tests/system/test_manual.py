"""Every request and Python example in the README and docs is run.

A page's shell blocks run in order, in one folder. A `json` block after one is its reply, rounded
and perhaps with fields left out; a `text` block after one is its exact output.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.servers import ROOT, free_port

pytestmark = pytest.mark.system
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = (
    "curl ",
    "throughzero calibrate",
    "throughzero chain",
    "throughzero sample-",
    "throughzero book",
    "throughzero explain",
    "throughzero mark",
    "throughzero smiles",
    "throughzero history",
)


def assert_shows(shown, actual):
    if isinstance(shown, dict):
        for name, value in shown.items():
            assert_shows(value, actual[name])
    elif isinstance(shown, list):
        for pair in zip(shown, actual, strict=True):
            assert_shows(*pair)
    else:
        assert actual == (pytest.approx(shown, rel=1e-3) if isinstance(shown, float) else shown)


@pytest.mark.parametrize(
    "page",
    [
        p
        for p in PAGES
        if re.search("curl |```python|^throughzero sample-", p.read_text(), re.MULTILINE)
    ],
    ids=lambda p: p.name,
)
def test_the_examples_on_a_page_work(page, server, tmp_path):
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "text": True, "env": os.environ | {"PATH": tools, "no_proxy": "*"}}
    text = page.read_text().replace("http://127.0.0.1:8000", server.url)
    text = text.replace("tcp://127.0.0.1:8786", f"tcp://127.0.0.1:{free_port()}")
    blocks, ran = BLOCK.findall(text), 0
    for (language, code), (next_language, shown) in zip(
        blocks, [*blocks[1:], ("", "")], strict=True
    ):
        if language == "python":
            output = subprocess.check_output([sys.executable, "-c", code], **options)
        elif language == "sh" and code.startswith(RUNNABLE):
            output = subprocess.check_output(["bash", "-ec", code], **options)
        else:
            assert "curl " not in code
            continue
        ran += 1
        if next_language == "json":
            assert_shows(json.loads(shown), json.loads(output))
        elif next_language == "text":
            assert output.strip() == shown.strip()
        elif code.startswith("curl "):
            assert '"faults"' not in output
    assert ran
