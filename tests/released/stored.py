"""The last release's OpenAPI document, and a desk's made-up files from release 0.2.0.

Never edit these files. They are copies, so that the tests also run where there is no git history.
"""

import gzip
from pathlib import Path

LAST_RELEASE = "c1a7f48"
FOLDER = Path(__file__).parent / "0.2.0"
OPENAPI = gzip.decompress((FOLDER.with_name("0.3.0") / "openapi.json.gz").read_bytes())
MARKET = FOLDER / "market.json"
POSITIONS = FOLDER / "positions.csv"
PRODUCTS = FOLDER / "products.toml"
