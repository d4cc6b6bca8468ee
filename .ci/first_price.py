"""Do as the README tells a new user: `make run`, then its request, until its price comes back.

The request and the reply are read from the README. Only the standard library is used, because
nothing has been installed yet.
"""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
START_SECONDS = 900  # Covers the install and the first compilation.
STOP_SECONDS = 60
CURL_COULD_NOT_CONNECT = 7


def first_example(readme: str) -> tuple[str, str]:
    """The first curl command, and the reply that is shown for it."""
    for (_, command), (language, reply) in pairwise(CODE_BLOCK.findall(readme)):
        if command.startswith("curl ") and language == "json":
            return command, reply
    sys.exit("The README has no curl command followed by its reply.")


def require_free_port(command: str) -> None:
    """Otherwise another server could answer in place of the one under test."""
    address = re.search(r"http://(127\.0\.0\.1):(\d+)/", command)
    if address is None:
        sys.exit("The README's request does not go to a port of 127.0.0.1.")
    host, port = address.groups()
    try:
        socket.create_server((host, int(port))).close()
    except OSError as error:
        sys.exit(f"`make run` needs port {port}, which is taken: {error.strerror}.")


def wait_for_reply(command: str, make: subprocess.Popen[bytes]) -> str:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        if make.poll() is not None:
            sys.exit(f"`make run` ended with status {make.returncode} before it gave a price.")
        try:
            curl = subprocess.run(
                ["sh", "-c", command],
                env=os.environ | {"no_proxy": "*"},
                capture_output=True,
                text=True,
                timeout=deadline - time.monotonic(),
            )
        except subprocess.TimeoutExpired:
            break
        if curl.returncode == 0:
            return curl.stdout
        if curl.returncode != CURL_COULD_NOT_CONNECT:
            sys.exit(f"The README's request failed:\n{curl.stderr}")
        time.sleep(1)
    sys.exit(f"`make run` gave no price in {START_SECONDS} seconds.")


def agrees(shown: object, actual: object) -> bool:
    """The README rounds numbers and may leave fields out."""
    if isinstance(shown, dict) and isinstance(actual, dict):
        return all(name in actual and agrees(shown[name], actual[name]) for name in shown)
    if isinstance(shown, list) and isinstance(actual, list):
        return len(shown) == len(actual) and all(map(agrees, shown, actual))
    if isinstance(shown, Decimal) and isinstance(actual, Decimal | int):
        return Decimal(actual).quantize(shown) == shown
    return shown == actual


def require_agreement(shown: str, reply: str) -> None:
    expected = json.loads(shown, parse_float=Decimal)
    with contextlib.suppress(json.JSONDecodeError):
        if agrees(expected, json.loads(reply, parse_float=Decimal)):
            return
    sys.exit(f"The README shows\n{shown}but the server replied\n{reply}")


def stop(make: subprocess.Popen[bytes]) -> None:
    """End the process group that `make` leads, which holds the server."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(make.pid, signal.SIGTERM)
    try:
        make.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        os.killpg(make.pid, signal.SIGKILL)
        sys.exit(f"`make run` did not stop in {STOP_SECONDS} seconds, and was killed.")


def main() -> None:
    command, shown = first_example((ROOT / "README.md").read_text(encoding="utf-8"))
    require_free_port(command)
    # A cancelled run must stop its server too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Cancelled."))
    make = subprocess.Popen(["make", "run"], cwd=ROOT, start_new_session=True)
    try:
        reply = wait_for_reply(command, make)
    finally:
        stop(make)
    require_agreement(shown, reply)
    print(f"`make run` gave the README's price: {reply}")


if __name__ == "__main__":
    main()
