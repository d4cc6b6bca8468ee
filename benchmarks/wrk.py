"""Bounded load on a loopback port, from Debian's wrk."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

SCRIPT = """
local requests, turn = {}, 0
init = function()
  for _, each in ipairs({%s}) do
    table.insert(requests, wrk.format("POST", each[1], {%s}, each[2]))
  end
end
%s
done = function(summary, latency)
  local e = summary.errors
  print(summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
        e.connect + e.read + e.write + e.timeout + e.status)
end
"""
ROTATE = "request = function() turn = turn % #requests + 1; return requests[turn] end"
# With no function to call for each request, wrk leaves more of the machine to the server.
REPEAT = 'wrk.method = "POST"; wrk.path, wrk.body = unpack(%s); wrk.headers = {%s}'


class Load(NamedTuple):
    requests: int
    per_second: float
    p50_ms: float
    p99_ms: float
    failures: int


def load(
    port: int,
    requests: Sequence[tuple[str, object]],
    seconds: int,
    connections: int = 8,
    headers: Mapping[str, str] | None = None,
) -> Load:
    """Send the (path, body) pairs in rotation."""
    if not shutil.which("wrk"):
        raise SystemExit("This benchmark needs wrk: apt-get install wrk")
    listed = ", ".join(f'{{"{path}", [==[{json.dumps(body)}]==]}}' for path, body in requests)
    fields = {"Content-Type": "application/json", **(headers or {})}
    named = ", ".join(f'["{name}"]="{value}"' for name, value in fields.items())
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "load.lua"
        script.write_text(
            SCRIPT % (listed, named, ROTATE if len(requests) > 1 else REPEAT % (listed, named))
        )
        options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "20s", "-s", script]
        output = subprocess.check_output(["wrk", *options, f"http://127.0.0.1:{port}"], text=True)
    count, microseconds, p50, p99, failures = map(float, output.splitlines()[-1].split())
    return Load(int(count), count / microseconds * 1e6, p50 / 1e3, p99 / 1e3, int(failures))
