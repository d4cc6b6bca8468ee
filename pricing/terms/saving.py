"""Writing models and markets as JSON files."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from pricing.terms.errors import InvalidInputError


def plain(value: Any) -> Any:
    """A value in JSON's own types: lists for arrays and tuples, and None for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and np.isnan(value) else value


def save_json(document: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write the file whole or not at all, so that a failure leaves an earlier one as it was."""
    try:
        text = json.dumps(document, allow_nan=False) + "\n"
    except ValueError:
        raise InvalidInputError("a number that is infinite or NaN cannot be saved") from None
    if Path(path).exists() and not Path(path).is_file():
        # A pipe or a device cannot be replaced.
        Path(path).write_text(text, encoding="utf-8")
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
