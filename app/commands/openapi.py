"""`throughzero openapi`: the service's OpenAPI document."""

import argparse
import json

from app.factory import create_api
from app.openapi_arrays import arrays_only
from app.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    document = create_api(Settings.model_construct()).openapi()
    print(json.dumps(arrays_only(document) if arguments.arrays_only else document, indent=2))
    return 0
