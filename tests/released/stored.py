"""What release 0.2.0 left with its users: its OpenAPI document, and a desk's made-up files.

Never edit these files. They are copies, so that the tests also run where there is no git history.
"""

import gzip
from pathlib import Path

COMMIT = "5d41884"
FOLDER = Path(__file__).parent / "0.2.0"
OPENAPI = gzip.decompress((FOLDER / "openapi.json.gz").read_bytes())
MARKET = FOLDER / "market.json"
POSITIONS = FOLDER / "positions.csv"
PRODUCTS = FOLDER / "products.toml"
