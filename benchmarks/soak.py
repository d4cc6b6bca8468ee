"""Memory over a million mixed requests, bad ones among them. Linux only."""

from app.factory import OPERATIONS
from benchmarks.service import chain_requests
from benchmarks.timing import print_table
from benchmarks.wrk import load
from tests.support.servers import throughzero

REQUESTS = 1_000_000
MOST_MINUTES = 30


def main() -> None:
    examples = [
        (path, body)
        for path, operation in OPERATIONS.items()
        for body in operation.request.examples.values()
    ]
    slow = [each for each in examples if any(word in each[0] for word in ("calibrate", "monte"))]
    quick = [each for each in examples if each not in slow] + list(chain_requests().values())
    # The chain example, sent as JSON text, is refused; so are these.
    quick += [("/v1/price", {"vol": "5"}), ("/v1/nowhere", {})]
    table, sent = [], 0
    with throughzero() as server:
        table.append((0, f"{server.megabytes():.0f}", ""))
        while sent < REQUESTS and len(table) <= MOST_MINUTES:
            run = load(server.port, quick * 40 + slow, 60)
            sent += run.requests
            table.append((f"{sent:,}", f"{server.megabytes():.0f}", f"{run.per_second:,.0f}"))
        failed = server.log.read_text().count('"status":5')
    print_table(
        f"Soak, with {failed} server errors", ("Requests", "Resident MB", "A second"), table
    )
