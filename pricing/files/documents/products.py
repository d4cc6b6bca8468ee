"""The entries of a products file.

`Product` and `Calendar` declare the keys, with their types and limits, so a new key needs no change
here.
"""

import dataclasses
from typing import Any

from pydantic import ConfigDict, Field, create_model

from pricing.contracts.calendars import Calendar
from pricing.contracts.product import Product, SpreadLeg
from pricing.files.documents.base import Strict

# Fields that no file gives: a product's code is its heading, and its commodity is worked out.
NOT_KEYS = "code", "commodity"


class _Entry(Strict):
    # Generated classes have no source to search for docstrings.
    model_config = ConfigDict(use_attribute_docstrings=False)


def _entry_of(kind: Any, **other_types: Any) -> type[Strict]:
    keys: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        is_required = field.default is field.default_factory is dataclasses.MISSING
        if field.name not in NOT_KEYS:
            key_type = other_types.get(field.name, field.type)
            keys[field.name] = key_type, Field() if is_required else None
    return create_model(kind.__name__, __base__=_Entry, **keys)


_LegEntry: Any = _entry_of(SpreadLeg)
ProductEntry = _entry_of(Product, legs=list[_LegEntry])
CalendarEntry = _entry_of(Calendar)
